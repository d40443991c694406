import datetime
import threading
import time

import numpy as np
import pytest

from kermack import InputError
from kermack.studies.execution import Failure, Where, run_items, try_items
from kermack.support.errors import collected, warn
from kermack.support.progress import listening, task


def scaled(factor, item):
    if item < 0:
        raise InputError(f"{item} is negative")
    if item % 2:
        warn(f"{item} is odd")
    return factor * item


def recorded(_, item):
    DONE.append(item)
    if item in BROKEN:
        raise KeyboardInterrupt
    warn(f"item {item}")
    day = datetime.date(2020, 3, 1 + item)
    return {"a": np.full((2, 1), item / 7), 3: (float("inf"), None, ["é", day])}


DONE, BROKEN = [], set()


@pytest.mark.parametrize("threads", [1, 3])
def test_values_and_warnings_come_in_the_order_of_the_items(threads):
    with collected() as said:
        assert run_items(scaled, 2, [5, 2, 3, 5], Where(threads), "Work") == [10, 4, 6, 10]
    assert said == ["5 is odd", "3 is odd"]


@pytest.mark.parametrize("threads", [1, 3])
def test_a_failing_item_ends_the_study_or_is_reported_alone(threads):
    with pytest.raises(InputError, match="-2 is negative"):
        run_items(scaled, 2, [2, -2, 4], Where(threads), "Work")
    found = try_items(scaled, 2, [2, -2, 4], Where(threads), "Work")
    assert found == [4, Failure("-2 is negative", is_input=True), 8]


def test_a_cancelled_study_stops_the_items_in_hand():
    begun, ended = threading.Event(), threading.Event()

    def endless(_, item):
        try:
            with task("Inner") as inner:
                while True:
                    begun.set()
                    time.sleep(0.01)
                    inner.advance()
        finally:
            ended.set()

    def cancel(work):
        if begun.is_set() and not work.finished:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), listening(cancel):
        run_items(endless, None, [1, 2], Where(2), "Work")
    assert ended.wait(30)


def test_an_interrupted_study_redoes_only_what_was_not_recorded(tmp_path):
    where = Where(1, resume=tmp_path / "study.checkpoint")
    with collected() as expected_warnings:
        expected = run_items(recorded, None, range(5), Where(1), "Work")
    BROKEN.add(3)
    with pytest.raises(KeyboardInterrupt):
        run_items(recorded, None, range(5), where, "Work")
    BROKEN.clear()
    # One line is damaged, and the last is cut short.
    where.resume.write_bytes(where.resume.read_bytes().replace(b"item 0", b"item 9")[:-9])
    for redone in ([0, 2, 3, 4], []):
        DONE.clear()
        with collected() as said:
            found = run_items(recorded, None, range(5), where, "Work")
        assert (DONE, repr(found), said) == (redone, repr(expected), expected_warnings)


def test_the_checkpoint_of_another_study_and_any_other_file_are_refused_untouched(write):
    path = write("study.checkpoint", "")
    run_items(scaled, 2, [2, 4], Where(resume=path), "Work")
    later = write("later", path.read_text().replace('"version": 1', '"version": 2'))
    cases = [
        (path, 3, [2, 4], "another study"),
        (path, 2, [2, 6], "another study"),
        (later, 2, [2, 4], "another version"),
        (write("notes.csv", "a,b\n1,2\n"), 2, [2, 4], "not a checkpoint"),
    ]
    for file, factor, items, message in cases:
        before = file.read_bytes()
        with pytest.raises(InputError, match=message):
            run_items(scaled, factor, items, Where(resume=file), "Work")
        assert file.read_bytes() == before

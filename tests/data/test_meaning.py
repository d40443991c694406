"""Totals, windows and weeks; what looks wrong; and the command that shows it all."""

import io
import subprocess
import sys

import numpy as np
import pytest
from data.reading_tools import as_dict, days, read, text_of, upload

import kermack
from kermack import InputError
from kermack.data.cleaning import repaired
from kermack.data.reader import ReadOptions, read_series
from kermack.support.errors import collected


def march(*values):
    return days("2020-03-01", values)


FALLING = text_of(march(2, 5, 9, 7, 8, 12))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (None, [2, 5, None, 7, 8, 12]),
        ("lower", [2, 5, 7, 7, 8, 12]),
        ("hold", [2, 5, 9, 9, 9, 12]),
        ("keep", [2, 5, 9, 7, 8, 12]),
    ],
)
def test_a_falling_total_is_flagged_and_mended_by_a_stated_rule(rule, expected):
    said = f'falls at 2020-03-04; by the rule "{rule or "drop"}"'
    assert read(FALLING, cumulative=True, falls=rule, warns=said) == march(*expected)


def test_one_mistyped_total_costs_one_value():
    for typo in (0, 9000):
        text = text_of(march(2, 5, typo, 11, 14))
        assert read(text, cumulative=True, warns="1 value") == march(2, 5, None, 11, 14)
    with pytest.raises(InputError, match="falls at 2020-03-04"):
        read(FALLING, cumulative=True, falls="refuse")


def test_a_negative_count_is_kept_unless_a_rule_is_given():
    text, said = text_of(march(4, 3, -5, 6)), "negative at 2020-03-03"
    assert read(text, warns=said) == march(4, 3, -5, 6)
    assert read(text, falls="drop", warns=said) == march(4, 3, None, 6)
    assert read(text, falls="lower", warns=said) == march(2, 0, 0, 6)
    assert read(text, falls="hold", warns=said) == march(4, 3, 0, 1)


def test_nothing_after_the_window_reaches_it():
    assert read(FALLING, cumulative=True, falls="lower", to_date="2020-03-03") == march(2, 5, 9)
    (raw,) = read_series(upload(FALLING), [], ReadOptions(cumulative=True, falls="lower"), raw=True)
    assert as_dict(raw) == march(2, 5, 9, 7, 8, 12)
    assert as_dict(repaired(raw.rows(slice(4)))) == march(2, 5, 7, 7)


def test_the_window_takes_dates_weeks_months_and_numbers():
    text = text_of(days("2020-02-27", [1, 0] * 20))
    for first, last, ends in [
        ("28/02/2020", "2 March 2020", ("2020-02-28", "2020-03-02")),
        ("2020-03", "2020-03", ("2020-03-01", "2020-03-31")),
        ("2020-W10", "2020-W11", ("2020-03-02", "2020-03-15")),
    ]:
        found = list(read(text, from_date=first, to_date=last))
        assert (found[0], found[-1]) == ends
    assert read("t,x\n1,4\n2,5\n3,6\n", from_date=2, to_date="2") == {"2": 5}
    for options, message in [
        ({"from_date": "01/03/2020"}, "must be a date such as"),
        ({"from_date": "2021-01-01"}, "runs from 2020-02-27"),
        ({"from_date": "2020-03-05", "to_date": "2020-03-01"}, "comes after"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text, **options)


def test_totals_and_new_counts_convert_both_ways():
    totals = text_of(march(2, 5, None, 11, 12))
    options = {"cumulative": True, "convert": "new"}
    assert read(totals, **options) == march(2, 3, None, 6, 1)
    (series,) = read_series(upload(totals), [], ReadOptions(**options))
    assert list(series.present().time - series.present().begins) == [1, 1, 2, 1]
    assert read(totals, from_date="2020-03-04", **options) == {"2020-03-04": 6, "2020-03-05": 1}
    assert read(text_of(march(900, 905, 907)), **options) == march(None, 5, 2)
    assert read(text_of(march(2, 3, 1)), convert="total") == march(2, 5, 6)
    assert read(text_of(march(2, None, 1)), convert="total", warns="gaps") == march(2, None, 3)
    with pytest.raises(InputError, match="prevalence"):
        read(totals, prevalence=True, convert="new")


def test_weekly_totals_hold_whole_weeks_only():
    counts = [1, 2] * 11  # From Sunday 1 March.
    text = text_of(march(*counts))
    assert read(text, weekly=True) == days("2020-03-08", [11, 10, 11], 7)
    assert read(text, weekly=True, weeks="mmwr") == days("2020-03-07", [10, 11, 10], 7)
    totals = march(*np.cumsum(counts))
    assert read(text_of(totals), weekly=True, cumulative=True)["2020-03-08"] == 12
    totals["2020-03-10"] = None
    found = read(text_of(totals), weekly=True, cumulative=True, convert="new")
    assert found == days("2020-03-08", [11, 10, 11], 7)
    counts[9] = None
    found = read(text_of(march(*counts)), weekly=True, warns="weeks ending 2020-03-15")
    assert found == days("2020-03-08", [11, None, 11], 7)
    read(text, weeks="iso", warns="add --weekly")


def test_a_column_that_only_rises_suggests_cumulative():
    rising = text_of(march(1, 2, 2, 5, 9, 14))
    read(rising, warns="add --cumulative")
    assert read(rising, cumulative=True) == read(rising, prevalence=True)
    read(text_of(march(5, 9, 4, 8, 3, 7)), cumulative=True, warns="leave out --cumulative")


def found_in(values):
    with collected():
        (series,) = kermack.read_data(upload(text_of(march(*values)))).to_dict()["series"]
    return {finding["kind"]: finding for finding in series["findings"]}


def wave(seed, weekend=1.0):
    day = np.arange(70)
    means = 400 * np.exp(-(((day - 35) / 15) ** 2)) * np.where(day % 7 == 0, weekend, 1)
    return np.random.default_rng(seed).negative_binomial(20, 20 / (20 + means)).tolist()


def test_an_ordinary_noisy_wave_raises_no_alarm():
    assert [found_in(wave(seed)) for seed in range(30)] == [{}] * 30


def test_gaps_a_weekday_pattern_and_a_backlog_are_found():
    assert "Sundays have" in found_in(wave(1, weekend=0.4))["weekday"]["message"]
    values = wave(1)
    values[50], values[10:13] = 2000, [None] * 3
    found = found_in(values)
    assert found["backlog"]["times"] == ["2020-04-20"]
    assert "2020-03-11 to 2020-03-13" in found["gap"]["message"]
    assert "backlog" not in found_in([700 * (day % 7 == 0) for day in range(42)])


def test_data_that_are_read_feed_a_fit_as_the_file_does(school_file):
    data = kermack.read_data(school_file, prevalence=True)
    assert (data.columns, str(data.time[0]), data.values[0]) == (["in_bed"], "1978-01-22", 3)
    assert list(data.to_frame()) == ["time", "value"]
    assert read(data, "in_bed", to_date="1978-01-23") == days("1978-01-22", [3, 8])
    assert read(data.to_frame()) == read(school_file)
    with pytest.raises(InputError, match="already read, so --where"):
        read(data, where={"a": "b"})
    with pytest.raises(InputError, match='did you mean "cumulative"'):
        kermack.read_data(school_file, cumulatif=True)


def test_the_command_says_what_it_understood_and_what_looks_wrong(cli, write):
    file = write("cas.csv", "Date;Cas\n16/03/2020;9\n14/03/2020;12\n13/03/2020;5\n")
    outcome = cli("data", file, "--cumulative", "--plot", "a.png", "--report", "a.html")
    for part in ("running totals, daily", "semicolons", "day-first", "newest first", "2020-03-15"):
        assert part in outcome.out
    assert "falls at 2020-03-16" in outcome.err
    assert (file.parent / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "the total falls" in (file.parent / "a.html").read_text().lower()
    table = "time,value\n2020-03-13,5\n2020-03-14,12\n2020-03-15,\n2020-03-16,9\n"
    assert cli("data", file, "--out", "-").out == table
    assert cli("data", file, "--json").json["series"][0]["values"] == [5, 12, None, 9]
    assert "never overwritten" in cli("data", file, "--out", file).err


def test_without_a_column_the_command_lists_the_candidates(cli, write):
    file = write("a.csv", "date,place,cases,deaths\n2020-03-13,a,1,0\n2020-03-13,b,2,1\n")
    outcome = cli("data", file)
    assert outcome.status == 0
    assert "--column:\n  cases\n  deaths\n" in outcome.out
    assert 'place  "a", "b"' in outcome.out
    assert cli("data", file, "--json").json["files"][0]["columns"] == ["cases", "deaths"]
    refused = cli("data", file, "--out", "-")
    assert refused.status == 2
    assert '"cases", "deaths"' in refused.err
    both = cli("data", file, "--column", "cases", "--column", "deaths", "--sum", "--out", "-")
    assert both.out == "time,cases,deaths\n2020-03-13,3,1\n"


def test_standard_input_is_read(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("t;é\n1;2,5\n".encode("utf-16"))))
    assert cli("data", "-", "--out", "-").out == "time,value\n1,2.5\n"


def test_reading_a_file_does_not_import_pandas(school_file):
    script = "import sys, kermack; kermack.read_data(sys.argv[1]); print('pandas' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, school_file], capture_output=True)
    assert done.stdout.strip() == b"False", done.stderr

"""Doing the items of a study on the workers of a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import io
import itertools
import json
import logging
import pickle
import secrets
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from types import MappingProxyType
from typing import Any

from kermack import __version__
from kermack.model.build import build
from kermack.model.definition import Definition
from kermack.studies.tasks import Failure, Report, attempt
from kermack.support.errors import ComputationError, InputError
from kermack.support.progress import task

CONNECT_SECONDS = 10.0
_PAUSE, _LOOKS, _NOTICE_AFTER = 0.01, 20, 3.0
# Items handed over and not yet back: so many for each thread of the cluster, and at the least.
_AHEAD, _LEAST_AHEAD = 3, 32


def on_cluster(
    scheduler: Any,
    function: Callable[[Any, Any], Any],
    shared: Any,
    items: Mapping[int, Any],
    keep_going: bool,
) -> Generator[Report | None, None, None]:
    """The report of each item as it ends, and None several times a second while none does."""
    with _connected(scheduler) as client:
        name = f"kermack-{secrets.token_hex(8)}"
        # A task, not scattered data: the scheduler makes it again if its worker is lost.
        study = client.submit(bytes, _packed((function, shared, keep_going)), key=name)
        waiting, heard = iter(items), time.monotonic()
        running: dict[Any, int] = {}
        try:
            while True:
                with _translated():
                    threads = sum(client.nthreads().values())
                    room = max(_AHEAD * threads, _LEAST_AHEAD) - len(running)
                    for place in itertools.islice(waiting, max(room, 0)):
                        given = (__version__, study, place, _packed(items[place]))
                        running[client.submit(_work, *given, key=(name, place))] = place
                    if not running:
                        return
                    ended = _ended(list(running))
                    reports = [_report(each, running.pop(each), keep_going) for each in ended]
                if not threads and time.monotonic() - heard > _NOTICE_AFTER:
                    with task("Waiting for a worker to join the cluster", notice=True):
                        heard = float("inf")
                yield from (*reports, None)
        finally:
            for future in (study, *running):
                future.release()


@contextlib.contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    """The client that was given, or one of our own for the length of the block."""
    try:
        import distributed
    except ImportError:
        raise InputError('a cluster needs Dask: pip install "kermack[cluster]"') from None
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise InputError("the Dask client given as the scheduler is closed")
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"the scheduler is an address such as tcp://HOST:8786 or a Dask client, not {address!r}"
        )
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        try:
            client = distributed.Client(
                address.strip(), timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError, TypeError, AssertionError) as error:
            raise InputError(
                f'no Dask scheduler answers at "{address}" ({error}); give the address that '
                '"dask scheduler" prints, such as tcp://HOST:8786'
            ) from None
        with client:
            yield client
    finally:
        log.setLevel(level)


@contextlib.contextmanager
def _translated() -> Iterator[None]:
    """Word the faults of the cluster itself."""
    from concurrent.futures import CancelledError

    try:
        yield
    except Exception as error:
        if isinstance(error, ImportError) or "deserialization of the task graph" in str(error):
            raise ComputationError(
                f"install Kermack {__version__} on the scheduler and on every worker"
            ) from error
        is_dask = type(error).__module__.startswith("distributed")
        if is_dask or isinstance(error, (OSError, CancelledError)):
            raise ComputationError(
                "the connection to the scheduler was lost, or it cancelled the study; "
                "with --resume FILE, a study goes on from where it stopped"
            ) from error
        raise


def _ended(futures: list[Any]) -> list[Any]:
    """Those that end within a moment. Dask's own `wait` needs the client to be the default one."""
    for _ in range(_LOOKS):
        if ended := [each for each in futures if each.status in ("finished", "error", "cancelled")]:
            break
        time.sleep(_PAUSE)
    return ended


def _report(future: Any, place: int, keep_going: bool) -> Report:
    import distributed

    try:
        report: Report = pickle.loads(future.result())
    except distributed.KilledWorker:
        reason = "every worker that tried it died, perhaps for lack of memory"
        if not keep_going:
            raise ComputationError(f"part {place + 1} of the study failed: {reason}") from None
        return Report(place, Failure(reason))
    finally:
        future.release()
    return report


def _work(version: str, study: bytes, place: int, item: bytes) -> bytes:
    """What a worker runs."""
    if version != __version__:
        raise ComputationError(f"a worker has Kermack {__version__}; install {version} there too")
    function, shared, keep_going = _unpacked(study)
    return _packed(attempt(function, shared, keep_going, place, pickle.loads(item)))


_unpacked = functools.lru_cache(maxsize=2)(pickle.loads)


@functools.lru_cache(maxsize=32)
def _rebuilt(document: str) -> Definition:
    """A process builds a model once, and so keeps its compiled code from item to item."""
    return build(json.loads(document))


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Definition):
            return _rebuilt, (value.document,)
        return (dict, (dict(value),)) if isinstance(value, MappingProxyType) else NotImplemented


def _packed(value: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream, pickle.HIGHEST_PROTOCOL).dump(value)
    return stream.getvalue()

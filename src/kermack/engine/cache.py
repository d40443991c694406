"""Compiling with Numba on first use, through a disk cache that is allowed to fail."""

from __future__ import annotations

import functools
import hashlib
import os
import shutil
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

from kermack.support.progress import task

OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_lock = threading.RLock()
_generated: dict[str, Any] = {}


def cache_folder() -> Path:
    """Where compiled code is kept. `KERMACK_CACHE` overrides the user's cache folder."""
    return Path(os.environ.get("KERMACK_CACHE") or platformdirs.user_cache_dir("kermack"))


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:24]


@functools.cache
def _shared_source() -> bytes:
    """The whole engine. Numba itself notices changes only in a kernel's own file."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    versions = f"{numba.__version__} {sys.version_info[:2]}".encode()
    return versions + b"".join(file.read_bytes() for file in files)


def _compile(build: Callable[[bool], Any], folder: Path, label: str) -> Any:
    """`build(cache)`, cached in `folder`. A damaged cache is rebuilt and a locked one ignored."""
    saved = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        if any(folder.glob("*/*.nbc")):
            try:
                return build(True)
            except Exception:
                for stale in folder.glob("*/"):
                    shutil.rmtree(stale, ignore_errors=True)
        with task(f"Compiling {label} (first use only)", notice=True):
            try:
                return build(os.access(folder, os.W_OK))
            except Exception:
                return build(False)
    finally:
        numba.config.CACHE_DIR = saved


def _folder(name: str, source: bytes) -> Path:
    folder = cache_folder() / f"{name}-{_digest(_shared_source(), source)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(os.devnull) / folder.name
    return folder


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first needed."""

    def __init__(self, function: Any, signature: Any, label: str, is_callback: bool) -> None:
        self._function, self._signature = function, signature
        self._label, self._is_callback = label, is_callback
        self._compiled: Any = None

    @property
    def compiled(self) -> Any:
        """The Numba dispatcher, or for a callback the `cfunc`."""
        if self._compiled is None:
            with _lock:
                if self._compiled is None:
                    folder = _folder(self._function.__name__, self._function.__module__.encode())
                    self._compiled = _compile(self._build, folder, self._label)
        return self._compiled

    def _build(self, cache: bool) -> Any:
        if self._is_callback:
            return numba.cfunc(self._signature, cache=cache, **OPTIONS)(self._function)
        options = {"nogil": True, "no_cfunc_wrapper": True, **OPTIONS}
        return numba.njit(self._signature, cache=cache, **options)(self._function)

    @property
    def address(self) -> int:
        return int(self.compiled.address)

    def __call__(self, *args: Any) -> Any:
        return self.compiled(*args)


def kernel(signature: Any, label: str) -> Callable[[Any], Kernel]:
    """Declare a function that Python calls. It frees the GIL; `label` is shown as it compiles."""
    return lambda function: Kernel(function, signature, label, is_callback=False)


def callback(signature: Any, label: str) -> Callable[[Any], Kernel]:
    """Declare a function that kernels call by its address."""
    return lambda function: Kernel(function, signature, label, is_callback=True)


def helper(function: Any) -> Any:
    """Declare a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


def compile_generated(source: str, signature: Any) -> Any:
    """The `cfunc` for generated source that defines `generated`. It holds no text from users."""
    key = _digest(source.encode(), str(signature).encode())
    with _lock:
        if key not in _generated:
            folder = _folder("model", key.encode())
            path = folder / "generated.py"
            module = types.ModuleType(f"kermack_generated_{key}")
            sys.modules[module.__name__] = module
            # The file only anchors Numba's cache; what runs is the text in memory.
            exec(compile(source, str(path), "exec"), module.__dict__)

            def build(cache: bool) -> Any:
                if cache:
                    _publish(path, source)
                return numba.cfunc(signature, cache=cache, **OPTIONS)(module.generated)

            _generated[key] = _compile(build, folder, "the model")
        return _generated[key]


def _publish(path: Path, source: str) -> None:
    if not path.is_file() or path.read_bytes() != source.encode():
        draft = path.with_name(f"{os.getpid()}.part")
        draft.write_bytes(source.encode())
        os.utime(draft, (1e9, 1e9))  # The same stamp from every process that writes it.
        os.replace(draft, path)

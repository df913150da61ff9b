"""How kernels are compiled and cached, and a clock that leaves compilation out."""

import hashlib
import inspect
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.options import DefaultOptions
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic, whoever the caller is. Rigorous code uses only this."""
    return _compile(function, fastmath=False)


def inline_kernel(function: Function) -> Function:
    """As `kernel`, for small helpers inside loops that must vectorise."""
    return _compile(function, fastmath=False, forceinline=True)


def bare_kernel(function: Function) -> Function:
    """As `kernel`, for code that neither creates nor returns arrays, so that none need be counted.

    Counting costs two atomic operations for each array in each call, and much of the compile time.
    """
    options = {"_nrt": False} if hasattr(DefaultOptions, "_nrt") else {}
    return _compile(function, fastmath=False, **options)


def fast_kernel(function: Function) -> Function:
    """Compile with fused and reordered arithmetic. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"contract", "reassoc", "arcp", "nsz"})


def work_clock() -> float:
    """Seconds from an arbitrary start, without the time spent compiling or loading kernels."""
    return time.perf_counter() - _compiler_time.seconds


def _compile(function: Function, **options: Any) -> Function:
    # numba names a cache file after the function and notices edits to its own file alone.
    function.__qualname__ += "_" + _imported_kernels_stamp(function.__module__)
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(**options)(function))


@cache
def _imported_kernels_stamp(module_name: str) -> str:
    """A digest of this file and of every file whose kernels the module imports, directly or not."""
    sources = {
        value.py_func.__module__ for value in vars(sys.modules[module_name]).values() if is_jitted(value)
    }
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for name in sorted(sources - {module_name}):
        digest.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
        digest.update(_imported_kernels_stamp(name).encode())
    return digest.hexdigest()[:8]


class _CompilerTime(event.Listener):
    """Adds up the time in which any thread holds or awaits the compiler's lock."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0
        self._started = 0.0
        self._lock = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._started = time.perf_counter()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.seconds += time.perf_counter() - self._started


class _CompileNotice(event.Listener):
    def __init__(self) -> None:
        self._said = False

    def on_start(self, compilation: event.Event) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("optgap.")
        if ours and not self._said and multiprocessing.parent_process() is None:
            self._said = True
            print("Compiling kernels; later runs use the cache.", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Nothing more to say."""


_compiler_time = _CompilerTime()
event.register("numba:compiler_lock", _compiler_time)
event.register("numba:compile", _CompileNotice())

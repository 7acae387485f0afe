"""Compiling numerical kernels with numba, without paying for its import until one runs."""

import functools
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
_NO_CACHE = (
    "There is no writable folder for compiled code, so every run compiles it afresh. "
    "To keep it, set NUMBA_CACHE_DIR to a writable folder."
)


def compiled(function: Kernel) -> Kernel:
    """Return a ``function`` of plain arrays that is compiled on its first call. The code is kept on disk.

    Compiling is announced on standard error. Sums may be reordered and fused so that loops vectorise.
    A compiled function cannot call another one: nest a helper inside it instead. Plain loops compile
    much sooner than NumPy's functions and assignments to slices do.
    """

    @functools.cache
    def dispatcher() -> Any:
        with _collecting_later():
            import numba

        fast = {"contract", "reassoc", "nsz", "arcp"}
        options: dict[str, Any] = {"error_model": "numpy", "fastmath": fast, "no_cfunc_wrapper": True}
        kernel = numba.njit(nogil=True, **options)(function)
        try:
            kernel.enable_caching()
        except RuntimeError:  # numba has found no folder that it may write to
            _say_once(_NO_CACHE)
        return kernel

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        kernel = dispatcher()
        if kernel.overloads:
            return kernel(*args)
        from numba.core import event

        # The listener fires only if the disk cache misses.
        with _collecting_later(), event.install_listener("numba:compile", _announcer()):
            return kernel(*args)

    return cast(Kernel, call)


@contextmanager
def _collecting_later() -> Iterator[None]:
    """numba makes so many objects that searching them for garbage would add a tenth to its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@functools.cache
def _announcer() -> Any:
    from numba.core.event import Listener

    def announce(*_: object) -> None:
        _say_once("Compiling numerical kernels (first use only)...")

    return type("Announcer", (Listener,), {"on_start": announce, "on_end": lambda *_: None})()

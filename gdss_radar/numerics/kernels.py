"""The decorators of compiled loops. They use only what numba's manual offers to extensions."""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from gdss_radar.numerics import kernel_cache

log = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector units. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"}, "error_model": "numpy"}
# The cache's folder is one setting for the whole process.
_compiling = threading.Lock()


def kernel(function: _Function) -> _Function:
    """For a loop that Python calls. Its first call compiles or loads it, and it runs without the GIL.

    It is kept for one set of argument types, but for the elements of the first argument, which may vary.
    """
    if numba.config.DISABLE_JIT:
        return function
    sources = kernel_cache.sources_digest(function.__module__)
    ready: dict[object, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        element = getattr(arguments[0], "dtype", None)
        if element not in ready:
            with _compiling:
                if element not in ready:
                    ready[element] = _compiled(function, sources, tuple(map(numba.typeof, arguments)))
        return ready[element](*arguments)

    return cast(_Function, call)


def callee(function: _Function) -> _Function:
    """For a function that kernels call. From Python it runs uncompiled.

    Each is optimised again in every function above it, so a shallow tree of calls keeps the first start short.
    """
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def _compiled(function: Callable[..., Any], sources: str, signature: tuple[Any, ...]) -> Callable[..., Any]:
    name = f"{function.__name__}-{kernel_cache.digest(function.__module__, signature, numba.config.BOUNDSCHECK)}"
    version = kernel_cache.digest(sources, numba.__version__)
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        with kernel_cache.checked_folder(name, version) as folder:
            if not any(folder.iterdir()):
                _say_once(logging.INFO, "compiling the signal processing for this computer; later starts skip this")
            # numba reads this setting as it decorates, and the caller's own functions keep the caller's folder.
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
            finally:
                numba.config.CACHE_DIR = usual
            dispatcher.compile(signature)
    except OSError as error:
        cause = error.strerror or str(error)
        _say_once(logging.WARNING, f"compiled code could not be saved ({cause}); set NUMBA_CACHE_DIR to another folder")
    return dispatcher


@functools.cache
def _say_once(level: int, text: str) -> None:
    log.log(level, text)

"""The processor time that each stage of the chain takes."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_clocks: list[dict[str, float]] = []


def stage(name: str) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Marks a function whose time counts toward `name`. It must call no other stage."""

    def mark(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @functools.wraps(function)
        def timed(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            if not _clocks:
                return function(*arguments, **named)
            start_s = time.thread_time()
            result = function(*arguments, **named)
            _clocks[-1][name] = _clocks[-1].get(name, 0.0) + time.thread_time() - start_s
            return result

        return timed

    return mark


@contextlib.contextmanager
def stage_times() -> Iterator[dict[str, float]]:
    """Seconds by stage, in the order in which they first ran. It fills while the block runs."""
    _clocks.append({})
    try:
        yield _clocks[-1]
    finally:
        _clocks.pop()

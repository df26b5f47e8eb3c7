"""Mutes the transmitter before a signal ends or suspends a program that has no handler of its own.

A Pluto repeats its buffer without the host, and such a signal runs no `finally` and no exit handler.
"""

import signal
import threading

from hardware import muting

_NUMBERS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP") if hasattr(signal, name)]
_guarded: set[object] = set()


def guard(run: object) -> None:
    _guarded.add(run)
    _swap(signal.SIG_DFL, _mute_first)


def release(run: object) -> None:
    _guarded.discard(run)
    if not _guarded:
        _swap(_mute_first, signal.SIG_DFL)


def _swap(old: object, new: "signal._HANDLER") -> None:
    """Python lets only the main thread do this."""
    if threading.current_thread() is threading.main_thread():
        for number in _NUMBERS:
            if signal.getsignal(number) == old:
                signal.signal(number, new)


def _mute_first(number: int, frame: object) -> None:
    muting.mute_all()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    # Only a program that was suspended, and now goes on, comes here.
    signal.signal(number, _mute_first)
    muting.release_all()

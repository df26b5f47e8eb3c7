"""Ends a long-running command in good order on Ctrl-C, SIGTERM or a closed terminal."""

import signal
import threading
from collections.abc import Callable


def on_termination(stop: Callable[[], None]) -> None:
    def handle(number: int, frame: object) -> None:
        # From a thread: the handler may have interrupted the holder of a lock that `stop` needs.
        threading.Thread(target=stop, daemon=True).start()

    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        ignored_by_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not ignored_by_nohup:
            signal.signal(number, handle)

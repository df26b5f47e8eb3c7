"""Worker processes for the detector. Threads gain nothing: its many small array operations share one lock."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from functools import partial


def start_workers(count: int, warm_up: Callable[[], object]) -> ProcessPoolExecutor:
    """Returns when they have started. Each calls `warm_up` first."""
    # Spawned, because a fork would copy other threads' locks and the radio's connections.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), partial(_start, warm_up))
    wait([pool.submit(os.getpid) for _ in range(count)])
    return pool


def _start(warm_up: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends the run in good order.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warm_up()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)

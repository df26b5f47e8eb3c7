"""How many threads are worth starting."""

import os


def spare_cores() -> int:
    """Those that this process may use, less one for itself."""
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) - 1

"""MATLAB's `.mat`, of versions 4 to 7, unpacked to a temporary file.

SciPy's reader holds the whole file in memory, and a damaged one can crash it. So it runs in a process of its own.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import weakref
from contextlib import nullcontext
from pathlib import Path

from hardware.errors import InputError
from hardware.recording.datatypes import Datatype
from hardware.recording.layout import Layout
from hardware.recording.storage import DiskFile, Seekable, Storage

log = logging.getLogger(__name__)

_UNPACKER = "hardware.recording.matlab_variables"


def matlab_layout(storage: Storage, name: str, variable: str | None) -> Layout:
    if not isinstance(storage, DiskFile):
        raise InputError(f"{name} is a MATLAB file, which cannot be read from a pipe or an archive; name the file")
    output = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the recording)
    unpacked = Seekable(lambda: nullcontext(output), 0, storage.modified_unix_s)
    weakref.finalize(unpacked, output.close)
    search_path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
    with storage.as_file() as packed:
        process = subprocess.run(
            [sys.executable, "-P", "-m", _UNPACKER, name, variable or ""],
            stdin=packed,
            stdout=output,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": search_path},
        )
    if process.returncode:
        raise InputError(f"{name} is a damaged MATLAB file, or too large for the memory or the temporary folder")
    output.seek(0)
    found = json.loads(heading := output.readline())
    if "error" in found:
        raise InputError(found["error"])
    log.info("%s: taking %s", name, found["taken"])
    unpacked.size = output.seek(0, os.SEEK_END)
    return Layout(
        Datatype("f", 32),
        found["channels"],
        len(heading),
        None,
        found["sample_rate_hz"],
        carrier_hz=found["carrier_hz"],
        unpacked=unpacked,
    )

"""Finds the samples, the rate and the carrier among a MATLAB file's variables.

As a program, it reads the file from standard input, and writes a line of JSON and then the samples as `cf32_le`.
"""

import json
import sys
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from hardware.arrays import ComplexArray
from hardware.errors import InputError

_FEWEST_SAMPLES = 64
_MOST_CHANNELS = 8  # A wider array is more likely a matrix of PRIs, whose order cannot be told.
# In lower case, with no underscores or final "hz". A value under the least is in another unit, and is not guessed at.
_RATE = {"fs", "samplerate", "samprate", "samplingrate", "basebandsamplerate", "samplingfrequency"}, 1e3
_CARRIER = {"fc", "carrier", "carrierfrequency", "centerfrequency", "centrefrequency", "centerfreq", "rxlo"}, 1e6

Variables = dict[str, NDArray[Any]]


def unpack(file: IO[bytes], name: str, wanted: str) -> tuple[dict[str, Any], ComplexArray]:
    """What was found, and the samples (n, channels) of the variable `wanted`, or of the only one that has any."""
    try:
        variables = dict(_numbers(scipy.io.loadmat(file, simplify_cells=True)))
    except MemoryError:
        raise InputError(f"{name} is a damaged MATLAB file, or does not fit in memory") from None
    except Exception as error:  # SciPy has no error of its own for most damage.
        raise InputError(f"{name} is a damaged or cut-off MATLAB file: {error!s:.100}") from None
    key, samples = _samples(variables, name, wanted)
    found: dict[str, Any] = {"channels": samples.shape[1], "taken": f"the samples from {key}"}
    for field, what, (names, least) in ("sample_rate_hz", "rate", _RATE), ("carrier_hz", "carrier", _CARRIER):
        stated = {
            float(value): key
            for key, value in variables.items()
            if _plain(key) in names and value.ndim == 0 and value.dtype.kind != "c" and least <= value < 1e12
        }
        found[field] = next(iter(stated)) if len(stated) == 1 else None
        found["taken"] += f", the {what} from {stated[found[field]]}" if found[field] else ""
    return found, samples


def _numbers(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{key}.")
        elif not (key.startswith("__") or isinstance(value, list)) and np.asarray(value).dtype.kind in "iufc":
            yield prefix + key, np.asarray(value)


def _plain(key: str) -> str:
    return key.rpartition(".")[2].replace("_", "").lower().removesuffix("hz")


def _samples(variables: Variables, name: str, wanted: str) -> tuple[str, ComplexArray]:
    arrays = {key: value for key, value in variables.items() if value.size >= _FEWEST_SAMPLES}
    complex_arrays = {key: value for key, value in arrays.items() if value.dtype.kind == "c"}
    choices = complex_arrays or {key: value for key, value in arrays.items() if 2 in value.shape}
    parts = {key.lower(): value for key, value in arrays.items() if value.dtype.kind != "c"}
    if not (wanted or complex_arrays) and parts.keys() >= {"i", "q"} and parts["i"].shape == parts["q"].shape:
        choices = {"I and Q": parts["i"] + 1j * parts["q"]}
    if wanted:
        if wanted not in arrays:
            raise InputError(f"{name} has no samples in {wanted!r:.60}; it holds {_listed(variables)}")
        choices = {wanted: arrays[wanted]}
    if not choices:
        raise InputError(
            f"{name} holds {_listed(variables)}; the radar needs a complex vector, or I and Q as two columns"
        )
    if len(choices) > 1:
        raise InputError(f"{name} holds {_listed(choices)}; name one, as in {name}:{next(iter(choices))}")
    ((key, array),) = choices.items()
    columns = array.reshape(len(array), -1)
    columns = columns.T if columns.shape[1] > len(columns) else columns
    if array.dtype.kind != "c":
        if array.ndim != 2 or columns.shape[1] != 2:
            raise InputError(f"{name}: {_listed(choices)} is neither complex, nor I and Q as two columns")
        columns = columns[:, :1] + 1j * columns[:, 1:]
    if array.ndim > 2 or columns.shape[1] > _MOST_CHANNELS:
        raise InputError(f"{name}: the order of the samples in {_listed(choices)} is unknown; save them as one vector")
    return key, np.ascontiguousarray(columns, "<c8")


def _listed(variables: Variables) -> str:
    entries = [
        f"{key} ({'×'.join(map(str, value.shape)) or 1} {'complex' if value.dtype.kind == 'c' else 'real'})"
        for key, value in variables.items()
    ]
    return ", ".join(entries[:8]) + (" and more" if entries[8:] else "") or "no array of numbers"


def main() -> None:
    try:
        found, samples = unpack(sys.stdin.buffer, *sys.argv[1:])
    except InputError as error:
        print(json.dumps({"error": str(error)}))
        return
    sys.stdout.buffer.write(json.dumps(found).encode() + b"\n")
    sys.stdout.buffer.write(samples.data)


if __name__ == "__main__":
    main()

"""Writes named arrays for NumPy or MATLAB."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from hardware.errors import InputError, RunError

FilePath = str | os.PathLike[str]

_LARGEST_MAT_BYTES = 2**31 - 1024  # For one variable of version 5, which is all that SciPy writes.


def checked_path(path: FilePath) -> Path:
    """Refuses what `save_arrays` would, before there is work to lose."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"cannot save to {path}: expected a name that ends in .npz or .mat")
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot save to {path}: there is no folder {Path(path).parent}")
    return Path(path)


def save_arrays(path: FilePath, arrays: Mapping[str, Any]) -> None:
    """A file that exists is replaced only once the new one is whole."""
    path = checked_path(path)
    for_matlab = path.suffix.lower() == ".mat"
    if for_matlab and max(np.asarray(array).nbytes for array in arrays.values()) > _LARGEST_MAT_BYTES:
        raise InputError(f"cannot save to {path}: a .mat file holds no array over 2 GB; use .npz")
    with writing(path), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        with open(draft := Path(folder, path.name), "wb") as file:
            if for_matlab:
                scipy.io.savemat(file, arrays)
            else:
                np.savez(file, **arrays)
        draft.replace(path)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot save to {path}: {error.strerror}") from None

"""Lets a user's function of one patch stand where the paper's refiners take many."""

import inspect
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from gdss_radar.framing.options import Refiner
from hardware.arrays import RealArray
from hardware.errors import InputError

OwnRefiner = Callable[[RealArray, RealArray], ArrayLike]

_EXPECTED = "a function of (patch, cell) that returns (delay offset, Doppler offset) in grid steps"


def batched(refiner: OwnRefiner) -> Refiner:
    if not callable(refiner):
        raise InputError(f"refiner = {refiner!r:.60}: expected {_EXPECTED}; detector.refiner names the built-in ones")
    try:
        inspect.signature(refiner).bind("patch", "cell")
    except TypeError:
        raise InputError(f"the refiner does not take two arguments: expected {_EXPECTED}") from None
    except ValueError:  # A compiled function may not tell its parameters.
        pass
    return lambda patches, cell: np.array([_offset(refiner(patch, cell.copy())) for patch in patches])


def _offset(returned: ArrayLike) -> RealArray:
    with suppress(ValueError):
        offset = np.asarray(returned)
        if offset.shape == (2,) and offset.dtype.kind in "iuf" and np.isfinite(offset).all():
            return offset.astype(float)
    raise InputError(f"the refiner returned {returned!r:.60}: expected two finite numbers, (delay, Doppler) offsets")

"""The ADALM-Pluto driver, on pyadi-iio.

`driver` joins the parts: `link` reaches the unit, `takeover` undoes what other programs left on it,
`transceiver` tunes it, and `receiver` reads its samples, which `clock` places in time.
"""

from hardware.pluto.driver import PlutoRadio
from hardware.pluto.receiver import DMA_ALIGNMENT_BYTES, MAX_BLOCK_BYTES, OVERFLOW_BIT, STATUS_REGISTER
from hardware.pluto.takeover import DEFAULT_KERNEL_BUFFERS
from hardware.pluto.transceiver import MIN_SAMPLE_RATE_HZ

__all__ = [
    "DEFAULT_KERNEL_BUFFERS",
    "DMA_ALIGNMENT_BYTES",
    "MAX_BLOCK_BYTES",
    "MIN_SAMPLE_RATE_HZ",
    "OVERFLOW_BIT",
    "STATUS_REGISTER",
    "PlutoRadio",
]

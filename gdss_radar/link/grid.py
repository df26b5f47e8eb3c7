"""The data's chips on the GDSS grid. With symbols d, each cycle of the signal is

    x[j] = pilot[j] + Σ_k d_k · chips[k, j]

The pilot is the radar's code, less the rows that it gives up or with two known chips among the data's.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from gdss_radar.link.packets import MOST_PACKETS, PAYLOAD_BYTES
from gdss_radar.waveform.pulse import chip_pulses, code_subcarriers, make_period
from gdss_radar.waveform.room import CYCLE_PRIS, data_subcarriers
from hardware.arrays import ComplexArray, IndexArray
from hardware.radio import MAX_BUFFER_SAMPLES

PACKET_SYMBOLS = 1024
_AMPLITUDE_ABOVE = 0.5  # Of a chip above a pulse. More would raise the peak of the paper's code, and so cost reach.


@dataclass(frozen=True, eq=False)
class Grid:
    pilot: ComplexArray
    """Shape (cycle,)."""
    chips: ComplexArray
    """Shape (K, W), from the cycle's start, in order of time."""
    code_pulse: ComplexArray
    """One PRI of the code alone, without the silence that follows a pulse."""
    period: int
    delay_cell: float
    data_pris: int
    """How many of a cycle's PRIs the code gives up."""
    peak: float
    """The magnitude to which the signal is limited."""

    @property
    def packet_cycles(self) -> int:
        return -(-PACKET_SYMBOLS // len(self.chips))

    @property
    def packet_samples(self) -> int:
        return self.packet_cycles * len(self.pilot)

    @property
    def longest_message_bytes(self) -> int:
        """What a Pluto's cyclic buffer holds. It must be of even length, so an odd one goes in twice."""
        fitting = MAX_BUFFER_SAMPLES // (self.packet_samples * (1 + self.packet_samples % 2))
        return PAYLOAD_BYTES * min(MOST_PACKETS, fitting)

    @property
    def payload_bits_per_sample(self) -> float:
        return 8 * PAYLOAD_BYTES / self.packet_samples


def between_pris(code: IndexArray, samples_per_slot: int, data_pris: int) -> Grid:
    """For a continuous code (N_t, N_f). Its rows in `data_pris` PRIs of each cycle give way to data.

    That takes every other chip, as on a chessboard: neighbours then overlap by 4%, and on the full grid by 21%.
    The code has a low peak and data has not, so a limiter keeps the code at the level that it has alone.
    """
    rows, columns = code.shape
    period = make_period(code, samples_per_slot, rows)
    chips = chip_pulses(data_pris * rows, code_subcarriers(columns), samples_per_slot)
    pilot = np.tile(period, CYCLE_PRIS)
    pilot[: chips.shape[2]] -= np.tensordot(np.tile(code, (data_pris, 1)), chips)
    black = np.indices(chips.shape[:2]).sum(axis=0) % 2 == 0
    peak = float(np.abs(period).max())
    return Grid(pilot, chips[black], period, len(period), samples_per_slot / columns, data_pris, peak)


def above_pulse(code: IndexArray, samples_per_slot: int, slots: int) -> Grid:
    """For a pulse. The code says nothing of the channel up there, so one row of the data's chips is known.

    That is the row at the pulse's peak, where symbols are chosen that keep the peak low.
    """
    rows, columns = code.shape
    period = make_period(code, samples_per_slot, slots)
    chips = _AMPLITUDE_ABOVE * chip_pulses(rows, data_subcarriers(columns), samples_per_slot)
    pulse = period[: chips.shape[2]]
    known = int(np.abs(chips[:, 0, np.abs(pulse).argmax()]).argmax())
    choices = pulse + np.array(list(itertools.product([1, 1j, -1, -1j], repeat=chips.shape[1]))) @ chips[known]
    pilot = np.append(choices[np.abs(choices).max(axis=1).argmin()], period[len(pulse) :])
    data = np.delete(chips, known, axis=0).reshape(-1, len(pulse))
    return Grid(pilot, data, pulse, len(period), samples_per_slot / columns, 0, math.inf)

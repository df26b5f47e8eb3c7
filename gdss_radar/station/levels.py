"""How full the converter is, and which gains reach farthest without clipping it."""

import math
from dataclasses import dataclass

import numpy as np

from hardware.arrays import IndexArray, Pairs
from hardware.converters import ADC_FULL_SCALE
from hardware.noise_figure import noise_figure_db
from hardware.radio import MIN_TX_GAIN_DB, Gains

AIMED_PEAK_DBFS = -9.0  # Each dB costs up to a dB of SNR, and leaves room for a near target on top of the leakage.
AIMED_REST_DBFS = -18.0  # Noise at this rms, on the aimed peak, stays four deviations under full scale.
# Less would let over -7 dBm into the receiver, whose limit is +2.5; above 62 dB not every band has the gain.
RX_GAINS_DB = range(10, 63)
_TX_STEP_DB = 0.25
_MOST_PRIS = 2048  # More would see a weaker signal, and take longer than 2 ms.
_QUIET_SHARE = 1 / 16  # A file transfer leaves 8% of the time free. A smaller share averages less noise away.
_FEWEST_QUIET = 4
_CLIPPED_DBFS = -0.5
_HIDDEN_BY_CLIPPING_DB = 12.0  # A guess: too small takes more steps, and too large a step back.


@dataclass(frozen=True)
class Level:
    """Of the fuller receiver, while nothing else is on the air."""

    peak_dbfs: float
    """The largest magnitude of what repeats every PRI: the leakage and the echoes. It follows both gains."""
    rest_dbfs: float
    """The rms of all else: noise, and interference that never pauses. It follows the receive gain alone."""

    @property
    def clipped(self) -> bool:
        return self.peak_dbfs > _CLIPPED_DBFS


def dbfs(counts: float, full_scale: float = ADC_FULL_SCALE) -> float:
    return 20 * math.log10(max(counts / full_scale, 1e-9))


def measure_level(samples: Pairs, period: int) -> Level | None:
    """From ADC counts of shape (n, 2 · channels), with no need of a lock. None if there are too few, or only zeros.

    repeating[j] = |mean_k x_k[j] · conj(x_(k+1)[j])|, over stretches x_k of a PRI's length, in order. They are those
    that differ least from a neighbour, and so hold neither interference nor data. What does not repeat averages out of
    that product, and the oscillators' drift hardly shows in it.
    """
    stretches, chosen = _stretches(samples, period)
    values = stretches[chosen].astype(np.float32)
    live = np.flatnonzero(np.vecdot(values, values) > 0)
    if len(live) < 2:
        return None
    change = values - stretches[np.abs(chosen - 1)]
    quietest = live[np.argsort(np.vecdot(change, change)[live])[: max(_FEWEST_QUIET, round(_QUIET_SHARE * len(live)))]]
    quiet = values[np.sort(quietest)].view(np.complex64).reshape(len(quietest), period, -1)
    power = np.mean(np.abs(quiet) ** 2, axis=(0, 1))
    quiet -= quiet.mean(axis=(0, 1))  # A DC offset does not follow the transmit gain.
    repeating = np.abs(np.mean(quiet[1:] * quiet[:-1].conj(), axis=0))
    rest = max(float(np.max(power - repeating.mean(axis=0))), 0.0)
    return Level(dbfs(math.sqrt(repeating.max())), dbfs(math.sqrt(rest)))


def measure_peak(samples: Pairs, period: int) -> Level | None:
    """For another radio's signal, which does not repeat exactly: the peak of all that is in the quieter PRIs."""
    stretches, chosen = _stretches(samples, period)
    peaks = np.abs(stretches[chosen].astype(np.float32)).max(axis=1)
    return Level(dbfs(float(np.quantile(peaks[peaks > 0], _QUIET_SHARE))), dbfs(0)) if peaks.any() else None


def _stretches(samples: Pairs, period: int) -> tuple[Pairs, IndexArray]:
    """Each of a PRI's length, and which of them are looked at."""
    count = len(samples) // period
    stretches = samples[: count * period].reshape(count, period * samples.shape[1])
    return stretches, np.arange(0, count, count // _MOST_PRIS + 1)


def sensitivity_db(gains: Gains) -> float:
    """An echo's SNR, but for a constant."""
    return gains.tx_db - noise_figure_db(gains.rx_db)


def best_gains(level: Level, gains: Gains, ceiling_db: float) -> Gains:
    """The most sensitive gains that keep to both aims, given the `level` at `gains`. Transmit gain ≤ `ceiling_db`.

    >>> best_gains(Level(peak_dbfs=-51, rest_dbfs=-50), Gains(tx_db=-40, rx_db=40), ceiling_db=-2)
    Gains(tx_db=-2.0, rx_db=44.0)
    """
    most_sum_db = gains.tx_db + gains.rx_db + AIMED_PEAK_DBFS - level.peak_dbfs - level.clipped * _HIDDEN_BY_CLIPPING_DB
    most_rx_db = min(gains.rx_db + AIMED_REST_DBFS - level.rest_dbfs, most_sum_db - MIN_TX_GAIN_DB)

    def with_rx(rx_db: float) -> Gains:
        tx_db = math.floor(min(ceiling_db, most_sum_db - rx_db) / _TX_STEP_DB) * _TX_STEP_DB
        return Gains(max(tx_db, MIN_TX_GAIN_DB), float(rx_db))

    return max(
        (with_rx(rx_db) for rx_db in RX_GAINS_DB if rx_db <= max(most_rx_db, RX_GAINS_DB[0])), key=sensitivity_db
    )

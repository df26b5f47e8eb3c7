"""What to tell the user about a radar's state, and about results that may be wrong although it runs."""

import math
from dataclasses import dataclass

from gdss_radar.settings.schema import Settings
from gdss_radar.station.levels import dbfs
from hardware.converters import ADC_FULL_SCALE
from hardware.radio import MIN_TX_GAIN_DB, SPEED_OF_LIGHT_MPS, Gains, RadioInfo

# A Pluto wired to itself, at 0 dB of both gains: it sends peaks of +1 dBm, and full scale is near +12 dBm.
_WIRED_PEAK_DBFS = -11.0
_WIDEST_SPACING_M = 2.0
_GAIN_STEP_DB, _MOST_RX_GAIN_DB = 10, 62

CHECK_ANTENNAS = "check the antennas on TX and RX and their cables, or stand them closer together, 1 m apart or less"
UNCALIBRATED = "no bearings until antennas.leakage_phase_deg is set; `gdss-radar calibrate` finds it"


@dataclass(frozen=True)
class Check:
    """A line of `doctor`'s report."""

    subject: str
    text: str
    verdict: str = "ok"
    """Or "note"; "warn" where results may be wrong; "FAIL" where the radar cannot work."""


def state_advice(state: str, settings: Settings, radio: RadioInfo) -> str:
    """For the states in which samples come but frames are withheld; otherwise empty."""
    apart, rx_db, tx_db = "move the antennas further apart", settings.radio.rx_gain_db, settings.radio.tx_gain_db
    if radio.full_scale != ADC_FULL_SCALE:  # Another radio, whose gains are not ours to set.
        clipping = f"lower its gain by {_GAIN_STEP_DB} dB, or {apart}"
        no_lock = f"{CHECK_ANTENNAS}, or raise the receiver's gain by {_GAIN_STEP_DB} dB"
    elif settings.radio.auto_level:
        clipping = f"the gains fall by themselves within 2 s; if this lasts, {apart}, and away from other transmitters"
        no_lock = CHECK_ANTENNAS
    else:
        key, now_db = ("rx", rx_db) if rx_db >= _GAIN_STEP_DB else ("tx", tx_db)
        lower_db = max(now_db - _GAIN_STEP_DB, MIN_TX_GAIN_DB)
        clipping = f"lower radio.{key}_gain_db from {now_db:g} to {lower_db:g} dB, or {apart}"
        higher = f", or raise radio.rx_gain_db from {rx_db:g} to {rx_db + _GAIN_STEP_DB:g} dB"
        no_lock = CHECK_ANTENNAS + higher * (rx_db + _GAIN_STEP_DB <= _MOST_RX_GAIN_DB)
    return {
        "clipping": f"the receiver is clipping: {clipping}",
        "no lock": f"no leakage to lock to: {no_lock}",
        "no signal": "the samples are zero or not numbers",
        "interference": "other transmitters leave too little quiet time: `gdss-radar survey` finds a quieter carrier",
    }.get(state, "")


def path_loss_db(peak_dbfs: float, gains: Gains) -> float:
    """From a Pluto's transmit socket to its receive socket, of a path that peaks at this level.

    >>> path_loss_db(-31, Gains(tx_db=-20, rx_db=40))
    40.0
    """
    return _WIRED_PEAK_DBFS + gains.tx_db + gains.rx_db - peak_dbfs


def most_isolation_db(settings: Settings) -> float:
    """Between neighbouring antennas: free space across the widest spacing, and what their gain takes from their sides.

    At 2.45 GHz that is 48 dB for whips, which get about −56 dB back from a wall at 2 m. It is 61 dB for antennas of
    15 dBi, which get −69 dB from a fence at 21 m.
    """
    wavelengths = _WIDEST_SPACING_M * settings.radio.carrier_hz / SPEED_OF_LIGHT_MPS
    return 20 * math.log10(4 * math.pi * wavelengths) + abs(settings.scene.antenna_gain_dbi)


def range_zero_warning(
    leakage_peak: float | None, full_scale: float | None, gains: Gains | None, settings: Settings
) -> str:
    """Empty unless the locked path of a Pluto, which peaks at `leakage_peak` counts, is too weak to be leakage."""
    if leakage_peak is None or gains is None or full_scale != ADC_FULL_SCALE:
        return ""
    loss_db = path_loss_db(dbfs(leakage_peak), gains)
    if loss_db <= most_isolation_db(settings):
        return ""
    return (
        f"range zero may be wrong: the locked path loses {loss_db:.0f} dB, too weak for leakage between neighbouring "
        f"antennas of {settings.scene.antenna_gain_dbi:g} dBi (scene.antenna_gain_dbi). "
        f"If it is a reflector, every range reads short by its distance; {CHECK_ANTENNAS}"
    )


def calibration_warning(settings: Settings) -> str:
    return UNCALIBRATED if settings.radio.channels > 1 and settings.antennas.leakage_phase_deg is None else ""


def field_of_view_deg(settings: Settings, carrier_hz: float) -> float | None:
    """Bearings within ± this are unambiguous: sin θ = λ / (2 · spacing). None where there are no bearings."""
    if settings.radio.channels == 1 or settings.antennas.leakage_phase_deg is None:
        return None
    return math.degrees(math.asin(min(1.0, SPEED_OF_LIGHT_MPS / (2 * carrier_hz * settings.spacing_m))))

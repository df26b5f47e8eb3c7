"""Judges what a transmitting radar receives: the leakage, range zero, interference and bearings."""

from collections.abc import Iterator

from gdss_radar.detector import Detector
from gdss_radar.framing.tally import Tally
from gdss_radar.settings.schema import Settings
from gdss_radar.station import remedies
from gdss_radar.station.diagnosis.causes import diagnose
from gdss_radar.station.levels import AIMED_PEAK_DBFS, Level, dbfs, measure_level
from gdss_radar.station.remedies import Check
from gdss_radar.station.steadiness import check_steadiness
from hardware.radio import MIN_TX_GAIN_DB, Capture, Gains, RadioInfo

_GOOD_PEAK_DBFS = -36.0, -3.0  # Lower wastes reach; higher leaves no room for a near target.
_CLIPPING_STEP_DB = 15  # Clipping hides the true level. This is enough for most, and costs little if too much.
_MOST_ADVISED = Gains(tx_db=-10.0, rx_db=60.0)  # More power than this is for the user to decide on.
_NOTABLE_INTERFERENCE = 0.2  # About a dB of SNR.


def check_reception(captures: list[Capture], radio: RadioInfo, settings: Settings) -> Iterator[Check]:
    """Through the chain that `run` uses."""
    gains = captures[-1].gains or Gains(settings.radio.tx_gain_db, settings.radio.rx_gain_db)
    captures = [capture for capture in captures if capture.gains == captures[-1].gains]
    if settings.radio.auto_level:
        ceiling = f"of at most {settings.radio.tx_gain_db:g}"
        yield Check("gains", f"set automatically: transmit {gains.tx_db:g} dB {ceiling}, receive {gains.rx_db:g} dB")
    levels = list(filter(None, (measure_level(capture.samples, settings.waveform.period) for capture in captures)))
    if not levels:
        yield Check("leakage", f"{remedies.state_advice('no signal', settings, radio)}; restart the radio", "FAIL")
        return
    level = sorted(levels, key=lambda level: level.peak_dbfs)[len(levels) // 2]

    with Detector(settings, radio) as detector:
        tally, locks, responses = detector.tally, [], []
        for frames in detector.process(captures):
            responses += [frame.response for frame in frames if frame.response]
            if tally.leakage_peak and tally.leakage_snr_db:
                locks.append((tally.leakage_peak, tally.leakage_snr_db))
    if level.clipped or (not locks and tally.clipped > tally.interfered):
        yield Check("leakage", _clipping(level, gains, radio, settings), "FAIL")
    elif locks:
        yield _leakage(*locks[-1], level, gains, radio, settings)
        if len(responses) > 1:
            yield check_steadiness(responses, remedies.path_loss_db(dbfs(locks[-1][0]), gains), settings)
    elif settings.detector.sync == "none":
        yield Check("leakage", 'not looked for, because detector.sync = "none"', "note")
    elif not tally.interfered:
        found = diagnose(captures[-1].samples, settings)
        cure = found.text if found and found.misleading else _cure_for_no_lock(level, gains, settings)
        yield Check("leakage", f"none to lock to; {cure}", "FAIL")
    yield _interference(tally, radio, settings)
    if warning := remedies.calibration_warning(settings):
        yield Check("bearings", warning, "note")
    elif view_deg := remedies.field_of_view_deg(settings, radio.carrier_hz):
        yield Check("bearings", f"calibrated, and unambiguous within ±{view_deg:.0f}°")


def _leakage(peak: float, snr_db: float, level: Level, gains: Gains, radio: RadioInfo, settings: Settings) -> Check:
    text = f"{snr_db:.0f} dB per pulse, peaking at {dbfs(peak):.0f} dBFS with no clipping"
    if warning := remedies.range_zero_warning(peak, radio.full_scale, gains, settings):
        return Check("leakage", f"{text}; {warning}", "warn")
    text += f"; about {remedies.path_loss_db(dbfs(peak), gains):.0f} dB of isolation"
    if settings.radio.auto_level or _GOOD_PEAK_DBFS[0] <= level.peak_dbfs <= _GOOD_PEAK_DBFS[1]:
        return Check("leakage", text)
    return Check("leakage", f"{text}; {_try_gains(gains, AIMED_PEAK_DBFS - level.peak_dbfs)}", "note")


def _clipping(level: Level, gains: Gains, radio: RadioInfo, settings: Settings) -> str:
    if settings.radio.auto_level:
        return remedies.state_advice("clipping", settings, radio)
    cause = "the receiver is clipping" + ("" if level.peak_dbfs > level.rest_dbfs else " on another transmitter")
    return f"{cause}; {_try_gains(gains, -_CLIPPING_STEP_DB)}"


def _cure_for_no_lock(level: Level, gains: Gains, settings: Settings) -> str:
    """More gain is advised only where leakage could be hiding in the noise. Else it would lock to a reflector."""
    if settings.radio.auto_level or remedies.path_loss_db(level.peak_dbfs, gains) > remedies.most_isolation_db(
        settings
    ):
        return remedies.CHECK_ANTENNAS
    return f"{remedies.CHECK_ANTENNAS}, or {_try_gains(gains, AIMED_PEAK_DBFS - level.peak_dbfs)}"


def _interference(tally: Tally, radio: RadioInfo, settings: Settings) -> Check:
    share = min(1.0, tally.interference_lost / max(1, tally.frames))
    text = f"other transmitters took {share:.0%} of the signal"
    if tally.interfered and tally.dropped == tally.frames:
        return Check("traffic", remedies.state_advice("interference", settings, radio), "FAIL")
    if share > _NOTABLE_INTERFERENCE:
        return Check("traffic", f"{text}; `gdss-radar survey` may find a quieter carrier", "note")
    return Check("traffic", text)


def _try_gains(gains: Gains, change_db: float) -> str:
    """The receive gain takes as much of the change as it can: it radiates nothing."""
    total_db = gains.tx_db + gains.rx_db + round(change_db)
    rx_db = min(max(total_db - gains.tx_db, 0), max(gains.rx_db, _MOST_ADVISED.rx_db))
    tx_db = min(max(total_db - rx_db, MIN_TX_GAIN_DB), max(gains.tx_db, _MOST_ADVISED.tx_db))
    return f"try --set radio.rx_gain_db={rx_db:g} --set radio.tx_gain_db={tx_db:g}"

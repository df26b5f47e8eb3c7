"""How steady the radio's response is from frame to frame, and how far off that lets breathing be seen."""

import numpy as np

from gdss_radar.change.taps import TapMeter
from gdss_radar.detection.frame import Response
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.units import Units
from gdss_radar.station.remedies import Check

_CHEST_M2, _CHEST_RMS_M = 0.3, 0.0018  # A breath of 5 mm.
_NEEDED_OVER_FLOOR = 10.0
_NEAR_TAPS = 4  # Where a bend of the response shows.
_MOVING_OVER_NOISE = 8.0
_MOST_FRAMES = 32


def check_steadiness(responses: list[Response], isolation_db: float, settings: Settings) -> Check:
    meter = TapMeter(Units(settings, settings.radio.sample_rate_hz, settings.radio.carrier_hz))
    taps = np.array([meter.measure(one) for one in responses[:: -(-len(responses) // _MOST_FRAMES)]])
    slope, *_, last = np.mean(np.abs(taps[:, :, 1:]) ** 2, axis=(0, 1))
    noise = np.median(last) + 1e-30
    if slope[:_NEAR_TAPS].mean() > _MOVING_OVER_NOISE * noise:
        return Check("steadiness", "not measured: something moves nearby; repeat with nobody there and no fan", "note")
    change = np.mean(np.abs(np.diff(taps[:, :, 0], axis=0)) ** 2, axis=(0, 1)) / 2
    floor = max(change[:_NEAR_TAPS].mean(), noise)
    text = (
        f"from frame to frame the response changes {-10 * np.log10(floor):.0f} dB under the leakage, "
        f"{10 * np.log10(floor / noise):.0f} dB over the noise; "
    )

    range_m = np.arange(1, min(meter.range_m[-2], settings.detector.max_range_m), max(0.5, meter.cell_m / 16))
    # The radar equation, times the variance of the phase, (4π · rms / λ)², against the leakage.
    gain = 10 ** ((2 * settings.scene.antenna_gain_dbi + isolation_db) / 10)
    breath = gain * _CHEST_M2 * _CHEST_RMS_M**2 / (4 * np.pi * range_m**4)
    floors = np.where(np.arange(len(change)) < _NEAR_TAPS, floor, max(np.median(change[_NEAR_TAPS:]), noise))
    margin = breath * np.max(np.abs(meter.echoes(responses[0].shape, range_m)) ** 2 / floors, axis=1)
    if len(seen_m := range_m[margin > _NEEDED_OVER_FLOOR]):
        return Check("steadiness", f"{text}that allows breathing from {seen_m[0]:.0f} to {seen_m[-1]:.0f} m")
    return Check("steadiness", f"{text}that is too much for breathing to show, unless it was someone's", "note")

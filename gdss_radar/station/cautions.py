"""Warnings about a radar that looks healthy, but measures from the wrong place, sees little, or mends its samples."""

import logging
import math
from functools import cached_property

from gdss_radar.framing.tally import Tally
from gdss_radar.settings.schema import Settings
from gdss_radar.station.levels import dbfs, sensitivity_db
from gdss_radar.station.plan import planned_levels
from gdss_radar.station.remedies import path_loss_db, range_zero_warning
from hardware.converters import ADC_FULL_SCALE
from hardware.errors import InputError
from hardware.radio import Gains

log = logging.getLogger(__name__)

_FAR_UNDER_DB = 12.0  # Half the reach. The plan's noise is a model's, and a real unit's may differ by several dB.
_NEWS_DB = 3.0  # A smaller change neither ends the warning nor rewords it.


class Cautions:
    """Each is logged when it begins. Most need a Pluto's levels: its gains and its full scale."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._gains: Gains | None = None
        self._range_zero = self._reach = self._carriers = self._steps = ""
        self._last_loss_db = self._told_loss_db = 0.0

    def update(
        self, leakage_peak: float | None, full_scale: float | None, gains: Gains | None, noise_db: float | None
    ) -> list[str]:
        """Those that hold. Just after a change of gains the levels may be of the gains before, and are not judged."""
        steady, self._gains = self._gains in (None, gains), gains
        if leakage_peak is not None and gains and steady and full_scale == ADC_FULL_SCALE:
            range_zero = range_zero_warning(leakage_peak, full_scale, gains, self._settings)
            reach = self._reach if noise_db is None else self._reach_warning(leakage_peak, gains, noise_db)
            for warning, before in (range_zero, self._range_zero), (reach, self._reach):
                if warning and not before:
                    log.warning(warning)
            if self._reach and not reach:
                log.info("the reach is back near the plan's")
            self._range_zero, self._reach = range_zero, reach
        return list(filter(None, (self._range_zero, self._reach)))

    def of_air(self, tally: Tally) -> list[str]:
        """What the radar has had to mend in its samples. These need no levels."""
        carriers = steps = ""
        if tally.carriers_hz:
            places = ", ".join(f"{carrier_hz / 1e6:.3f}" for carrier_hz in tally.carriers_hz)
            carriers = f"narrowband interference that never pauses is being removed, at {places} MHz"
        if tally.gain_steps:
            steps = (
                "the receiver's gain has stepped within frames, which was undone by the leakage; "
                "if its automatic gain is on, set a fixed one"
            )
        for warning, before in (carriers, self._carriers), (steps, self._steps):
            if warning and not before:
                log.warning(warning)
        self._carriers, self._steps = carriers, steps
        return list(filter(None, (carriers, steps)))

    @cached_property
    def _planned(self) -> tuple[Gains, float] | None:
        try:
            return planned_levels(self._settings)
        except InputError:  # A recording may be read with settings that no Pluto takes.
            return None

    def _reach_warning(self, leakage_peak: float, gains: Gains, noise_db: float) -> str:
        """An echo's SNR is both gains over the noise, and the reach goes with its fourth root."""
        if self._planned is None:
            return ""
        planned, noise_variance = self._planned
        latest_db = (
            planned.tx_db + planned.rx_db - 10 * math.log10(noise_variance) - (gains.tx_db + gains.rx_db - noise_db)
        )
        loss_db, self._last_loss_db = min(latest_db, self._last_loss_db), latest_db  # One frame may be a bad one.
        if loss_db < _FAR_UNDER_DB - bool(self._reach) * _NEWS_DB:
            return ""
        if self._reach and abs(loss_db - self._told_loss_db) < _NEWS_DB:
            return self._reach
        self._told_loss_db = loss_db
        gains_loss_db = sensitivity_db(planned) - sensitivity_db(gains)
        excess_db = self._settings.scene.isolation_db - path_loss_db(dbfs(leakage_peak), gains)
        # Strong leakage costs SNR through the gains, or through the phase noise that a continuous code carries.
        if excess_db > loss_db / 2 and (gains_loss_db > loss_db / 2 or self._settings.waveform.continuous):
            cause = (
                f"the leakage is {excess_db:.0f} dB stronger than planned; move the antennas further apart, "
                "and clear what stands close before them"
            )
        elif gains_loss_db > loss_db / 2 and self._settings.radio.auto_level:
            cause = (
                "the gains are low; they rise within a few seconds, unless another transmitter fills the receiver: "
                "then `gdss-radar survey` finds a quieter carrier"
            )
        else:
            cause = (
                "the noise is high; `gdss-radar survey` finds a quieter carrier, if another transmitter is the cause"
            )
        return f"the reach is only {10 ** (-loss_db / 40):.0%} of the plan's, with {loss_db:.0f} dB less SNR: {cause}"

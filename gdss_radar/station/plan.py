"""What a set of settings gives, worked out from the waveform and the radar equation."""

import dataclasses
import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.detector import template_of
from gdss_radar.settings.link import grid_of, why_no_room
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.units import Units
from gdss_radar.station.levels import RX_GAINS_DB
from gdss_radar.station.opening import link_budget
from gdss_radar.station.sensitivity import DETECTION_PROBABILITY, required_snr
from gdss_radar.station.tuning import (
    STOCK_BANDWIDTH_HZ,
    band_advice,
    frame_rate_hz,
    occupied_band_hz,
    transmitted_period,
)
from gdss_radar.waveform.room import CYCLE_PRIS, GUARD_PRIS
from hardware.converters import ADC_FULL_SCALE, DAC_PEAK, dac_samples
from hardware.pluto.advice import beyond_stock_carriers
from hardware.pluto.transceiver import MIN_SAMPLE_RATE_HZ, TWO_CHANNEL_RATE_HZ
from hardware.radio import SPEED_OF_LIGHT_MPS, Gains

__all__ = ["DETECTION_PROBABILITY", "Plan", "blind_window_warning", "make_plan", "planned_levels"]

# Within this, cancelling the leakage and the static scene takes all but MIN_VISIBLE of an echo.
_BLIND_CELLS = math.sqrt(3 * MIN_VISIBLE) / math.pi
_EIRP_LIMIT_DBM = 20.0
_LINK_SYMBOL_SNR_DB = 5.0  # In white noise nearly every packet then arrives.


class LinkPlan(Struct):
    data_rate_bps: float
    """Of payload, on the air."""
    longest_message_bytes: int
    range_m: float
    """In free space, to a Pluto with the same antenna."""
    radar_loss_db: float
    """While it sends. The radar's reach allows for it."""


class Plan(Struct):
    mode: str
    capture: str
    occupied_band_hz: tuple[float, float]
    range_resolution_m: float
    velocity_resolution_mps: float
    blind_range_m: float
    blind_speed_mps: float
    unambiguous_range_m: float
    unambiguous_speed_mps: float
    frame_s: float
    frame_rate_hz: float
    """In bursts a ceiling: it leaves out opening each buffer and reading the settings back."""
    link_load: float
    leakage_peak_dbfs: float
    required_snr_db: float
    """In each receiver."""
    rcs_m2: float
    reach_m: float
    """Where a target of `rcs_m2` is found in nine frames of ten, if the range window goes that far."""
    warnings: list[str]
    tx_gain_db: float
    """With `radio.auto_level`, both gains are those that it settles at."""
    rx_gain_db: float
    noise_figure_db: float
    peak_eirp_dbm: float
    interference_loss_db: float
    channels: int
    frame_rates_hz: tuple[float, float] | None
    """With one channel and with two. None in pulse mode, which takes one."""
    unambiguous_bearing_deg: float | None
    """To either side. None with one channel."""
    link: LinkPlan | None = None
    """None if there is no room for data."""


def make_plan(settings: Settings, rcs_m2: float = 1.0) -> Plan:
    radio, waveform = settings.radio, settings.waveform
    units = Units(settings, radio.sample_rate_hz, radio.carrier_hz)
    options, template = units.options(), template_of(waveform)
    budget, _ = link_budget(settings)
    tuning = budget.tuning
    period = np.abs(budget.filtered(dac_samples(transmitted_period(settings))))

    _, noise_variance = planned_levels(settings)
    needed_snr = required_snr(template, options, noise_variance)
    # Pulse mode loses whole frames to interference, and no SNR in the rest.
    quiet_share = budget.quiet_share() if options.coherent else 1.0
    energy_at_one_metre = budget.echo_gain(rcs_m2) ** 2 * float(period @ period) * options.pulses * quiet_share
    energy_at_one_metre *= _radar_share(settings)
    capture_s = tuning.capture_samples / radio.sample_rate_hz
    transfer_s = tuning.capture_samples * radio.channels / settings.scene.link_rate_hz
    doppler_cell = 1 / settings.watched_samples
    cancels_static = options.coherent and not options.keep_static
    widest_sine = SPEED_OF_LIGHT_MPS / (2 * radio.carrier_hz * settings.spacing_m)

    plan = Plan(
        mode=settings.detector.mode,
        capture="burst" if tuning.burst else "stream",
        occupied_band_hz=occupied_band_hz(settings),
        range_resolution_m=template.delay_cell * units.metres_per_sample,
        velocity_resolution_mps=doppler_cell * units.mps_per_doppler,
        blind_range_m=_blind_range_m(units),
        blind_speed_mps=cancels_static * _BLIND_CELLS * doppler_cell * units.mps_per_doppler,
        unambiguous_range_m=options.period * units.metres_per_sample,
        unambiguous_speed_mps=units.mps_per_doppler / (2 * options.period if options.coherent else 2),
        frame_s=options.frame_samples / radio.sample_rate_hz,
        frame_rate_hz=frame_rate_hz(settings),
        link_load=transfer_s / (capture_s + tuning.burst * transfer_s),
        leakage_peak_dbfs=20 * math.log10(budget.leakage_gain * period.max() / ADC_FULL_SCALE),
        required_snr_db=10 * math.log10(needed_snr),
        rcs_m2=rcs_m2,
        reach_m=(energy_at_one_metre / (noise_variance * needed_snr)) ** 0.25,
        warnings=[],
        tx_gain_db=tuning.tx_gain_db,
        rx_gain_db=tuning.rx_gain_db,
        noise_figure_db=budget.noise_figure_db,
        peak_eirp_dbm=budget.peak_eirp_dbm,
        interference_loss_db=10 * math.log10(1 / quiet_share),
        channels=radio.channels,
        frame_rates_hz=(_frame_rate_hz(settings, 1), _frame_rate_hz(settings, 2)) if options.coherent else None,
        unambiguous_bearing_deg=math.degrees(math.asin(min(1, widest_sine))) if radio.channels > 1 else None,
        link=None if why_no_room(settings) else _link_plan(settings),
    )
    plan.warnings = [
        *_radio_warnings(plan, settings, tuning.bandwidth_hz),
        *_reach_warnings(plan, settings, template.duration / radio.sample_rate_hz),
        *_bearing_warnings(plan, settings),
    ]
    return plan


def planned_levels(settings: Settings) -> tuple[Gains, float]:
    """The gains, and the noise variance per sample in counts²."""
    budget, _ = link_budget(settings)
    period = budget.filtered(dac_samples(transmitted_period(settings)))
    # A continuous leakage lays its phase noise over every range, and a pulse's only over the nearest.
    noise_variance = budget.noise_variance + settings.waveform.continuous * budget.leakage_noise_variance(period)
    return Gains(budget.tuning.tx_gain_db, budget.tuning.rx_gain_db), noise_variance


def blind_window_warning(settings: Settings) -> str:
    units = Units(settings, settings.radio.sample_rate_hz, settings.radio.carrier_hz)
    if settings.detector.max_range_m >= _blind_range_m(units):
        return ""
    return "the range window lies within the blind range: a spectrogram shows what moves there, and tracks do not"


def _link_plan(settings: Settings) -> LinkPlan:
    grid, (sender, _) = grid_of(settings), link_budget(settings)
    receiver = dataclasses.replace(sender, tuning=dataclasses.replace(sender.tuning, rx_gain_db=RX_GAINS_DB[-1]))
    chip_energy = np.mean([np.linalg.norm(receiver.filtered(chip)) ** 2 for chip in grid.chips])
    gain = receiver.one_way_gain(sender.tuning.tx_gain_db) * DAC_PEAK / np.abs(grid.pilot).max()
    return LinkPlan(
        data_rate_bps=grid.payload_bits_per_sample * settings.radio.sample_rate_hz,
        longest_message_bytes=grid.longest_message_bytes,
        range_m=float(gain) * math.sqrt(chip_energy / receiver.noise_variance / 10 ** (_LINK_SYMBOL_SNR_DB / 10)),
        radar_loss_db=10 * math.log10(1 / _radar_share(settings)),
    )


def _radar_share(settings: Settings) -> float:
    """Of the PRIs."""
    data_pris = settings.link.data_pris
    return 1 - (data_pris + GUARD_PRIS) / CYCLE_PRIS if data_pris else 1.0


def _blind_range_m(units: Units) -> float:
    template = template_of(units.settings.waveform)
    if (options := units.options()).blanking:
        blind_delay = template.length - template.samples_holding(1 - MIN_VISIBLE)
    else:
        blind_delay = template.delay_cell * (_BLIND_CELLS if options.coherent else 2)
    return blind_delay * units.metres_per_sample


def _frame_rate_hz(settings: Settings, channels: int) -> float:
    return frame_rate_hz(replace(settings, radio=replace(settings.radio, channels=channels)))


def _radio_warnings(plan: Plan, settings: Settings, bandwidth_hz: float) -> list[str]:
    radio = settings.radio
    remedy = "move the antennas apart" if radio.auto_level else "lower radio.rx_gain_db or radio.tx_gain_db"
    found = {
        band_advice(settings) or "": True,
        beyond_stock_carriers(radio.carrier_hz): True,
        "a stock Pluto is specified for 20 MHz of bandwidth": bandwidth_hz > STOCK_BANDWIDTH_HZ,
        "a Pluto samples at 521 kS/s or more": radio.sample_rate_hz < MIN_SAMPLE_RATE_HZ,
        "with two channels a Pluto samples at 30.72 MS/s at most": (
            radio.channels > 1 and radio.sample_rate_hz > TWO_CHANNEL_RATE_HZ
        ),
        'the link cannot carry this stream; set radio.capture = "burst"': plan.link_load > 1,
        f"the leakage would clip; {remedy}": plan.leakage_peak_dbfs > -1,
        "the peak is over 100 mW EIRP, the usual limit without a licence; lower radio.tx_gain_db": (
            plan.peak_eirp_dbm > _EIRP_LIMIT_DBM
        ),
        "beyond the unambiguous speed, echoes under about 25 dB are reported at a folded speed": (
            plan.mode == "coherent" and settings.detector.max_speed_mps > plan.unambiguous_speed_mps
        ),
    }
    return [text for text, applies in found.items() if text and applies]


def _reach_warnings(plan: Plan, settings: Settings, pulse_s: float) -> list[str]:
    window_m = settings.detector.max_range_m
    if plan.reach_m <= plan.blind_range_m:
        text = "the reach is no more than the blind range"
        if plan.mode == "pulse":
            text += (
                f": a frame is one pulse of {pulse_s * 1e6:.3g} us at {plan.peak_eirp_dbm:.0f} dBm EIRP, heard with "
                f"a noise figure of {plan.noise_figure_db:.0f} dB. Pulse mode suits the simulator or a stronger "
                "transmitter; on a Pluto use preset outdoor or indoor, which add up thousands of PRIs"
            )
        return [text]
    if blind := blind_window_warning(settings):
        return [blind]
    if window_m < min(plan.reach_m, plan.unambiguous_range_m):
        return [f"the range window cuts the reach short at {window_m:g} m; raise detector.max_range_m"]
    if plan.unambiguous_range_m < plan.reach_m:
        return ["the reach is beyond the unambiguous range, so far targets are reported too near"]
    return []


def _bearing_warnings(plan: Plan, settings: Settings) -> list[str]:
    if plan.unambiguous_bearing_deg is None:
        return []
    half_wavelength_m = SPEED_OF_LIGHT_MPS / (2 * settings.radio.carrier_hz)
    found = {
        f"with the antennas {settings.spacing_m:.3g} m apart, bearings are ambiguous: a target beyond "
        f"±{plan.unambiguous_bearing_deg:.0f}° is reported inside that span. "
        f"At {half_wavelength_m:.3f} m or less, none is": round(plan.unambiguous_bearing_deg) < 90,
        "there are no bearings until antennas.leakage_phase_deg is set; `gdss-radar calibrate` finds it": (
            settings.antennas.leakage_phase_deg is None
        ),
    }
    return [text for text, applies in found.items() if applies]

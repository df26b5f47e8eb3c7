"""Makes the radio that a name stands for."""

import logging
from dataclasses import replace
from functools import lru_cache

from msgspec import structs

from gdss_radar.settings.schema import Settings
from gdss_radar.station.gain_control import SelfLevellingRadio, quiet_start
from gdss_radar.station.levels import measure_peak
from gdss_radar.station.tuning import band_advice, transmitted_buffer, transmitted_period, tuning_for
from hardware.arrays import ComplexArray
from hardware.converters import dac_samples
from hardware.errors import InputError
from hardware.pluto import PlutoRadio
from hardware.pluto.address import SCHEMES
from hardware.radio import MIN_TX_GAIN_DB, Gains, LiveRadio, Radio, Sender, Tuning
from sim_backend.channel import Channel
from sim_backend.distant import DistantChannel, Emission
from sim_backend.link_budget import LinkBudget
from sim_backend.loopback import LoopbackRadio
from sim_backend.scene import Scene, Target
from sim_backend.virtual_pluto.device import FAULTS
from sim_backend.virtual_pluto.server import VirtualPluto

log = logging.getLogger(__name__)

SIMULATOR = "sim"
_REHEARSED_SAMPLES = 1 << 16  # Enough to find the level within a dB, in a few milliseconds.
_LONGEST_WALK_M = 12


def is_pluto(name: str) -> bool:
    return name.startswith(SCHEMES)


def live_radio(name: str, settings: Settings, *, loopback: bool = False, may_lower_rate: bool = False) -> Sender:
    """The simulator or a Pluto, not yet opened. Only a Pluto named by its URI ever transmits."""
    tuning, period = tuning_for(settings), (transmitted_period if loopback else transmitted_buffer)(settings)
    if settings.radio.auto_level:
        tuning = _with_gains(tuning, quiet_start(settings.radio.tx_gain_db))
    radio = _named(name, settings, tuning, period, loopback=loopback, may_lower_rate=may_lower_rate)
    if loopback:
        return radio
    if is_pluto(name):
        if warning := band_advice(settings):
            log.warning(warning)
        if settings.detector.sync == "none":
            log.warning('with detector.sync = "none" a Pluto\'s ranges have an unknown offset')
    if settings.radio.auto_level:
        return SelfLevellingRadio(radio, settings.waveform.period, settings.radio.tx_gain_db)
    return radio


def listening_radio(name: str, settings: Settings, tuning: Tuning, *, may_lower_rate: bool = False) -> LiveRadio:
    """One that is given nothing to transmit."""
    return _named(name, settings, tuning, None, loopback=False, may_lower_rate=may_lower_rate)


def distant_radio(name: str, settings: Settings, *, levelled: bool) -> Radio:
    """One that listens to another radar, with its own transmitter muted. In the simulator that radar is the settings'.

    If `levelled`, it sets its own gain.
    """
    tuning = replace(tuning_for(settings), tx_gain_db=MIN_TX_GAIN_DB, channels=1)
    if name == SIMULATOR:
        buffer, sender = dac_samples(transmitted_buffer(settings)), _settled_tuning(settings)
        emission = Emission(buffer, sender.sample_rate_hz, sender.carrier_hz, sender.tx_gain_db)
        radio: LiveRadio = LoopbackRadio(DistantChannel(settings.scene, tuning, lambda: emission), None)
    else:
        radio = listening_radio(name, settings, tuning)
    return SelfLevellingRadio(radio, settings.waveform.period, MIN_TX_GAIN_DB, measure_peak) if levelled else radio


def simulator(settings: Settings, *, paced: bool) -> LoopbackRadio:
    """With steady gains: under `radio.auto_level`, those that it would settle at."""
    return LoopbackRadio(_channel(settings), transmitted_buffer(settings), paced=paced)


def virtual_pluto(settings: Settings, port: int = 0) -> VirtualPluto:
    return VirtualPluto(_channel(settings), port)


def distant_pluto(settings: Settings, sender: VirtualPluto, port: int = 0) -> VirtualPluto:
    """One that hears what `sender` transmits, from the place that `scene.distant` describes."""
    return VirtualPluto(DistantChannel(settings.scene, tuning_for(settings), sender.device.emission), port)


def with_walk_ahead(settings: Settings) -> Settings:
    """The same scene, but its only target does as `calibrate` asks, for as far as the walls allow."""
    scene = settings.scene
    near_m = 1.3 * 10 ** (scene.antenna_gain_dbi / 15)  # Nearer, the walker would rival the leakage.
    ends_m = (near_m + half_metres / 2 for half_metres in range(2 * _LONGEST_WALK_M, 1, -1))
    far_m = next((end_m for end_m in ends_m if not any(wall.hides(end_m + 0.7) for wall in scene.walls)), near_m + 0.5)
    walker = Target(near_m, 1.1, rcs_m2=0.5, patrol_m=(near_m, far_m), turn_s=2, kind="person")
    return structs.replace(settings, scene=structs.replace(scene, targets=(walker,)))


def check_fault(name: str) -> None:
    if name not in FAULTS:
        raise InputError(f"unknown fault {name!r}; choose one of {', '.join(FAULTS)}")


def link_budget(settings: Settings) -> tuple[LinkBudget, float]:
    """The scene's levels, and the energy of one transmitted PRI in DAC counts²."""
    energy = float((abs(dac_samples(transmitted_period(settings))) ** 2).sum())
    return LinkBudget(settings.scene, _settled_tuning(settings)), energy


def _named(
    name: str, settings: Settings, tuning: Tuning, period: ComplexArray | None, *, loopback: bool, may_lower_rate: bool
) -> LiveRadio:
    if name == SIMULATOR:
        channel = _channel(settings)
        channel.tuning = tuning
        return LoopbackRadio(channel, period)
    if not is_pluto(name):
        raise InputError(f"--radio {name}: expected sim, ip:ADDRESS or usb:BUS.DEVICE.INTERFACE")
    return PlutoRadio(name, tuning, period, loopback=loopback, may_lower_rate=may_lower_rate)


def _channel(settings: Settings) -> Channel:
    pulses, period = settings.detector.frame_pulses, settings.waveform.period
    return Channel(_scene(settings), _settled_tuning(settings), pulses, settings.spacing_m, period)


def _scene(settings: Settings) -> Scene:
    scene = settings.scene
    if settings.detector.sync == "leakage":
        return scene
    # Such settings describe a radar with sync hardware, unless the scene says otherwise.
    return structs.replace(scene, leakage=bool(scene.leakage), start_offset_samples=scene.start_offset_samples or 0.0)


@lru_cache(maxsize=4)
def _settled_tuning(settings: Settings) -> Tuning:
    """With the gains that the radar would run at in this scene, found by a short rehearsal."""
    tuning, period = tuning_for(settings), transmitted_period(settings)
    if not settings.radio.auto_level:
        return tuning
    short = replace(tuning, burst=True, capture_samples=max(_REHEARSED_SAMPLES, 8 * len(period)))
    scene = structs.replace(_scene(settings), interference=())
    channel = Channel(scene, short, settings.detector.frame_pulses, settings.spacing_m)
    radio = SelfLevellingRadio(LoopbackRadio(channel, period, paced=False), len(period), tuning.tx_gain_db)
    radio.open()
    while (capture := radio.read()) and not len(capture.samples):
        pass
    return _with_gains(tuning, radio.control.gains)


def _with_gains(tuning: Tuning, gains: Gains) -> Tuning:
    return replace(tuning, tx_gain_db=gains.tx_db, rx_gain_db=gains.rx_db)

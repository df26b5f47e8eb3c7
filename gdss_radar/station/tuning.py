"""What the settings ask of a radio."""

from gdss_radar.link.modulator import modulate
from gdss_radar.settings.bursts import SPARE_PRIS, burst_limit, fits_a_stream, takes_bursts
from gdss_radar.settings.link import grid_of
from gdss_radar.settings.schema import Settings
from gdss_radar.waveform.pulse import make_period, occupied_band
from gdss_radar.waveform.room import data_subcarriers
from hardware.arrays import ComplexArray
from hardware.errors import InputError
from hardware.radio import MAX_BUFFER_SAMPLES, MAX_SAMPLE_RATE_HZ, Tuning

ISM_BANDS_HZ = [(433.05e6, 434.79e6), (902e6, 928e6), (2400e6, 2500e6), (5725e6, 5875e6), (24e9, 24.25e9)]
_REGIONAL_BANDS = {
    ISM_BANDS_HZ[0]: "433.05 to 434.79 MHz is an ISM band only in Europe, Africa and the rest of ITU Region 1",
    ISM_BANDS_HZ[1]: (
        "902 to 928 MHz is an ISM band only in the Americas (ITU Region 2). Australia and New Zealand free its upper "
        "half; in Europe and much of Asia mobile networks use it"
    ),
}
STOCK_BANDWIDTH_HZ = 20e6
_STREAM_CAPTURE_S = 0.016  # Longer adds latency; shorter, a round trip to the radio for fewer samples.
_COHERENT_STREAM_CAPTURE_S = 0.04  # Its frames take longer anyway, and a gap costs a whole one.
_PULSE_MODE_BURST_SAMPLES = 1 << 18  # Longer loses less time between bursts, and adds latency.


def transmitted_period(settings: Settings) -> ComplexArray:
    """One PRI, of shape (P,)."""
    waveform = settings.waveform
    return make_period(waveform.code, waveform.samples_per_slot, waveform.slots)


def transmitted_buffer(settings: Settings) -> ComplexArray:
    """What the transmitter repeats: one PRI, or as many as the message takes."""
    message = settings.link.message
    return transmitted_period(settings) if message is None else modulate(grid_of(settings), message)


def tuning_for(settings: Settings) -> Tuning:
    """For a Pluto or its simulation."""
    radio, waveform = settings.radio, settings.waveform
    rate_hz, period = radio.sample_rate_hz, waveform.period
    if rate_hz > MAX_SAMPLE_RATE_HZ:
        raise InputError(f"radio.sample_rate_hz = {rate_hz:g}: a Pluto samples at {MAX_SAMPLE_RATE_HZ:g} at most")
    burst = takes_bursts(settings)
    if not burst:
        capture_s = _COHERENT_STREAM_CAPTURE_S if settings.detector.mode == "coherent" else _STREAM_CAPTURE_S
        # Not a whole number of PRIs, so that a lost buffer moves the leakage and is noticed.
        samples = max(1, round(capture_s * rate_hz) // period) * period + 4 * round(0.093 * period + 1)
    elif settings.detector.mode == "coherent":
        samples = settings.frame_samples + SPARE_PRIS * period
    else:
        samples = (_PULSE_MODE_BURST_SAMPLES // period + 1) * period
    if samples > MAX_BUFFER_SAMPLES:
        raise InputError(burst_limit(settings))
    signal_hz = rate_hz * len(waveform.code[0]) / waveform.samples_per_slot
    return Tuning(
        sample_rate_hz=rate_hz,
        carrier_hz=radio.carrier_hz,
        bandwidth_hz=radio.bandwidth_hz or min(40e6, max(min(rate_hz, STOCK_BANDWIDTH_HZ), signal_hz)),
        tx_gain_db=radio.tx_gain_db,
        rx_gain_db=radio.rx_gain_db,
        capture_samples=samples,
        burst=burst,
        channels=radio.channels,
        quadrature_tracking=radio.quadrature_tracking,
        dc_tracking=radio.dc_tracking,
    )


def replay_tuning(settings: Settings, *, paced: bool) -> Tuning:
    """A recording is read in short captures when it plays in real time, and otherwise a burst at a time."""
    radio = settings.radio
    samples = settings.frame_samples + SPARE_PRIS * settings.waveform.period
    samples = max(samples, _PULSE_MODE_BURST_SAMPLES)
    if paced and fits_a_stream(settings):
        samples = round(_STREAM_CAPTURE_S * radio.sample_rate_hz)
    return Tuning(radio.sample_rate_hz, radio.carrier_hz, 0.0, 0.0, 0.0, capture_samples=samples, burst=False)


def frame_rate_hz(settings: Settings) -> float:
    """A burst is sampled first, and then every channel of it crosses the link."""
    tuning = tuning_for(settings)
    if not tuning.burst:
        return tuning.sample_rate_hz / settings.frame_samples
    frames = (tuning.capture_samples - settings.waveform.period) // settings.frame_samples
    seconds_per_sample = 1 / tuning.sample_rate_hz + tuning.channels / settings.scene.link_rate_hz
    return frames / (tuning.capture_samples * seconds_per_sample)


def occupied_band_hz(settings: Settings) -> tuple[float, float]:
    radio, waveform = settings.radio, settings.waveform
    low, high = occupied_band(len(waveform.code[0]), waveform.samples_per_slot)
    if settings.link.message is not None and not waveform.continuous:
        high = data_subcarriers(len(waveform.code[0])).stop / waveform.samples_per_slot
    return radio.carrier_hz + low * radio.sample_rate_hz, radio.carrier_hz + high * radio.sample_rate_hz


def band_warning(settings: Settings) -> str | None:
    low_hz, high_hz = occupied_band_hz(settings)
    if any(first <= low_hz and high_hz <= last for first, last in ISM_BANDS_HZ):
        return None
    return (
        f"the signal occupies {low_hz / 1e6:.1f} to {high_hz / 1e6:.1f} MHz, which is not inside an ISM band; "
        "transmit only where your local rules allow it"
    )


def band_advice(settings: Settings) -> str | None:
    """The warning if there is one, and where the carrier's band is free if that is not everywhere."""
    regional = [text for (low, high), text in _REGIONAL_BANDS.items() if low <= settings.radio.carrier_hz <= high]
    return ". ".join(filter(None, [band_warning(settings), *regional])) or None

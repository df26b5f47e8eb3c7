"""Captured gait through preset `gait`, on a signal model that shares no code with the simulator.

    python scripts/gait_trial.py FOLDER [--wifi FOLDER] [--picture docs/gait.png]

FOLDER holds walk.csv and jog.csv: time, then 13 body parts' places along the way, the feet last.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from reference import C_MPS, Array, noise
from scipy.interpolate import CubicSpline
from street_radio import Faults, butterworth, oscillator_pool, wifi_packets
from street_things import PART_SHARES

import gdss_radar
from gdss_radar.station.tuning import transmitted_period

# Whips with 20 dB of isolation: the leakage's peak, the noise at that gain, and a person of 0.5 m² at 1 m.
_LEAKAGE_PEAK_COUNTS, _NOISE_COUNTS, _PERSON_AT_1_M_DBC = 726, 1.5, -30.2
_FURNITURE = (2.2, -36), (3.5, -39), (7, -46)  # m, dBc
_NEAREST_M = 1.5
_OVER_NOISE_DB, _UNDER_TORSO_DB = 10, 25


class Gait(NamedTuple):
    torso_mps: float
    feet_mps: float
    steps_per_s: float


def received(random: np.random.Generator, clip: Array, sign: int, faults: Faults) -> Array:
    """The clip walked toward the radar (`sign` −1) or away from it."""
    settings = gdss_radar.load_settings("gait")
    rate_hz, period = settings.radio.sample_rate_hz, transmitted_period(settings)
    time_s = np.arange(0, clip[-1, 0], len(period) / rate_hz)
    range_m = sign * CubicSpline(clip[:, 0], clip[:, 1:])(time_s)
    range_m += _NEAREST_M - range_m[:, 2].min()
    amplitude = 10 ** (_PERSON_AT_1_M_DBC / 20) * np.sqrt(PART_SHARES) * np.exp(2j * np.pi * random.random(13))
    frequency_hz = np.fft.fftfreq(len(period), 1 / rate_hz)
    turns_per_m = 2 * (settings.radio.carrier_hz + frequency_hz) / C_MPS

    lines = np.ones((len(time_s), 1)) + sum(
        10 ** (level_dbc / 20) * np.exp(-2j * np.pi * turns_per_m * place_m) for place_m, level_dbc in _FURNITURE
    )
    places_m = np.arange(0.5, 7, 0.05)
    shifts = np.exp(-4j * np.pi * np.outer(places_m, frequency_hz) / C_MPS)
    for part_m, own in zip(range_m.T, amplitude, strict=True):
        echo = own / part_m**2 * np.exp(-2j * np.pi * turns_per_m[0] * part_m)
        lines += echo[:, None] * shifts[np.rint((part_m - places_m[0]) / 0.05).astype(int)]
    lines *= np.fft.fft(period) * np.exp(-2j * np.pi * frequency_hz * random.uniform(0, len(period)) / rate_hz)
    lines *= butterworth(frequency_hz, 0.7 * rate_hz) * butterworth(frequency_hz, 0.8 * rate_hz)
    signal = np.fft.ifft(lines)
    signal *= (np.exp(2j * np.pi * random.uniform(-3, 3) * time_s) * 10 ** (1.5 * time_s / time_s[-1] / 20))[:, None]
    signal = signal.ravel() * (_LEAKAGE_PEAK_COUNTS / np.abs(signal[0]).max())
    signal *= np.resize(oscillator_pool(random, rate_hz, faults), len(signal))
    signal += _NOISE_COUNTS * noise(random, len(signal))
    for first, packet in wifi_packets(random, len(signal), rate_hz, faults):
        signal[first : first + len(packet)] += _NOISE_COUNTS * packet
    return np.round(signal + 10 ** (-45 / 20) * signal.conj() + faults.dc_counts).astype(np.complex64)


def cadence(time_s: Array, spread: Array) -> float:
    """Steps a second: the sine, on a slope, that best fits how far the parts' speeds spread."""

    def misfit(rate: float) -> float:
        angle = 2 * np.pi * rate * time_s
        return np.linalg.lstsq(np.array([np.cos(angle), np.sin(angle), angle, 1 + 0 * angle]).T, spread)[1][0]

    return float(min(np.arange(1, 4, 0.005), key=misfit))


def true_gait(clip: Array) -> Gait:
    speed_mps = np.gradient(clip[:, 1:], clip[:, 0], axis=0)
    feet_mps = speed_mps[:, -2:].max(axis=1)
    return Gait(speed_mps[:, 1].mean(), np.percentile(feet_mps, 99), cadence(clip[:, 0], np.ptp(speed_mps, axis=1)))


def read_gait(picture: gdss_radar.Spectrogram, sign: int) -> Gait:
    power_db, speed_mps = picture.power_db, sign * picture.velocity_mps
    seen = power_db > np.maximum(_OVER_NOISE_DB, power_db.max(axis=0) - _UNDER_TORSO_DB)
    fastest_mps = np.where(seen, speed_mps[:, None], 0).max(axis=0)
    torso_mps = speed_mps[power_db.argmax(axis=0)].mean()
    return Gait(torso_mps, np.percentile(fastest_mps, 95), cadence(picture.time_s, seen.sum(axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--wifi", type=Path, help="A folder of captured Wi-Fi; without it, bursts of noise.")
    parser.add_argument("--picture", type=Path, help="Where to draw the first walk.")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for name in "walk", "jog":
        clip = np.loadtxt(arguments.folder / f"{name}.csv", delimiter=",", skiprows=1)
        truth = true_gait(clip)
        print(name, ", ".join(f"{key} {value:.2f}" for key, value in truth._asdict().items()))
        for seed in range(arguments.seeds):
            sign = 1 if seed % 2 else -1
            samples = received(np.random.default_rng(seed), clip, sign, Faults(wifi=arguments.wifi))
            picture = gdss_radar.spectrogram(samples, gdss_radar.load_settings("gait"), range_m=(1, 6))
            errors = np.divide(read_gait(picture, sign), truth) - 1
            print(f"  seed {seed}: " + ", ".join(f"{error:+.1%}" for error in errors))
            if arguments.picture and name == "walk" and not seed:
                from matplotlib.figure import Figure

                figure = Figure((8, 3), layout="constrained")
                picture.plot(figure.subplots()).set(ylim=(-6, 2))
                figure.savefig(arguments.picture, dpi=100)


if __name__ == "__main__":
    main()

"""Reproduces the paper's figures and its table of times, adding `ml` and the Cramér–Rao bound.

    python scripts/paper_figures.py [FOLDER] [--trials N]

Echoes pass through the paper's own channel matrix.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import timeit
from pathlib import Path

import numpy as np
import reference
import trials
from reference import PERIOD, Array

from gdss_radar import load_code
from gdss_radar.detection.fitting.echoes import ECHO
from gdss_radar.detection.fitting.refiners import quadratic, sinc
from gdss_radar.detection.pulse.cancellation import Residuals, leakage_at
from gdss_radar.detection.pulse.echo_model import fit_and_subtract
from gdss_radar.detection.pulse.grid import PulseGrid
from gdss_radar.display.figures import ambiguity_figure, pyplot
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template

TEMPLATE = Template(trials.PAPER_CODE, 16, 64)
PULSE = TEMPLATE.samples
PAPER_SNRS_DB = np.arange(-10, 41, 5)
REFINERS = "quadratic", "sinc", "ml"
# The paper's sinc filters cut off what a larger shift would push past the Nyquist frequency.
MAX_DOPPLER = 0.15


def paper_echoes(random: np.random.Generator, count: int) -> tuple[list[list[reference.Echo]], Array]:
    truth = [[trials.random_echo(random, 0, MAX_DOPPLER)] for _ in range(count)]
    channels = (reference.paper_channel(echo.delay, echo.doppler, PERIOD, len(PULSE)) for (echo,) in truth)
    return truth, np.array([channel @ PULSE for channel in channels])


def rmse_figure(folder: Path, count: int) -> None:
    random = np.random.default_rng(0)
    truth, clean = paper_echoes(random, count)
    curves: dict[str, list[Array]] = {name: [] for name in (*REFINERS, "Cramér–Rao bound")}
    for snr_db in PAPER_SNRS_DB + trials.PAPER_SNR_OFFSET_DB:
        samples = clean * 10 ** (snr_db / 20) + reference.noise(random, count, PERIOD)
        for refiner in REFINERS:
            settings = trials.pulse_settings(refiner=refiner, false_alarm_rate=1e-3, max_targets=1)
            curves[refiner].append(trials.score_pulses(samples, truth, settings).rmse)
        curves["Cramér–Rao bound"].append(reference.cramer_rao_bound(trials.PAPER_CODE, snr_db))

    figure, panels = pyplot().subplots(1, 2, figsize=(10, 4), layout="constrained")
    print("RMSE at the paper's 30 dB, in samples and Doppler bins:")
    for (name, curve), style in zip(curves.items(), ("s-", "^-", "o-", "k--"), strict=True):
        in_bins = np.array(curve) * (1, PERIOD)
        print("  {:<18}{:.5f}  {:.4f}".format(name, *in_bins[PAPER_SNRS_DB == 30][0]))
        for axes, values in zip(panels, in_bins.T, strict=True):
            axes.semilogy(PAPER_SNRS_DB, values, style, label=name)
    for axes, label in zip(panels, ("delay RMSE (samples)", "Doppler RMSE (bins)"), strict=True):
        axes.set(xlabel="the paper's SNR (dB)", ylabel=label)
        axes.grid(alpha=0.3)
    panels[0].legend()
    figure.savefig(folder / "rmse.png", dpi=100)


def discrete_ambiguity_and_times(folder: Path) -> None:
    shifted = reference.shifted_pulses(PULSE)
    rows, columns = np.arange(-2, 3)[:, None], np.arange(-8, 9)
    figure, axes = pyplot().subplots(figsize=(7, 3), layout="constrained")
    own = reference.direct_map(np.pad(PULSE, (0, PERIOD - len(PULSE))), shifted)[rows, columns]
    figure.colorbar(axes.pcolormesh(columns, rows[:, 0], own), label="|A[ℓ, k]|")
    axes.set(xlabel="k", ylabel="ℓ")
    figure.savefig(folder / "discrete-ambiguity.png", dpi=100)

    random = np.random.default_rng(1)
    frame = 1000 * paper_echoes(random, 1)[1][0] + reference.noise(random, PERIOD)
    magnitude = reference.direct_map(frame, shifted)
    delay, doppler = divmod(int(magnitude.argmax()), PERIOD)
    patch, cell = magnitude[None, delay + rows, (doppler + columns) % PERIOD], np.array([2.0, 8.0])
    grid = PulseGrid(TEMPLATE, Options(PERIOD, trials.RATE_HZ, reference.CARRIER_HZ))
    residuals = Residuals(grid, frame[None].astype(np.complex64), leakage_at(grid, None))
    echo, first = np.zeros(1, ECHO), np.zeros(1, np.intp)

    def fit() -> None:
        """Puts the last fit back, and starts again from the map's peak."""
        echo["delay"], echo["doppler"], echo["energy"] = delay, doppler / PERIOD, 1
        fit_and_subtract(residuals, echo, first, first + 1, np.zeros(1))

    jobs = {
        "coarse estimation": lambda: reference.direct_map(frame, shifted).argmax(),
        "2D sinc": lambda: sinc(patch, cell),
        "quadratic": lambda: quadratic(patch, cell),
        "ml": fit,
    }
    print("Time for one echo, outside a batch:")
    for name, job in jobs.items():
        print(f"  {name:<18}{100 * min(timeit.repeat(job, number=10, repeat=5)):.3f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("figures"))
    parser.add_argument("--trials", type=int, default=1000)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    pyplot().switch_backend("agg")
    for code, title in ("paper", "the paper's good code"), ("paper-bad", "the paper's bad code"):
        ambiguity_figure(load_code(code), title).savefig(arguments.folder / f"ambiguity-{code}.png", dpi=100)
    rmse_figure(arguments.folder, arguments.trials)
    discrete_ambiguity_and_times(arguments.folder)
    print(f"Figures are in {arguments.folder}")

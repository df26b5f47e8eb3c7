"""Figures, drawn with the optional matplotlib."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.messages import Detection
from gdss_radar.waveform.continuous import POINTS_PER_CELL, fine_period, range_response
from gdss_radar.waveform.quality import fine_grid
from hardware.arrays import IndexArray, RealArray
from hardware.errors import RunError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CLOSE_UP_CELLS = 2


def pyplot() -> ModuleType:
    try:
        return importlib.import_module("matplotlib.pyplot")
    except ImportError:
        raise RunError("plots need matplotlib: run `pip install matplotlib`") from None


def draw_map(levels: RangeVelocityMap, detections: list[Detection], axes: "Axes | None") -> "Axes":
    axes = axes or pyplot().subplots(layout="constrained")[1]
    top_db = max(20.0, float(levels.level_db.max()))
    image = axes.pcolormesh(levels.range_m, levels.velocity_mps, levels.level_db, vmin=0, vmax=top_db)
    axes.figure.colorbar(image, ax=axes, label="dB over noise")
    positions = [found.range_m for found in detections], [found.velocity_mps for found in detections]
    axes.scatter(*positions, s=120, facecolors="none", edgecolors="red")
    axes.set(xlabel="range (m)", ylabel="velocity (m/s)")
    return axes


def draw_spectrogram(
    power_db: RealArray, velocity_mps: RealArray, time_s: RealArray, step_s: float, axes: "Axes | None"
) -> "Axes":
    """Each column is `step_s` wide, so that gaps stay blank."""
    axes = axes or pyplot().subplots(layout="constrained")[1]
    before_gap = np.flatnonzero(np.abs(np.diff(time_s) - step_s) > step_s / 2)
    starts_s = np.insert(time_s - step_s / 2, before_gap + 1, time_s[before_gap] + step_s / 2)
    levels = np.insert(power_db, before_gap + 1, np.nan, axis=1)
    half_bin = (velocity_mps[1] - velocity_mps[0]) / 2
    edges = np.append(starts_s, time_s[-1] + step_s / 2), np.append(velocity_mps, velocity_mps[-1] + 2 * half_bin)
    top_db = max(20.0, float(power_db.max()))
    image = axes.pcolormesh(edges[0], edges[1] - half_bin, levels, vmin=0, vmax=top_db, rasterized=True)
    axes.figure.colorbar(image, ax=axes, label="dB over noise")
    axes.set(xlabel="time (s)", ylabel="velocity (m/s)")
    return axes


def ambiguity_figure(code: IndexArray, title: str) -> "Figure":
    """|A| of a code (N_t, N_f): the whole plane, contours of the main lobe, and its cuts beside the sinc."""
    grid = fine_grid(code.shape)
    half = np.fft.fftshift(grid.magnitude(code), axes=1)[:, 1:]
    magnitude = np.vstack([half[:0:-1, ::-1], half]).T
    delay = np.concatenate([-grid.delay_cells[:0:-1], grid.delay_cells])
    doppler = np.fft.fftshift(grid.doppler_cells)[1:]
    near_delay, near_doppler = np.abs(delay) <= _CLOSE_UP_CELLS, np.abs(doppler) <= _CLOSE_UP_CELLS

    figure, ((plane, lobe), cuts) = pyplot().subplots(2, 2, figsize=(10, 8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    image = plane.pcolormesh(delay, doppler, 20 * np.log10(magnitude + 1e-6), vmin=-30, vmax=0, rasterized=True)
    figure.colorbar(image, ax=plane, label="|A| (dB)")
    close_up = magnitude[np.ix_(near_doppler, near_delay)]
    lobe.clabel(lobe.contour(delay[near_delay], doppler[near_doppler], close_up, np.arange(0.1, 1, 0.1)))
    for axes in (plane, lobe):
        axes.set(xlabel="delay (cells)", ylabel="Doppler (cells)")
    cells = delay[near_delay]
    middle = len(cells) // 2
    for axes, cut, name in zip(cuts, (close_up[middle], close_up[:, middle]), ("delay", "Doppler"), strict=True):
        axes.plot(cells, cut, label="|A|")
        axes.plot(cells, np.abs(np.sinc(cells)), "--", label="|sinc|")
        axes.set(xlabel=f"{name} (cells)")
        axes.legend()
    return figure


def continuous_figure(code: IndexArray, title: str) -> "Figure":
    """A continuous code (N_t, N_f): its power over one period, its range response and its spectrum."""
    rows, columns = code.shape
    period = fine_period(code)
    response = range_response(period)
    lines = np.arange(-(columns // 2 + 2) * rows, (columns - columns // 2 + 1) * rows + 1)
    spectrum = np.abs(np.fft.fft(period, norm="forward")[lines])
    curves = [
        (np.linspace(0, rows, len(period), endpoint=False), np.abs(period), "time (slots)", "power over average", -15),
        (np.arange(len(response)) / POINTS_PER_CELL, response, "delay (cells)", "range response", -45),
        (lines / rows, spectrum, "frequency (subcarriers)", "share of the power", -60),
    ]
    figure, panels = pyplot().subplots(3, figsize=(10, 8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for axes, (across, amplitude, across_label, name, floor_db) in zip(panels, curves, strict=True):
        axes.plot(across, np.maximum(20 * np.log10(amplitude + 1e-6), floor_db), linewidth=1)
        axes.set(xlabel=across_label, ylabel=f"{name} (dB)")
        axes.grid()
    return figure

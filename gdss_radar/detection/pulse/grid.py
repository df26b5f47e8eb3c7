"""What pulse mode works out once: the grids, the blocks and the leakage's subspace."""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.fitting.bar import Bar, bar_for
from gdss_radar.detection.fitting.window import Window
from gdss_radar.detection.pulse.ambiguity import GROUP, POINTS_PER_CELL, WideMap, narrow_map, wide_map
from gdss_radar.detection.pulse.cancellation import LOCAL_BLOCKS, Blocks, Residual
from gdss_radar.detection.pulse.cfar import CANDIDATE, Delays
from gdss_radar.detection.pulse.echo_model import EchoModel, planar_polynomials
from gdss_radar.detection.pulse.joint_fit import Group, empty_group
from gdss_radar.detection.pulse.scan import Maps, scan_window
from gdss_radar.framing.options import Options
from gdss_radar.numerics.fft import Plan, plan
from gdss_radar.numerics.lanes import LANES, RowArray, aligned_zeros, to_rows
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, IndexArray, RealArray

# With more Doppler rows than this, the wide map is the cheaper one.
_MOST_ROWS = 32
# Fitted beyond `max_targets`, for residue and for echoes outside the window. Each costs time in a full frame.
_SPARE_ECHOES = 12
# In pulse durations: how far from a loud stretch's middle its echo is looked for. Less would miss it more often.
_NEARBY = 0.3


class Rules(NamedTuple):
    bar: Bar
    """Before a frame's scale."""
    outside_factor: float
    max_doppler: float
    most_echoes: int
    model_floor: float
    pulse_length: float
    local_samples: float
    noise_total: float
    """What `scan_window` gives for noise of unit variance."""
    noise_cancelled: float
    """The part of that which goes with the leakage."""


class Search(NamedTuple):
    """All that the steps need, including room to work in. One thread uses it at a time."""

    rules: Rules
    model: EchoModel
    ones: RowArray
    """Shape (2, rows): DC as the data holds it, before and after the leakage is projected out."""
    blocks: Blocks
    delays: Delays
    maps: Maps
    everywhere: WideMap
    everywhere_peak: RealArray
    doppler_plan: Plan
    group: Group
    changed: IndexArray
    best: IndexArray
    candidates: np.ndarray
    before: RealArray
    """Shape (most echoes + 1, 2): the positions of the echoes of the PRI before, and then NaN."""


def build_search(window: Window, options: Options) -> Search:
    """For PRIs with no leakage to cancel."""
    template = window.template
    rows = -(-window.width // LANES)
    mask = aligned_zeros(rows * LANES, np.float32)
    mask[window.first : window.width] = 1
    cells = float(template.delay_cell), 1 / template.duration
    model = EchoModel(
        planar_polynomials(template), mask, aligned_zeros((0, 0)), template.centre, *cells, *window.delay_limits
    )

    block_rows = max(1, round(template.duration / (LOCAL_BLOCKS - 1) / LANES))
    blocks = _blocks(window, mask, block_rows)
    maps, delays = _maps(window)
    everywhere, everywhere_delays = wide_map(template, window.width, 0.5)
    rules = Rules(
        bar=bar_for(window, options),
        outside_factor=window.outside_factor,
        max_doppler=float(window.max_doppler),
        most_echoes=options.max_targets + _SPARE_ECHOES,
        model_floor=template.model_floor,
        pulse_length=float(template.length),
        local_samples=float(min(LOCAL_BLOCKS * block_rows * LANES, window.width - window.first)),
        noise_total=float(window.visible(delays).sum()),
        noise_cancelled=0.0,
    )
    return Search(
        rules,
        model,
        to_rows(np.array([mask, mask])),
        blocks,
        _axis(window, delays, blocks.edges),
        maps,
        everywhere,
        np.zeros(len(everywhere_delays), np.float32),
        plan(max(1.5 * template.width, template.width + 2 * LANES)),
        empty_group(rows),
        changed=np.zeros(2, np.intp),
        best=np.zeros(len(delays) // LANES, np.intp),
        candidates=np.zeros(len(delays) // LANES, CANDIDATE),
        before=np.full((rules.most_echoes + 1, 2), np.nan),
    )


def with_leakage(search: Search, window: Window, delay: float | None) -> Search:
    """The same for PRIs with leakage at `delay`, or with none. It takes over the room to work in."""
    mask = search.model.mask
    basis = np.zeros((0, 0), complex) if delay is None else leakage_basis(window.template, window.width, delay)
    whole = np.zeros((len(basis) + 2, len(mask)), np.complex64)
    whole[2:, : basis.shape[1]] = basis
    whole[:2] = mask, mask - mask @ whole[2:].conj().T @ whole[2:]
    rows = to_rows(whole)
    cancelled = sum(scan_window(search.maps, Residual(vector, np.array([0, len(vector)]))) for vector in rows[2:])
    return search._replace(
        rules=search.rules._replace(noise_cancelled=float(cancelled)),
        model=search.model._replace(leakage=to_rows(basis)),
        ones=rows[:2],
    )


def leakage_basis(template: Template, width: int, delay: float) -> ComplexArray:
    """Orthonormal rows (m, n) that span leakage at `delay`.

    Beside the pulse they cover its slopes and its nearest copies, which filters and reflections add.
    """
    count = min(template.width, width)
    copies = template.placed(delay + max(2.0, template.delay_cell) * np.linspace(-1, 1, 5), count)
    pulse, slope = copies[2]
    doppler_slope = pulse * (np.arange(count) - template.centre) / template.duration
    return np.linalg.qr(np.vstack([copies[:, 0], slope, doppler_slope]).T)[0].T


def _blocks(window: Window, mask: RealArray, block_rows: int) -> Blocks:
    """Presummed that are only partly looked at join their neighbours."""
    first_whole, end_whole = -(-window.first // LANES), window.width // LANES
    inner = range(first_whole + block_rows, end_whole - block_rows + 1, block_rows)
    edges = np.array([window.first // LANES, *inner, len(mask) // LANES])
    shares, count, side = 1 / np.add.reduceat(mask, edges[:-1] * LANES), len(edges) - 1, LOCAL_BLOCKS // 2
    padded, local, local_shares = np.zeros((3, count + LOCAL_BLOCKS + LANES), np.float32)
    local_shares[:count] = 1 / np.convolve(np.ones(count), np.ones(LOCAL_BLOCKS))[side : side + count]
    return Blocks(
        edges, shares, np.zeros(count, np.complex64), padded[side : side + count], local[:count], local_shares, padded
    )


def _maps(window: Window) -> tuple[Maps, RealArray]:
    template = window.template
    rows = max(1, math.ceil(2 * window.max_doppler * template.duration * POINTS_PER_CELL))
    dopplers = window.max_doppler * ((2 * np.arange(rows) + 1) / rows - 1) if rows <= _MOST_ROWS else np.zeros(0)
    narrow, narrow_delays = narrow_map(template, window.width, dopplers, POINTS_PER_CELL)
    reach = math.ceil(_NEARBY * template.duration)
    nearby, _ = narrow_map(template, min(window.width, 2 * reach + LANES), dopplers, POINTS_PER_CELL)
    wide, wide_delays = wide_map(template, window.width, window.max_doppler)
    delays = narrow_delays if len(dopplers) else wide_delays
    work_rows = max(
        len(narrow.forward.twiddles) + len(narrow.inverse.twiddles), len(wide.roots), template.width + LANES
    )
    lines = np.zeros((wide.stride, len(wide.roots) // wide.stride + LANES + 1), np.complex64)
    peak, totals = aligned_zeros(len(delays), np.float32), np.zeros(len(wide_delays) // GROUP)
    return Maps(narrow, nearby, reach, wide, aligned_zeros(2 * work_rows), lines, peak, totals), delays


def _axis(window: Window, delays: RealArray, edges: IndexArray) -> Delays:
    step = float(delays[1] - delays[0])
    blocks = np.searchsorted(edges[1:-1] * LANES, delays + window.template.centre, side="right")
    weights, overlap_rows = window.search_weights(delays, window.visible(delays)), window.template.width / step / LANES
    return Delays(float(delays[0]), step, weights, window.delay_factors(delays), blocks, math.ceil(overlap_rows))

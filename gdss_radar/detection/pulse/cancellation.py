"""One PRI from which DC, the leakage and echoes are subtracted, and the power that is left along it."""

from typing import NamedTuple

from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import LANES, RowArray, load, power, spread, store, total
from gdss_radar.numerics.matrices import squared
from gdss_radar.numerics.ragged import load_some
from hardware.arrays import ComplexArray, IndexArray, RealArray

LOCAL_BLOCKS = 5
"""About a pulse's length. Fewer would follow short bursts more closely, and measure their level less well."""
# Single precision leaves this share of a block's DC power behind when that is taken from its whole power.
_ROUNDING = 1e-6


class Residual(NamedTuple):
    rows: RowArray
    changed: IndexArray
    """Shape (2,): the first row that has changed since the last map, and the end."""


class Blocks(NamedTuple):
    """The PRI in stretches of about a quarter of the pulse. Arrays have a value for each."""

    edges: IndexArray
    """Each one's first row, and the last one's end."""
    shares: RealArray
    """One over the number of samples that are looked at."""
    mean: ComplexArray
    power: RealArray
    """Per sample, without DC."""
    local: RealArray
    """The mean `power` of the `LOCAL_BLOCKS` around it. There is room for whole lanes after it."""
    local_shares: RealArray
    """One over their number, up to whole lanes."""
    padded_power: RealArray
    """`power` itself, with zeros for the blocks beyond both ends."""


@inlined
def mark_changed(residual: Residual, first: int, end: int) -> None:
    residual.changed[0], residual.changed[1] = min(residual.changed[0], first), max(residual.changed[1], end)


@lean_kernel
def fill(residual: Residual, samples: ComplexArray, mask: RealArray) -> float:
    """Starts on `samples` (width,), and gives the energy of those that `mask` lets through."""
    energy = spread(0.0)
    for row in range(len(residual.rows)):
        values = load_some(samples, row * LANES) * load(mask, row * LANES)
        store(residual.rows, row, values)
        energy += power(values)
    residual.changed[0], residual.changed[1] = 0, len(residual.rows)
    return total(energy)


@lean_kernel
def remove_dc(residual: Residual, blocks: Blocks, constant: RowArray, floor: float, duration: float) -> float:
    """Measures the blocks, subtracts DC as a multiple of `constant`, and gives the usual power per sample.

        DC = Σ_b w_b · mean_b / Σ_b w_b,   usual = 1 / mean(w_b),   w_b = 1 / (variance_b + `floor`)

    Blocks that hold an echo so count for little in both.
    """
    count = len(blocks.shares)
    weights, weighted = 0.0, 0j
    for block in range(count):
        sums, powers = spread(0j), spread(0.0)
        for row in range(blocks.edges[block], blocks.edges[block + 1]):
            values = load(residual.rows, row)
            sums, powers = sums + values, powers + power(values)
        share = blocks.shares[block]
        mean, whole = total(sums * share), total(powers) * share
        variance = max(whole - squared(mean), _ROUNDING * whole)
        blocks.mean[block], blocks.power[block] = mean, variance
        weight = 1 / (variance + floor)
        weights, weighted = weights + weight, weighted + mean * weight
    dc, usual = weighted * (1 / weights), count / weights

    # A smaller offset adds less to any echo than the noise does.
    if squared(dc) * duration > usual:
        for row in range(len(residual.rows)):
            store(residual.rows, row, load(residual.rows, row) - dc * load(constant, row))
        mark_changed(residual, 0, len(residual.rows))
    for block in range(count):
        blocks.power[block] += squared(blocks.mean[block] - dc)
    for first in range(0, count, LANES):
        around = spread(0.0)
        for offset in range(LOCAL_BLOCKS):
            around += load(blocks.padded_power, first + offset)
        store(blocks.local, first, around * load(blocks.local_shares, first))
    return usual

"""A message as the cyclic buffer that carries it."""

import numpy as np

from gdss_radar.link.coding import encode
from gdss_radar.link.grid import Grid
from gdss_radar.link.packets import to_packets
from hardware.arrays import ComplexArray


def symbols_of(grid: Grid, message: bytes) -> ComplexArray:
    """Shape (cycles, K). Each packet begins a cycle, and repeats itself to the end of its last."""
    shape = grid.packet_cycles, len(grid.chips)
    return np.concatenate([np.resize(encode(packet), shape) for packet in to_packets(message)])


def modulate(grid: Grid, message: bytes) -> ComplexArray:
    """Every packet once, of shape (cycles · cycle,)."""
    width = grid.chips.shape[1]
    data = grid.pilot[:width] + symbols_of(grid, message) @ grid.chips
    data /= np.maximum(np.abs(data) / grid.peak, 1)
    cycles = np.tile(grid.pilot, (len(data), 1))
    cycles[:, :width] = data
    return cycles.ravel()

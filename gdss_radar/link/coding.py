"""A packet as QPSK symbols: convolutional code → interleaver → scrambler, behind a sync word. And back.

The code is the usual one of rate ½ and constraint length 7, with generators 171 and 133 (octal).
"""

import hashlib

import numpy as np

from gdss_radar.link.grid import PACKET_SYMBOLS
from gdss_radar.link.packets import PACKET_BYTES
from gdss_radar.numerics.kernels import kernel
from hardware.arrays import ComplexArray, IndexArray, RealArray

_SYNC_SYMBOLS = 32
_STEPS = PACKET_SYMBOLS - _SYNC_SYMBOLS  # The packet's bits, and zeros that bring the encoder back to its start.
_MEMORY = 6
_TAPS = np.array([[1, 1, 1, 1, 0, 0, 1], [1, 0, 1, 1, 0, 1, 1]])
# Neighbours in the code go to other cycles and subcarriers, so that neither a burst nor a fade takes a run of them.
_PLACES = 2 * _SYNC_SYMBOLS + np.arange(2 * _STEPS) * 757 % (2 * _STEPS)
# Whatever the message, the signal looks like noise. Where there are no coded bits, these are the sync word.
_SCRAMBLER = 1.0 - 2 * np.unpackbits(np.frombuffer(hashlib.shake_128(b"gdss").digest(PACKET_SYMBOLS // 4), np.uint8))
_SYNC_WORD = _SCRAMBLER[: 2 * _SYNC_SYMBOLS].view(complex)
_LEAST_SYNC_MATCH = 0.45  # Chance gives 0.125 rms, and the weakest packet that can be decoded 0.7.
_REGISTERS = (np.arange(2 << _MEMORY)[:, None] >> np.arange(_MEMORY + 1)) & 1
_SIGNS = (1 - 2 * (_REGISTERS @ _TAPS.T % 2)).astype(np.float32)
"""Shape (128, 2): what the encoder sends for each content of its register, whose lowest bit is the newest."""


def encode(packet: bytes) -> ComplexArray:
    """Shape (PACKET_SYMBOLS,), each of magnitude one."""
    bits = np.unpackbits(np.frombuffer(packet, np.uint8), count=_STEPS)
    coded = np.column_stack([np.convolve(bits, taps)[:_STEPS] % 2 for taps in _TAPS])
    signs = _SCRAMBLER.copy()
    signs[_PLACES] *= 1 - 2 * coded.ravel()
    return signs.view(complex) / np.sqrt(2)


def starts_packet(soft: ComplexArray) -> bool:
    """Whether these soft symbols begin with the sync word."""
    first = soft[:_SYNC_SYMBOLS]
    return np.vdot(_SYNC_WORD, first).real > _LEAST_SYNC_MATCH * np.linalg.norm(_SYNC_WORD) * np.linalg.norm(first)


def decode(soft: ComplexArray) -> bytes:
    """The likeliest packet. I and Q of `soft` (PACKET_SYMBOLS,) are log-likelihood ratios, in any one unit."""
    ratios = (soft.astype(complex).view(float) * _SCRAMBLER)[_PLACES]
    bits = _viterbi(ratios.reshape(_STEPS, 2), _SIGNS)
    return np.packbits(bits[: 8 * PACKET_BYTES]).tobytes()


@kernel
def _viterbi(ratios: RealArray, signs: RealArray) -> IndexArray:
    """The bits, from state zero to state zero, whose `signs` have the largest product with `ratios` (steps, 2)."""
    steps, states = len(ratios), len(signs) // 2
    score, oldest, bits = np.empty((2, states)), np.empty((steps, states), np.bool_), np.empty(steps, np.intp)
    for state in range(states):
        score[0, state] = -np.inf if state else 0.0
    for step in range(steps):
        first, second, now = ratios[step, 0], ratios[step, 1], step % 2
        for state in range(states):
            other = state + states
            zero = score[now, state >> 1] + first * signs[state, 0] + second * signs[state, 1]
            one = score[now, other >> 1] + first * signs[other, 0] + second * signs[other, 1]
            score[1 - now, state], oldest[step, state] = max(zero, one), one > zero
    state = 0
    for step in range(steps - 1, -1, -1):
        bits[step] = state & 1
        state = (state + states * oldest[step, state]) >> 1
    return bits

"""Finds spreading codes. Each search yields its best code so far once per step."""

import math
from collections.abc import Iterator

import numpy as np

from gdss_radar.waveform.quality import MAX_SINC_ERROR, AmbiguityGrid, Quality, fine_grid
from hardware.radio import Array

_FIRST_TEMPERATURE_DB = 0.25
_LAST_TEMPERATURE_DB = 0.08
_SINC_ERROR_AIM = 0.4 * MAX_SINC_ERROR
_DB_PER_SINC_ERROR = 100
_COARSE_GRID_SLACK_DB = 0.1


def screen(shape: tuple[int, int], steps: int, seed: int) -> Iterator[Array]:
    """The paper's step 1: draws random codes and keeps the one closest to the 2D sinc."""
    random = np.random.default_rng(seed)
    grid = _coarse_grid(shape)
    best_error = math.inf
    for _ in range(steps):
        code = random.choice([-1, 1], shape)
        if (error := grid.quality(code).sinc_error) < best_error:
            best, best_error = code, error
        yield best


def anneal(shape: tuple[int, int], steps: int, seed: int) -> Iterator[Array]:
    """Simulated annealing, a chip at a time, on the peak sidelobe and the distance from the 2D sinc."""
    random = np.random.default_rng(seed)
    coarse, fine = _coarse_grid(shape), fine_grid(shape)
    best = code = random.choice([-1, 1], shape)
    cost_db, best_cost_db = _cost_db(coarse.quality(code)), _cost_db(fine.quality(code))
    for step in range(steps):
        temperature_db = _FIRST_TEMPERATURE_DB * (_LAST_TEMPERATURE_DB / _FIRST_TEMPERATURE_DB) ** (step / steps)
        trial = code.copy()
        trial.flat[random.integers(trial.size)] *= -1
        trial_cost_db = _cost_db(coarse.quality(trial))
        if trial_cost_db < cost_db + temperature_db * random.exponential():
            code, cost_db = trial, trial_cost_db
            # A sidelobe can hide between the coarse grid's points, so a record is confirmed on the fine one.
            if cost_db < best_cost_db - _COARSE_GRID_SLACK_DB:
                confirmed_db = _cost_db(fine.quality(code))
                if confirmed_db < best_cost_db:
                    best, best_cost_db = code, confirmed_db
        yield best


def _coarse_grid(shape: tuple[int, int]) -> AmbiguityGrid:
    return AmbiguityGrid(shape, delay_points=4, doppler_points=3)


def _cost_db(quality: Quality) -> float:
    return quality.peak_sidelobe_db + _DB_PER_SINC_ERROR * max(0.0, quality.sinc_error - _SINC_ERROR_AIM)

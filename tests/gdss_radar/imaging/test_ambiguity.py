import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

from gdss_radar import InputError, ambiguity


def summed(received, pulse, delay, doppler):
    return sum(
        received[j] * np.conj(pulse[j - delay]) * np.exp(-2j * np.pi * doppler * j / len(received))
        for j in range(len(received))
        if 0 <= j - delay < len(pulse)
    )


@given(st.integers(1, 12), st.integers(1, 14), st.none() | st.lists(st.integers(-20, 20), min_size=1, max_size=4))
def test_it_is_the_papers_sum(period, length, delays):
    random = np.random.default_rng(period + length)
    received, pulse = noise(random, period).astype(">c16"), noise(random, length)
    direct = [[summed(received, pulse, delay, k) for k in range(period)] for delay in delays or range(period)]
    np.testing.assert_allclose(ambiguity(received, pulse, delays), direct, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.ones((4, 2)), [1]), r"received must be numbers of shape \(n,\)"),
        (([1, 2], []), "pulse must be numbers"),
        (([1, 2], "paper"), "pulse must be numbers"),
        (([1, [2]], [1]), "unequal length"),
        (([1, np.nan], [1]), "finite"),
        (([1, 2], [1], [0.5]), "whole numbers"),
        ((np.ones(100_000), [1]), "pass one PRI"),
    ],
)
def test_wrong_arguments_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        ambiguity(*arguments)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The intervals against SciPy's exact ones, and their coverage when errors cluster."""

import numpy as np
import pytest
from gnuradio.mccdma.sweep.interval import interval
from gnuradio.mccdma.sweep.job import Tally
from scipy import special


@pytest.mark.parametrize("errors, packets", [(0, 10), (0, 10**9), (1, 100), (5, 100), (50, 100),
                                             (100, 10**6), (99, 100), (20, 20)])
def test_single_trials_give_clopper_pearson(errors, packets):
    low, high = interval(Tally(packets, errors, errors), packets)
    right = packets - errors
    exact_low = special.betaincinv(errors, right + 1, 0.025) if errors else 0
    exact_high = special.betaincinv(errors + 1, right, 0.975) if right else 1
    assert (low, high) == pytest.approx((exact_low, exact_high), abs=0.01 * (high - low))


def test_no_errors_bound_only_the_share_of_bad_draws():
    assert interval(Tally(512_000, 0, 0), 1000) == pytest.approx((0, 3.68e-3), rel=0.01)


def test_one_draw_says_next_to_nothing():
    low, high = interval(Tally(512, 50, 2500), 1)
    assert low < 1e-3 and high > 0.9


def rayleigh(rng, shape):
    return special.erfc(np.sqrt(100 * rng.exponential(size=shape))) / 2


CHANNELS = {  # the error rate of each draw, and its mean
    "steady": (lambda rng, shape: np.full(shape, 1e-3), 1e-3),
    "flat fading": (rayleigh, (1 - np.sqrt(100 / 101)) / 2),
    "failing codewords": (lambda rng, shape: 0.2 * (rng.random(shape) < 0.005), 1e-3),
}


@pytest.mark.parametrize("draws", [5, 100, 2000])
@pytest.mark.parametrize("channel", CHANNELS)
def test_coverage(channel, draws):
    rates, truth = CHANNELS[channel]
    rng = np.random.default_rng(1)
    errors = rng.binomial(512, rates(rng, (500, draws)))
    low, high = np.transpose([interval(Tally(512 * draws, row.sum(), row @ row), draws)
                              for row in errors])
    assert np.mean((low <= truth) & (truth <= high)) > 0.93  # 95% less two standard errors
    if draws == 2000:
        assert np.mean(high - low) < 1.6 * 2 * 1.96 * np.std(errors.mean(axis=1) / 512)

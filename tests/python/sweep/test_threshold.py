# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for 1% loss, on curves whose answer is known."""

import math

import numpy as np
import pytest
from gnuradio.mccdma.sweep import Sweep, threshold
from gnuradio.mccdma.sweep.job import Job, Point, Tally

JOB = Job("per", {}, 0, False, 1, None, 1, "")


def search(curve, errors=100, seed=1):
    """As in the simulator, a draw is the same at every point. Returns the draws spent too."""
    luck, spent = np.random.default_rng(seed).random(100 * errors), []

    def probe(x, wanted):
        lost = np.cumsum(luck[:100 * wanted] < curve(x))
        draws = min(max(np.searchsorted(lost, wanted) + 1, 16), lost.size)
        spent.append(draws)
        count = lost[draws - 1]
        return Sweep(JOB, "", [Point(x, draws, {"packets": Tally(draws, count, count)})])

    return threshold.find(probe, errors, 0.01), sum(spent)


def rayleigh(x):
    return -math.expm1(-10**((3 - x) / 10))


def waterfall(middle):
    return lambda x: math.erfc((x - middle) / 0.15 / math.sqrt(2)) / 2


@pytest.mark.parametrize("curve, answer, widest", [
    (rayleigh, 3 - 10 * math.log10(-math.log(0.99)), 1.5),
    (waterfall(3), 3 + 0.15 * 2.3263, 0.05), (waterfall(-13.3), -13.3 + 0.15 * 2.3263, 0.05)])
def test_the_margin_holds_the_answer_and_few_draws_are_spent(curve, answer, widest):
    runs = [search(curve, seed=seed) for seed in range(40)]
    assert sum(abs(found.db - answer) <= found.margin_db for found, _ in runs) >= 36
    assert np.median([found.margin_db for found, _ in runs]) < widest
    assert np.mean([draws for _, draws in runs]) < 5 * 10_000


@pytest.mark.parametrize("floor, reached", [(0.003, True), (0.03, False), (1, False)])
def test_a_floor_is_reported(floor, reached):
    found, _ = search(lambda x: max(rayleigh(x), floor))
    assert math.isfinite(found.db) == reached
    assert found.floor == pytest.approx(floor, rel=0.4)


def test_few_errors_give_a_wide_margin():
    assert min(search(rayleigh, errors=4, seed=seed)[0].margin_db for seed in range(40)) > 1


def test_a_cliff_with_no_errors_beyond_it_is_found():
    found, _ = search(lambda x: x < 7.3)
    assert found.db == pytest.approx(7.3, abs=threshold.FINEST_DB)

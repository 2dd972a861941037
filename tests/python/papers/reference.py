# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the tables of tests/models, and compares with them, allowing for both sampling errors."""

import math
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio import mccdma

sys.path.append(str(Path(__file__).resolve().parents[2] / "models"))
import table  # noqa: E402

SIGMAS = 4  # a sound comparison fails about once in 15,000 seeds


def rows(name, **wanted):
    """A table's rows, or those with the values wanted. The columns are their attributes."""
    found = [SimpleNamespace(**row) for row in map(table.parsed, table.read_text(name))
             if wanted.items() <= row.items()]
    assert found, f"{name} has no row with {wanted}"
    return found


def each_row(name, **wanted):
    """Runs a test for each of those rows."""
    return pytest.mark.parametrize("row", rows(name, **wanted),
                                   ids=lambda row: "-".join(map(str, vars(row).values())))


def spread_of_a_draw(settings, x, draws, tally, seed):
    """The mean and the standard deviation of the error rate within one channel draw."""
    simulation = mccdma.simulation(settings, "ber", theory=tally != "bits")
    trials, errors, squares = simulation.run(x, seed, 0, draws)[tally]
    variance = (squares - errors**2 / draws) / (draws - 1)
    return errors / trials, math.sqrt(variance) / (trials / draws)


def assert_agrees(scheme, overrides, x, rate, their_draws, *, draws=None, digits=2, tally="bits",
                  seed=1):
    """`rate` was measured over `their_draws` channel draws and rounded to `digits` digits.

    Errors cluster within a draw, so both standard errors come from the spread between our draws.
    That holds if the other model's draw has as many bits as ours. Pass math.inf for a closed form.
    """
    draws = draws or their_draws
    settings = mccdma.paper_settings(scheme).changed(overrides)
    ours, spread = spread_of_a_draw(settings, x, draws, tally, seed)
    rounding = 0.5 * 10 ** (math.floor(math.log10(rate)) + 1 - digits)
    allowed = SIGMAS * spread * math.sqrt(1 / draws + 1 / their_draws) + rounding
    assert allowed < rate, f"too few draws to tell {rate:.2e} from no errors at all"
    assert abs(ours - rate) <= allowed, (
        f"{scheme} {overrides} at {x} dB: {ours:.3e}, not {rate:.3e} +- {allowed:.1e}")

# SPDX-License-Identifier: GPL-3.0-or-later
"""The code-select scheme in D'Amours and Dahmane's set-up.

The reference numbers are not the paper's, nor this code's. They come from
tests/models/code_select.py, whose draws also hold one period from each user.
"""

import math

import pytest
from gnuradio import mccdma
from reference import assert_agrees, each_row

ASSIGNMENTS = ("conventional", "parity", "permutation")
FLAT = {"family": "hadamard", "paths": 1, "delay_spread": 0, "users": 1}


def flat(tx_antennas, rx_antennas, assignment, **more):
    return {**FLAT, "tx_antennas": tx_antennas, "rx_antennas": rx_antennas,
            "assignment": assignment, **more}


def run(at, draws, theory=False, **settings):
    return mccdma.ber("code-select", at, settings, draws=draws, theory=theory)


def combined(snr, branches):
    """BPSK after maximal-ratio combining of independent Rayleigh branches."""
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    return p**branches * sum(math.comb(branches - 1 + k, k) * (1 - p)**k for k in range(branches))


def test_the_set_up_is_the_papers():
    settings = mccdma.paper_settings("code-select").to_dict()
    keys = ("tx_antennas", "rx_antennas", "users", "paths", "family", "detector")
    assert [str(settings[key]) for key in keys] == ["4", "4", "4", "6", "gold", "paper"]
    assert run([2], 16).trials[0] == 16 * 4 * 4


@each_row("code_select.errors")
def test_bit_error_rates(row):
    settings = {key: getattr(row, key) for key in (
        "assignment", "family", "tx_antennas", "rx_antennas", "users", "nmse", "correlation")}
    settings.update({"paths": 1, "delay_spread": 0} if row.paths == 1 else {"paths": row.paths})
    bits = row.draws * row.users * row.tx_antennas
    assert_agrees("code-select", settings, row.ebn0, row.errors / bits, row.draws,
                  draws=row.test_draws, digits=9)


def test_ml_beats_the_papers_detector_on_hadamard_codes():
    ml, paper = (run([6], 2000, assignment="conventional", family="hadamard", detector=name)
                 for name in ("ml", "paper"))
    assert ml.high[0] < paper.low[0]


@pytest.mark.parametrize("tx, rx, users", [(2, 1, 1), (3, 2, 4)])
@pytest.mark.parametrize("tally", ["bits", "bound"])
def test_conventional_spreading_against_the_diversity_formula(tx, rx, users, tally):
    assert_agrees("code-select", flat(tx, rx, "conventional", users=users), 0, combined(1, rx),
                  math.inf, draws=3000, digits=9, tally=tally)


@pytest.mark.parametrize("assignment", ["parity", "permutation"])
def test_the_union_bound_against_its_closed_form(assignment):
    """With two unfaded antennas, the other coset is at right angles and the complement opposite."""
    def tail(energy):
        return math.erfc(math.sqrt(energy)) / 2

    sweep = run([0], 16, True, **flat(2, 2, assignment, paths=0))
    assert sweep.others["bound"][0] == pytest.approx(tail(2), rel=1e-4)
    assert sweep.others["union"][0] == pytest.approx(tail(2) + tail(4), rel=1e-4)


@pytest.mark.parametrize("assignment", ASSIGNMENTS[1:])
def test_the_bounds_enclose_the_count(assignment):
    sweep = run([6], 8000, True, **flat(3, 1, assignment))
    assert sweep.others["bound"][0] < sweep.low[0] < sweep.high[0] < sweep.others["union"][0]


def test_scramblers_make_room_for_more_users_than_gold_codes_do():
    with pytest.raises(ValueError, match="users must be at most 4"):
        run([8], 16, users=8)
    assert run([8], 400, users=8, family="scrambled").high[0] < 1e-2

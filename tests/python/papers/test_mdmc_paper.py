# SPDX-License-Identifier: GPL-3.0-or-later
"""The mdmc scheme in Kim's set-up.

The reference numbers are not the paper's, nor this code's. They come from a separate NumPy model of
the same system, with 10,000 channel draws a point.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import mdmc
from gnuradio.mccdma.figures.study import Study
from reference import assert_agrees

DRAWS = 10000
RECEIVERS = {"conventional": {"detector": "conventional"}, "sml": {"detector": "sml"},
             "multistage": {"detector": "multistage"}, "vsf": {"signalling": "vsf"}}
DELAYS = {"fractional": {}, "chip": {"delays": "whole", "spacing": 1}}

# For the delays, users, Eb/N0 and our draws: the bit errors of each receiver.
ERRORS = {
    ("fractional", 20, math.inf, 1500): [6425, 3545, 1772, 1522],
    ("fractional", 40, math.inf, 500): [23270, 17198, 12763, 6189],
    ("fractional", 1, 0, 1000): [88713, 85281, 80649, 27978],
    ("fractional", 1, 4, 2000): [22869, 17043, 12444, 5769],
    ("fractional", 1, 8, 4000): [4341, 2249, 885, 841],
    ("chip", 1, math.inf, 10000): [3162, 1834, 383, 226],
    ("chip", 10, math.inf, 4000): [9187, 5879, 2054, 1475],
}


def run(x=math.inf, draws=1000, theory=False, **settings):
    return mccdma.ber("mdmc", [x], settings, draws=draws, theory=theory)


@pytest.mark.parametrize("delays, users, x, draws", ERRORS)
def test_bit_error_rates(delays, users, x, draws):
    for name, errors in zip(RECEIVERS, ERRORS[delays, users, x, draws]):
        settings = {"users": users, **DELAYS[delays], **RECEIVERS[name]}
        bits = DRAWS * (64 if name == "vsf" else 72)
        assert_agrees("mdmc", settings, x, errors / bits, DRAWS, draws=draws, digits=9)


@pytest.mark.parametrize("detector, counted, predicted",
                         [("conventional", 1.6e-2, 2.2e-2), ("sml", 8.6e-3, 1.1e-2)])
def test_symbol_error_rates_and_their_analysis(detector, counted, predicted):
    settings = {"users": 20, "detector": detector}
    for tally, rate in {"symbols": counted, f"{detector}_symbols": predicted}.items():
        assert_agrees("mdmc", settings, math.inf, rate, DRAWS, draws=1000, tally=tally)


def test_ten_users_meet_the_papers_target_only_with_fractional_delays():
    assert run(users=10, draws=5000).high[0] < 1e-3
    assert run(users=10, draws=2000, **DELAYS["chip"]).low[0] > 1e-3


def test_the_baseline_meets_that_target_too_and_wins_with_many_users():
    assert run(users=10, draws=5000, signalling="vsf").high[0] < 1e-3
    assert run(users=40, draws=600, signalling="vsf").high[0] < run(users=40, draws=600).low[0]


@pytest.mark.parametrize("settings", [{}, {"rx_antennas": 8}, {"doppler": 1e-6}])
def test_a_fractional_delay_costs_the_rake_nothing(settings):
    """One path gives the textbook rate of BPSK with maximal-ratio combining."""
    antennas = settings.get("rx_antennas", 2)
    snr = 4 / antennas
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    rate = p**antennas * sum(math.comb(antennas - 1 + k, k) * (1 - p)**k for k in range(antennas))
    assert_agrees("mdmc", {"signalling": "vsf", "paths": 1, **settings}, 10 * math.log10(snr), rate,
                  math.inf, draws=3000, digits=9)


@pytest.mark.parametrize("factor", [32, 64, 128])
def test_analysis_is_exact_in_white_noise(factor):
    sweep = run(4, 2000, True, paths=0, rx_antennas=1, detector="conventional",
                spreading_factor=factor)
    symbols = sweep.counting("symbols")
    assert symbols.trials[0] == 2000 * 18
    assert symbols.rate[0] == pytest.approx(sweep.others["conventional_symbols"][0],
                                            rel=4 / math.sqrt(symbols.errors[0]))


def test_echoes_beyond_the_rake_are_refused():
    with pytest.raises(ValueError, match="echoes of up to 41 chips, but the Rake reaches 32"):
        run(spacing=20)


def test_a_figure_over_users_holds_the_counts_of_each_point(tmp_path):
    figure = replace(mdmc.FIGURES[0], at=[10, 30], curves=mdmc.FIGURES[0].curves[:1], target=1e-2)
    (panel,) = Study(str(tmp_path), depth=0.02).panels("mdmc", figure)
    (series,) = panel.series
    again = run(users=30, detector="conventional", draws=series.columns["draws"][1], theory=True)
    assert np.array_equal(series.x, [10, 30]) and panel.y_label == "Symbol error rate"
    assert series.y[1] == again.others["symbols"][0]
    assert series.theory[1] == pytest.approx(again.others["conventional_symbols"][0])
    assert 10 < series.measures["users at 0.01"] < 30


@pytest.mark.parametrize("overrides, words", [
    ({"users": "3"}, "users is its x axis"), ({"fec": "conv"}, "only with fec=none")])
def test_settings_that_contradict_a_figure_are_refused(tmp_path, overrides, words):
    with pytest.raises(ValueError, match=words):
        Study(str(tmp_path), overrides).check("mdmc", mdmc.FIGURES[0])

# SPDX-License-Identifier: GPL-3.0-or-later
"""The mdmc scheme in Kim's set-up.

The reference numbers are not the paper's, nor this code's. They come from tests/models/mdmc.py.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import mdmc
from gnuradio.mccdma.figures.study import Study
from reference import assert_agrees, each_row, rows

RECEIVERS = {"conventional": {"detector": "conventional"}, "sml": {"detector": "sml"},
             "multistage": {"detector": "multistage"}, "vsf": {"signalling": "vsf"}}
DELAYS = {"fractional": {}, "chip": {"delays": "whole", "spacing": 1}}


def run(x=math.inf, draws=1000, theory=False, **settings):
    return mccdma.ber("mdmc", [x], settings, draws=draws, theory=theory)


@each_row("mdmc.errors")
def test_bit_error_rates(row):
    settings = {"users": row.users, **DELAYS[row.delays], **RECEIVERS[row.receiver]}
    bits = row.draws * (64 if row.receiver == "vsf" else 72)
    assert_agrees("mdmc", settings, row.ebn0, row.errors / bits, row.draws, draws=row.test_draws,
                  digits=9)


@pytest.mark.parametrize("detector", ["conventional", "sml"])
def test_symbol_error_rates_and_their_analysis(detector):
    for name, tally in {"mdmc.symbols": "symbols", "mdmc.analysis": f"{detector}_symbols"}.items():
        (row,) = rows(name, receiver=detector)
        assert_agrees("mdmc", {"users": row.users, "detector": detector}, math.inf, row.rate,
                      row.draws, draws=1000, tally=tally)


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

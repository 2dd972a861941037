# SPDX-License-Identifier: GPL-3.0-or-later
"""The mimo-sic scheme in Park and Lee's set-up.

The reference numbers are not the paper's, nor this code's. They come from
tests/models/mimo_sic.py, whose draws also hold 16 symbols.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import catalogue
from gnuradio.mccdma.figures.study import Study
from reference import assert_agrees, each_row

SISO = {"tx_antennas": 1, "rx_antennas": 1}


def run(at, draws, theory=False, **settings):
    return mccdma.ber("mimo-sic", at, settings, draws=draws, theory=theory)


@each_row("mimo_sic.errors")
def test_bit_error_rates(row):
    settings = {"tx_antennas": row.antennas, "rx_antennas": row.antennas, "power": row.power,
                "detector": row.detector, **({} if row.isolated else {"guard": 0})}
    assert_agrees("mimo-sic", settings, row.snr, row.errors / (256 * row.antennas * row.draws),
                  row.draws, draws=row.test_draws, digits=9)


def test_cancelling_across_codes_lowers_the_floor_as_the_paper_says():
    space, both = (run([40], 2000, detector=name).rate[0] for name in ("space", "two-stage"))
    assert space / both == pytest.approx(3.3, rel=0.15)  # four standard errors


def test_two_stage_allocation_gains_on_the_variable_ratio_as_the_paper_says():
    ratio, both = (run([15, 17.5], 2500, power=name).crossing(1e-3)
                   for name in ("variable-ratio", "two-stage"))
    assert ratio - both == pytest.approx(0.9, abs=0.35)


def test_the_group_detector_is_over_three_decibels_ahead_of_allocation():
    assert run([12.8], 300, detector="group").high[0] < 1e-3 < run(
        [15], 1000, power="two-stage").low[0]


def test_errors_rise_with_the_snr_only_without_a_guard():
    bare, guarded = (run([22, 40], 600, power="constant-ratio", guard=guard) for guard in (0, 2))
    assert bare.low[1] > 5 * bare.high[0]
    assert guarded.rate[1] < guarded.rate[0] < bare.rate[0]


@pytest.mark.parametrize("antennas, codes", [(1, 1), (2, 8), (4, 32)])
def test_the_snr_axis_against_a_closed_form(antennas, codes):
    """One sender on one Rayleigh path leaves maximal-ratio combining, at half the SNR a bit."""
    snr = 4 / antennas
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    rate = p**antennas * sum(math.comb(antennas - 1 + k, k) * (1 - p)**k for k in range(antennas))
    settings = {"tx_antennas": 1, "rx_antennas": antennas, "codes": codes, "paths": 1}
    assert_agrees("mimo-sic", settings, 10 * math.log10(2 * snr), rate, math.inf, draws=2000,
                  digits=9)


def test_the_conditional_rate_is_exact_in_white_noise():
    sweep = run([6], 16, True, paths=0, **SISO)
    assert sweep.others["conditional"][0] == pytest.approx(
        math.erfc(math.sqrt(10**0.6 / 2)) / 2, rel=1e-3)


@pytest.mark.parametrize("settings", [{}, {"power": "two-stage"}, {"guard": 0}])
def test_the_conditional_rate_follows_the_count(settings):
    """It overlooks that earlier decisions depend on the same noise, which adds a few percent."""
    sweep = run([10], 200, True, **settings)
    assert sweep.others["conditional"][0] == pytest.approx(sweep.rate[0], rel=0.12)


def test_the_marked_ratio_is_the_one_that_the_rule_picks(tmp_path):
    figure = catalogue()["mimo-sic-6"]
    (panel,) = Study(str(tmp_path), depth=0.01).panels(
        "mimo-sic", replace(figure, curves=figure.curves[1:2]))
    (series,) = panel.series
    assert series.x == pytest.approx([(1 + 8 * 10 * 2 / (32 * 3)) ** (-1 / 8)])
    assert series.y == pytest.approx(
        run([10], series.columns["draws"][0], power="constant-ratio").rate, rel=0.01)


def test_the_figure_over_antennas_changes_both_ends(tmp_path):
    figure = catalogue()["mimo-sic-8"]
    (panel,) = Study(str(tmp_path), depth=0.01).panels(
        "mimo-sic", replace(figure, at=[2], curves=figure.curves[:1]))
    (series,) = panel.series
    again = run([20], series.columns["draws"][0], detector="space", tx_antennas=2, rx_antennas=2)
    assert np.array_equal(series.columns["errors"], again.errors)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The mc-cdma scheme in Tan's set-ups.

The reference numbers are not the thesis's, nor this code's. They come from
tests/models/mc_cdma.py. Its rates go as low as a short run sees enough errors.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import mc_cdma
from gnuradio.mccdma.figures.study import Study
from reference import assert_agrees, each_row, rows


def downlink(row):
    return {**mc_cdma.MULTI_RATE, **mc_cdma.accessed(row.access).settings, "direction": "downlink",
            "desired": row.user, "isr": row.isr}


@each_row("mc_cdma.uplink")
def test_bit_error_rates(row):
    settings = {"detector": row.detector, "power": row.power, "constraint": row.constraint}
    assert_agrees("mc-cdma", settings, row.ebn0, row.rate, row.draws,
                  draws=800 if row.ebn0 < 12 else 2500, digits=3)


@each_row("mc_cdma.bound", constraint="short", ebn0=4)
def test_the_bound_of_the_draws_is_the_exact_one(row):
    assert_agrees("mc-cdma", {}, row.ebn0, row.rate, math.inf, draws=2000, digits=3, tally="bound")


@each_row("mc_cdma.downlink")
def test_the_analysis_of_a_downlink(row):
    """It is Q(sqrt(SINR)) at an SNR of 2 Eb/N0, and so the lower bound for QPSK."""
    assert_agrees("mc-cdma", {**downlink(row), "modulation": "qpsk"}, mc_cdma.SNR_15, row.rate,
                  row.draws, draws=2000, tally="lower_bound")


@each_row("mc_cdma.downlink", isr=15)
def test_a_weak_user_of_the_downlink(row):
    assert_agrees("mc-cdma", downlink(row), mc_cdma.SNR_15, row.rate, row.draws, draws=3000)


@pytest.mark.parametrize("settings", [
    {"rates": "8,2"}, {"rates": "2,8", "power": "equal-ber"}, {"users": 1, "rates": 4},
    {"rates": "1,4", "access": "ufsl"}, {"rates": "4,2", "access": "vsl", "direction": "downlink"}])
def test_every_bit_has_the_same_energy(settings):
    sweep = mccdma.ber("mc-cdma", [2], {**settings, "paths": 0}, draws=400, workers=1)
    unfaded = math.erfc(math.sqrt(10 ** 0.2)) / 2
    assert [sweep.others["lower_bound"][0], sweep.others["bound"][0]] == pytest.approx(
        [unfaded] * 2, rel=1e-3)
    assert sweep.rate[0] == pytest.approx(unfaded, rel=0.12)


def test_equal_ber_gains_more_under_estimation_error():
    """Over equal received power, at a BER of 1e-3."""
    def level(power, nmse):
        return mccdma.ber("mc-cdma", [8, 11, 14, 17], {"users": 16, "power": power, "nmse": nmse},
                          draws=1000, workers=1, theory=False).crossing(1e-3)

    theirs = rows("mc_cdma.gains")
    gains = [level("equal-received", row.nmse) - level("equal-ber", row.nmse) for row in theirs]
    assert gains == pytest.approx([row.decibels for row in theirs], abs=0.5)
    assert gains[1] > gains[0]


def test_symbols_detected_early_get_more_of_the_same_mean_power():
    figure = next(figure for figure in mc_cdma.FIGURES if figure.number == "4.5")
    for series in figure.panels(np.random.default_rng(1), 0.1)[0].series:
        assert np.mean(10 ** (series.y / 10)) == pytest.approx(2 * 10 ** 1.2, rel=1e-3)
        assert series.y[-1] > series.y[0] + 3


def test_a_figure_holds_its_bounds(tmp_path):
    figure = replace(mc_cdma.MMSE_LONG, at=[4, 12], curves=mc_cdma.MMSE_LONG.curves[1:])
    counted, lower, exact = Study(str(tmp_path), depth=0.01, workers=1).panels(
        "mc-cdma", figure)[0].series
    (row,) = rows("mc_cdma.bound", constraint="long", ebn0=4)
    assert counted.y[0] > lower.y[0] > exact.y[0] == pytest.approx(row.rate, rel=3e-3)
    assert lower.group == counted.group and 10 < exact.measures["dB at 1e-05"] < 11


def test_users_are_counted_apart_and_the_last_detected_does_best():
    def run(**settings):
        return mccdma.ber("mc-cdma", [8], {"detector": "zf-sic", **settings}, draws=300)

    both = run()
    assert both.rate[0] == pytest.approx((both.others["user0"][0] + both.others["user1"][0]) / 2)
    assert run(desired=1).rate[0] == both.others["user1"][0] > both.others["user0"][0]


def test_a_long_term_level_does_not_depend_on_earlier_draws():
    settings = mccdma.paper_settings("mc-cdma").changed(
        {"power": "equal-ber", "constraint": "long"})
    whole = mccdma.simulation(settings, "ber").run(4, 1, 0, 100)["bits"][1]
    part = mccdma.simulation(settings, "ber")
    assert part.run(4, 1, 50, 50)["bits"][1] + part.run(4, 1, 0, 50)["bits"][1] == whole > 0


def test_every_figure_has_valid_settings(tmp_path):
    for figure in mc_cdma.FIGURES:
        Study(str(tmp_path)).check("mc-cdma", figure)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The mc-cdma scheme in Tan's set-ups.

The reference numbers are not the thesis's, nor this code's. They come from a separate NumPy model
of the same system, with 20,000 channel draws a point.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import mc_cdma
from gnuradio.mccdma.figures.study import Study
from reference import assert_agrees

DRAWS = 20000

# At an Eb/N0 of 4, 8, 12 and 16 dB, as far as a short run sees enough errors.
RATES = {
    ("mf", "equal", "short"): [1.31e-1, 1.10e-1, 1.01e-1, 9.67e-2],
    ("zf", "equal", "short"): [1.94e-1, 1.06e-1, 4.47e-2, 1.62e-2],
    ("mmse", "equal", "short"): [7.41e-2, 2.83e-2, 7.40e-3, 1.30e-3],
    ("mf-sic", "equal", "short"): [1.08e-1, 7.86e-2, 6.63e-2, 6.16e-2],
    ("zf-sic", "equal", "short"): [1.18e-1, 4.88e-2, 1.54e-2, 4.60e-3],
    ("mmse-sic", "equal", "short"): [6.43e-2, 1.83e-2, 3.62e-3, 5.81e-4],
    ("zf-sic", "equal-ber", "short"): [1.42e-1, 5.05e-2, 1.04e-2],
    ("zf-sic", "optimal", "short"): [1.30e-1, 4.52e-2, 8.23e-3],
    ("mmse-sic", "equal-ber", "short"): [6.18e-2, 1.15e-2, 5.81e-4],
    ("zf-sic", "optimal", "long"): [1.24e-1, 3.70e-2, 2.19e-3],
    ("mmse-sic", "equal-ber", "long"): [6.40e-2, 9.54e-3, 1.77e-4],
}

# The thesis's (2.19) and (2.39) for the low and the medium rate, at an ISR of -15, 0 and 15 dB.
WEAK_USERS = {
    ("ufsl", 0): [2.4e-3, 9.1e-3, 1.9e-2],
    ("ufsl", 1): [2.3e-3, 7.1e-3, 1.2e-2],
    ("mfsl", 0): [2.3e-3, 5.7e-3, 7.5e-3],
    ("mfsl", 1): [2.3e-3, 5.7e-3, 7.5e-3],
    ("vsl", 0): [2.3e-3, 6.0e-3, 8.5e-3],
    ("vsl", 1): [2.3e-3, 5.7e-3, 7.7e-3],
}


def downlink(access, user, isr):
    return {**mc_cdma.MULTI_RATE, **mc_cdma.accessed(access).settings, "direction": "downlink",
            "desired": user, "isr": isr}


@pytest.mark.parametrize("detector, power, constraint", RATES)
def test_bit_error_rates(detector, power, constraint):
    settings = {"detector": detector, "power": power, "constraint": constraint}
    for x, rate in zip((4, 8, 12, 16), RATES[detector, power, constraint]):
        assert_agrees("mc-cdma", settings, x, rate, DRAWS, draws=800 if x < 12 else 2500, digits=3)


def test_the_bound_of_the_draws_is_the_exact_one():
    assert_agrees("mc-cdma", {}, 4, 2.22e-2, math.inf, draws=2000, digits=3, tally="bound")


@pytest.mark.parametrize("access, user", WEAK_USERS)
def test_the_analysis_of_a_downlink(access, user):
    """It is Q(sqrt(SINR)) at an SNR of 2 Eb/N0, and so the lower bound for QPSK."""
    for isr, rate in zip((-15, 0, 15), WEAK_USERS[access, user]):
        assert_agrees("mc-cdma", {**downlink(access, user, isr), "modulation": "qpsk"},
                      mc_cdma.SNR_15, rate, DRAWS, draws=2000, tally="lower_bound")


@pytest.mark.parametrize("access, user", WEAK_USERS)
def test_a_weak_user_of_the_downlink(access, user):
    assert_agrees("mc-cdma", downlink(access, user, 15), mc_cdma.SNR_15,
                  WEAK_USERS[access, user][-1], DRAWS, draws=3000)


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
    """Over equal received power, at a BER of 1e-3. The other model has 2.8 and 3.5 dB."""
    def level(power, nmse):
        return mccdma.ber("mc-cdma", [8, 11, 14, 17], {"users": 16, "power": power, "nmse": nmse},
                          draws=1000, workers=1, theory=False).crossing(1e-3)

    gains = [level("equal-received", nmse) - level("equal-ber", nmse) for nmse in (0, 0.01)]
    assert gains == pytest.approx([2.8, 3.5], abs=0.5)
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
    assert counted.y[0] > lower.y[0] > exact.y[0] == pytest.approx(2.01e-2, rel=3e-3)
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

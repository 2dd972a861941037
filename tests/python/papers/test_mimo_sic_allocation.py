# SPDX-License-Identifier: GPL-3.0-or-later
"""Park and Lee's power allocation against a direct model, and its ratio against their figures."""

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures.mimo_sic_ratio import PROFILE, RATIO_DENSITY
from reference import rows

RULES = ["equal", "constant-ratio", "variable-ratio", "two-stage", "joint"]


def draw_taps(rng, *shape):
    return rng.normal(size=(*shape, 3, 2)) @ [1, 1j] * np.sqrt(PROFILE / 2)


def draw_codes(rng, codes, length):
    walsh = np.array([[(-1) ** bin(k & i).count("1") for i in range(length)] for k in range(codes)])
    return walsh * 1j ** rng.integers(4, size=length) / np.sqrt(length)


def direct_sinrs(taps, chips, noise, powers):
    """Fingers as rows of delayed chips, (13) as a sum over lags, and a new pinv for each stream."""
    receivers, senders, paths = taps.shape
    length = chips.shape[1]
    sinrs = np.zeros(powers.shape)
    for k, code in enumerate(chips):
        delayed = np.array([np.pad(code, (delay, paths - 1 - delay)) for delay in range(paths)])
        bank = np.kron(np.eye(receivers), delayed.conj())
        own = bank @ np.einsum("pml,lt->ptm", taps, delayed).reshape(-1, senders)
        covariance = noise * bank @ bank.conj().T
        for lag in set(range(1 - paths, paths)) - {0}:
            echo = np.einsum("il,pml->pim", np.eye(paths, k=lag), taps).reshape(-1, senders)
            weights = powers[k + 1:].sum(axis=0) * (length - abs(lag)) / length ** 2
            covariance += echo * weights @ echo.conj().T
        left = list(range(senders))
        while left:
            nulling = np.linalg.pinv(own[:, left])
            variances = np.diag(nulling @ covariance @ nulling.conj().T).real
            m = left.pop(variances.argmin())
            sinrs[k, m] = powers[k, m] / variances.min()
    return sinrs


@pytest.mark.parametrize("power", RULES)
@pytest.mark.parametrize("receivers, senders", [(4, 4), (1, 1), (1, 3), (3, 2), (8, 8)])
def test_rules_match_a_direct_model(power, receivers, senders):
    rng = np.random.default_rng(receivers + senders)
    taps, chips, noise = draw_taps(rng, receivers, senders), draw_codes(rng, 8, 32), senders / 100
    powers, sinrs = mccdma.kernels.allocate_power(taps, noise, power, chips=chips)
    direct = direct_sinrs(taps, chips, noise, powers)
    assert sinrs == pytest.approx(direct, rel=1e-3)
    assert powers.mean() == pytest.approx(1)
    if power == "joint":
        assert direct == pytest.approx(direct.mean(), rel=1e-3)
        return
    gain = {"equal": 0, "constant-ratio": 1}.get(power, 3 * np.mean(abs(taps) ** 2))
    totals = powers.sum(axis=1)
    assert totals[1:] / totals[:-1] == pytest.approx((1 + 800 * gain * 2 / 96) ** -0.125, rel=1e-5)
    level = direct if power == "two-stage" else powers
    assert level / level[:, :1] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("antennas", [1, 3, 8])
def test_theory_matches_the_ratios_of_drawn_channels(antennas):
    draws = 4000
    taps = draw_taps(np.random.default_rng(antennas), draws, antennas, antennas)
    powers, _ = mccdma.kernels.allocate_power(taps, antennas / 100, "variable-ratio")
    ratios = np.sort(powers[:, 1, 0] / powers[:, 0, 0])
    moments = mccdma.kernels.ratio_statistics(PROFILE, 100, antennas, antennas)
    assert ratios.mean() == pytest.approx(moments["mean"], abs=4 * ratios.std() / draws ** 0.5)
    assert ratios.var() == pytest.approx(moments["variance"], rel=4 * (2 / draws) ** 0.5)
    _, probability = mccdma.kernels.ratio_distribution(
        ratios[::100], PROFILE, 100, antennas, antennas)
    assert probability == pytest.approx(np.arange(0, 1, 100 / draws), abs=2 / draws ** 0.5)


@pytest.mark.parametrize("antennas", [1, 3])
def test_moments_match_a_separate_model(antennas):
    mean, variance = (row.value for row in rows("mimo_sic.ratio", antennas=antennas))
    moments = mccdma.kernels.ratio_statistics(PROFILE, 100, antennas, antennas)
    assert moments["constant"] == pytest.approx(0.6984, abs=5e-5)
    assert moments["mean"] == pytest.approx(mean, abs=5e-4)
    assert moments["variance"] == pytest.approx(variance, rel=2e-3)
    # The paper quotes its approximations to two digits and to one.
    assert round(moments["approximate_mean"], 2) == {1: 0.72, 3: 0.7}[antennas]
    assert f"{moments['approximate_variance']:.0e}" == {1: "3e-03", 3: "3e-04"}[antennas]


def test_figure_holds_whole_densities():
    curves = [series for panel in RATIO_DENSITY.panels(None, 1) for series in panel.series
              if series.measures]
    areas = [curve.y.sum() * (curve.x[1] - curve.x[0]) for curve in curves]
    assert areas == pytest.approx([1] * 6, abs=2e-3)


@pytest.mark.parametrize("arguments, message", [
    ({"taps": np.ones((2, 2))}, "taps must have the shape"),
    ({"taps": np.ones((9, 2, 3))}, "rx_antennas must be from 1 to 8"),
    ({"chips": np.ones((8, 16))}, "chips must have the shape"),
    ({"power": "best"}, "power must be one of"), ({"codes": -1}, "codes cannot be negative")])
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mccdma.kernels.allocate_power(**{"taps": np.ones((2, 2, 3)), "noise": 0.1, **arguments})

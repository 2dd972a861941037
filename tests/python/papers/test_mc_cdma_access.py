# SPDX-License-Identifier: GPL-3.0-or-later
"""The thesis's RCPC codes, efficiencies, high-rate receiver and pilots, against direct models."""

import math

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import mc_cdma


def tail(snr):
    return np.vectorize(math.erfc)(np.sqrt(snr)) / 2


def ber(settings, x, draws, **more):
    return mccdma.ber("mc-cdma", [x], settings, draws=draws, workers=1, **more)


@pytest.mark.parametrize("access, subcarriers, efficiencies", [
    ("ufsl", [4, 4, 4], [0.4, 0.8, 1.6]), ("cfsl", [4, 4, 4], [1.6, 1.6, 1.6]),
    ("mfsl", [19, 19, 19], [1.9, 1.9, 1.9]), ("vsl", [19, 9, 4], [1.9, 1.8, 1.6])])
def test_the_efficiencies_of_the_thesis_s_band(access, subcarriers, efficiencies):
    """Worked by hand from (2.6), (2.7), (2.22), (2.32), (2.33), (2.43) and (2.44)."""
    found = mccdma.kernels.spectral_efficiency(access, 1060, [53, 106, 212])
    assert np.allclose(found, [subcarriers, efficiencies])


@pytest.mark.parametrize("call, cause", [
    (lambda: mccdma.kernels.spectral_efficiency("vsl", 4, [3]), "half the bandwidth"),
    (lambda: mccdma.kernels.spectral_efficiency("vsl", math.nan, [1]), "bandwidth must"),
    (lambda: mccdma.kernels.rcpc_union_bound(8, [1]), "coded_bits"),
    (lambda: ber({"receiver_mode": "high-rate"}, 0, 1), "access must be ufsl"),
    (lambda: ber({"receiver_mode": "high-rate", "access": "ufsl", "power": "equal-ber"}, 0, 1),
     "must be low-rate"),
    (lambda: ber({"pilot_offset": 0.1}, 0, 1), "set pilot_boost")])
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("modulation, rate", [("bpsk", 1), ("qpsk", 2)])
def test_a_coded_user_in_white_noise_stays_just_under_the_union_bound(modulation, rate):
    sweep = ber({"access": "cfsl", "inner_code": "rcpc", "rates": f"{rate},4", "paths": 0,
                 "desired": 0, "prefix": 0, "detector": "mmse", "modulation": modulation}, 3.2, 400)
    (bound,) = mccdma.kernels.rcpc_union_bound(32 // rate, [10 ** 0.32 * rate / 4])
    assert sweep.others["union"][0] == pytest.approx(bound, rel=1e-3)
    assert bound / 4 < sweep.rate[0] < 1.1 * bound


def test_only_rcpc_has_a_union_bound():
    assert "union" not in ber({"access": "cfsl", "rates": "1,4"}, 3, 1).others


def test_the_high_rate_receiver_follows_a_model_of_one_slot():
    """The fast user then meets the slow ones as three strangers in each slot."""
    rng = np.random.default_rng(1)
    codes = np.kron(*[[[1, 1], [1, -1]]] * 2) / 2
    fading = (rng.normal(size=(20_000, 4, 4, 2)) @ [1, 1j]) / math.sqrt(2)
    columns = codes * fading * np.sqrt([1 / 4, 1 / 2, 1, 1]) * math.sqrt(2 * 10)
    gram = columns.conj().swapaxes(1, 2) @ columns + np.eye(4)
    expected = np.mean(tail((1 / np.linalg.inv(gram)[:, 3, 3].real - 1) / 2))

    settings = {"users": 4, "rates": "1,2,4,4", "access": "ufsl", "detector": "mmse", "paths": 4,
                "prefix": 3, "rms_delay": "none", "modulation": "qpsk", "desired": 3}
    high = ber({**settings, "receiver_mode": "high-rate"}, 10, 4000)
    assert [high.rate[0], high.others["lower_bound"][0]] == pytest.approx([expected] * 2, rel=0.1)
    assert ber(settings, 10, 4000).rate[0] < 0.85 * high.rate[0]


@pytest.mark.parametrize("modulation, detector", [("bpsk", "mmse"), ("qpsk", "zf-sic")])
def test_the_high_rate_receiver_adds_up_a_slow_user_s_repeats(modulation, detector):
    sweep = ber({"access": "ufsl", "rates": "1,4", "receiver_mode": "high-rate", "paths": 0,
                 "desired": 0, "modulation": modulation, "detector": detector}, 0, 1000)
    assert sweep.others["lower_bound"][0] == pytest.approx(tail(1), rel=1e-3)
    assert sweep.rate[0] == pytest.approx(tail(1), rel=0.08)


@pytest.mark.parametrize("boost, offset", [(0, 0), (6, 0.2)])
def test_a_pilot_s_error_gives_the_closed_form(boost, offset):
    """BPSK in flat Rayleigh fading errs with (1 - correlation of symbol and estimate) / 2. The
    leakage is summed here over the subcarriers of a long OFDM symbol."""
    spectrum = abs(np.fft.fft(np.exp(2j * np.pi * offset * np.arange(1024) / 1024))) ** 2
    noise = 0.1  # of a chip, and so of a symbol at full load
    variance = noise / 10 ** (boost / 10) + spectrum[1:].sum() / spectrum[0]
    sweep = ber({"users": 1, "paths": 1, "rms_delay": "none", "prefix": 0, "detector": "mf",
                 "pilot_boost": boost, "pilot_offset": offset}, 10, 8000)
    assert sweep.rate[0] == pytest.approx((1 - ((1 + noise) * (1 + variance)) ** -0.5) / 2, rel=0.1)
    assert "bound" not in sweep.others


def test_the_figure_of_efficiencies():
    low, _, high = mc_cdma.efficiencies(np.random.default_rng(1), 1)
    assert [series.y[3] for series in low.series] == pytest.approx([0.4, 1.6, 1.9, 1.9])
    assert [series.y[3] for series in high.series] == pytest.approx([1.6, 1.6, 1.9, 1.6])

# SPDX-License-Identifier: GPL-3.0-or-later
"""The fde scheme in Takeda and Adachi's set-up.

The reference numbers are not the paper's, nor this code's. They come from a separate NumPy model of
the same system. Its points with fewer than 200 errors are left out.
"""

import math

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import fde
from reference import assert_agrees

BITS_A_SYMBOL = {"qpsk": 2, "16qam": 4}
DRAWS = {1: 20000, 16: 5000, 64: 4000, 256: 4000}
RECEIVERS = {"receive": {"equalizer": "receive"}, "transmit": {"equalizer": "transmit"},
             "joint": {"equalizer": "joint"}, "cancel": {"cancellations": 3}}

# Bit errors at 4, 8, 12 and 16 dB.
ERRORS = {
    ("qpsk", 1, "receive"): [890],
    ("qpsk", 16, "receive"): [4815, 493],
    ("qpsk", 16, "joint"): [2629, 284],
    ("qpsk", 64, "receive"): [22922, 4195, 288],
    ("qpsk", 64, "joint"): [19596, 3608, 202],
    ("qpsk", 256, "receive"): [146095, 41425, 5373, 243],
    ("qpsk", 256, "transmit"): [146160, 41710, 5119, 222],
    ("qpsk", 256, "joint"): [135179, 32593, 2640],
    ("qpsk", 256, "cancel"): [100340, 5073],
    ("16qam", 1, "receive"): [6025, 1399],
    ("16qam", 1, "joint"): [1986, 324],
    ("16qam", 16, "receive"): [29954, 11637, 2388],
    ("16qam", 16, "joint"): [25797, 10213, 2039],
    ("16qam", 64, "receive"): [121313, 58860, 17663, 2505],
    ("16qam", 64, "joint"): [116268, 54310, 13497, 1131],
    ("16qam", 256, "receive"): [608994, 339909, 129993, 26952],
    ("16qam", 256, "joint"): [574021, 283589, 77500, 7409],
    ("16qam", 256, "cancel"): [579208, 263328, 28485],
}


@pytest.mark.parametrize("modulation, codes, receiver", ERRORS)
def test_uncoded_error_rates(modulation, codes, receiver):
    settings = {"modulation": modulation, "codes": codes, **RECEIVERS[receiver]}
    bits = DRAWS[codes] * codes * BITS_A_SYMBOL[modulation]
    for x, errors in zip((4, 8, 12, 16), ERRORS[modulation, codes, receiver]):
        assert_agrees("fde", settings, x, errors / bits, DRAWS[codes], digits=9)


def test_gaussian_approximation_is_pessimistic_for_one_code_with_joint_weights():
    settings = {"codes": 1, "equalizer": "joint"}
    assert_agrees("fde", settings, 4, 7.5e-4, 100000)
    assert_agrees("fde", settings, 4, 1.7e-3, 10000, tally="conditional")


@pytest.mark.parametrize("modulation, x, rate", [
    ("qpsk", 4, 2.1e-2), ("qpsk", 8, 1.0e-3), ("16qam", 8, 1.6e-2), ("16qam", 12, 7.7e-4)])
def test_matched_filter_bound(modulation, x, rate):
    assert_agrees("fde", {"modulation": modulation}, x, rate, math.inf, draws=4000, tally="bound")


def test_comparison_notices_a_third_of_a_decibel():
    with pytest.raises(AssertionError, match="at 8.3 dB"):
        assert_agrees("fde", {}, 8.3, 41425 / (4000 * 512), 4000, digits=9)


def test_joint_weights_buy_snr_for_one_code_and_less_interference_for_all():
    left, right = fde.densities(np.random.default_rng(1), 0.5)

    def changes(panel):
        values = [value for series in panel.series for value in series.measures.values()]
        return np.diff(np.reshape(values, (3, 2))).ravel()[[0, 2]]

    assert changes(left) == pytest.approx([7.3, -1.3], abs=0.4)
    assert changes(right) == pytest.approx([4.1, 0], abs=0.2)


@pytest.mark.parametrize("codes", [1, 16, 256])
def test_no_other_powers_give_a_smaller_error(codes):
    """The error is convex in the powers, so its tangent plane bounds what any others could save."""
    noise = fde.chip_noise(codes)
    for taps in fde.draw_channels(np.random.default_rng(1), 16):
        gains = abs(np.fft.fft(taps, 256)) ** 2 / noise
        powers = abs(mccdma.kernels.fde_weights(taps, noise)[0].astype(complex)) ** 2
        errors = 1 / (1 + gains * powers)
        slopes = gains * errors**2
        assert powers.mean() == pytest.approx(1, abs=1e-5)
        assert slopes.max() - np.mean(slopes * powers) < 1e-5 * errors.mean()

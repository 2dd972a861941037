# SPDX-License-Identifier: GPL-3.0-or-later
"""The fde scheme in Takeda and Adachi's set-up.

The reference numbers are not the paper's, nor this code's. They come from tests/models/fde.py.
Its counts of fewer than 200 errors are left out.
"""

import math

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import fde
from reference import assert_agrees, each_row, rows

BITS_A_SYMBOL = {"qpsk": 2, "16qam": 4, "64qam": 6}


@each_row("fde.errors")
def test_uncoded_error_rates(row):
    receiver = "cancellations" if row.cancellations else "equalizer"
    settings = {key: getattr(row, key) for key in ("modulation", "codes", receiver)}
    bits = row.draws * row.codes * BITS_A_SYMBOL[row.modulation]
    assert_agrees("fde", settings, row.ebn0, row.errors / bits, row.draws, digits=9)


def test_gaussian_approximation_is_pessimistic_for_one_code_with_joint_weights():
    settings = {"codes": 1, "equalizer": "joint"}
    for name, tally in {"fde.counted": "bits", "fde.conditional": "conditional"}.items():
        (row,) = rows(name, **settings)
        assert_agrees("fde", settings, row.ebn0, row.rate, row.draws, tally=tally)


@each_row("fde.bound")
def test_matched_filter_bound(row):
    assert_agrees("fde", {"modulation": row.modulation}, row.ebn0, row.rate, math.inf, draws=4000,
                  tally="bound")


def test_comparison_notices_a_third_of_a_decibel():
    (row,) = rows("fde.errors", modulation="qpsk", codes=256, equalizer="receive", cancellations=0,
                  ebn0=8)
    with pytest.raises(AssertionError, match="at 8.3 dB"):
        assert_agrees("fde", {}, 8.3, row.errors / (row.draws * 512), row.draws, digits=9)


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

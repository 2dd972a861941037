# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmit and joint FDE against the paper's equations, written out in NumPy."""

import numpy as np
import pmt
import pytest
from flowgraphs import gaussian, sink_after, tag, tags_of, through
from gnuradio import filter as filters, mccdma
from hypothesis import given, strategies as st
from test_equalizer import BLOCK, PREFIX, state


def spectrum(gains, block):
    return (abs(np.fft.fft(np.atleast_2d(gains), block)) ** 2).sum(0)


def joint_powers(power, noise):
    """(28) and (30), trying every number of bins."""
    best = np.sort(power)[::-1]
    levels = (power.size + np.cumsum(noise / best)) / np.cumsum(best**-0.5)
    return np.maximum(levels.min() / np.sqrt(power) - noise / power, 0)


def error_variance(gains, noise, transmit, receive):
    chain = (np.atleast_2d(receive * np.fft.fft(gains, transmit.size)) * transmit).sum(0)
    assert chain.mean() == pytest.approx(1, abs=1e-4)
    return np.mean(abs(chain - 1) ** 2) + noise * np.sum(abs(receive) ** 2) / transmit.size


@given(st.integers(0, 999), st.integers(1, 3), st.floats(-3, 2), st.sampled_from([13, 64, 256]))
def test_weights_follow_the_paper(seed, antennas, exponent, block):
    gains, noise = gaussian(np.random.default_rng(seed), antennas, 8), 10**exponent
    weights = {
        ends: mccdma.kernels.fde_weights(gains, noise, block, ends)
        for ends in ("receive", "transmit", "joint")
    }
    powers = abs(weights["joint"][0]) ** 2
    expected = joint_powers(spectrum(gains, block), noise)
    np.testing.assert_allclose(powers, expected, rtol=1e-3, atol=1e-3)
    left = {ends: error_variance(gains, noise, *pair) for ends, pair in weights.items()}
    assert left["transmit"] == pytest.approx(left["receive"], rel=1e-3)
    assert left["joint"] < left["receive"]


@pytest.mark.parametrize("noise", [0.01, 1, 30])
def test_no_shift_of_power_lowers_the_joint_error(noise):
    gains = gaussian(np.random.default_rng(1), 16) / 4
    power, sent = spectrum(gains, 256), abs(mccdma.kernels.fde_weights(gains, noise)[0]) ** 2
    worth = noise * power / (sent * power + noise) ** 2  # minus the slope of the convex (16)
    assert sent.mean() == pytest.approx(1, rel=1e-5)
    np.testing.assert_allclose(worth[sent > 0], worth.max(), rtol=1e-3)


def test_transmit_only_leaves_the_receiver_a_constant():
    gains = gaussian(np.random.default_rng(2), 16) / 4
    transmit, receive = mccdma.kernels.fde_weights(gains, 0.1, equalizer="transmit")
    response = np.fft.fft(gains, 256)
    expected = response.conj() / (abs(response) ** 2 + 0.1)
    expected /= np.sqrt(np.mean(abs(expected) ** 2))
    np.testing.assert_allclose(transmit, expected, atol=1e-4)
    np.testing.assert_allclose(receive, np.full(256, 1 / np.mean(expected * response)), atol=1e-4)


@pytest.mark.parametrize("ends", ["transmit", "joint"])
@pytest.mark.parametrize("noise", [0, 1e-30, 1, 1e30])
@pytest.mark.parametrize("gains", [[0], [1], [1, 1], [1e-20], [1e18, 1], [1] + [0] * 15 + [-1]])
def test_extreme_channels_keep_the_power(gains, noise, ends):
    transmit, receive = mccdma.kernels.fde_weights(gains, noise, 16, ends)
    assert np.mean(abs(transmit) ** 2) == pytest.approx(1, rel=1e-4)
    assert np.isfinite(receive).all()


@pytest.mark.parametrize("ends", ["receive", "transmit", "joint"])
def test_block_applies_the_weights_from_a_parameter_or_a_message(ends):
    rng = np.random.default_rng(3)
    gains, chips = gaussian(rng, 2, 5), gaussian(rng, 4, BLOCK)
    weights, _ = mccdma.kernels.fde_weights(gains, 0.5, BLOCK, ends)
    expected = np.fft.ifft(np.fft.fft(chips) * weights)
    told = mccdma.transmit_fde(BLOCK, 2, equalizer=ends)
    told.to_basic_block()._post(pmt.intern("channel"), state(gains, noise=0.5))
    for block in told, mccdma.transmit_fde(BLOCK, 2, channel=gains, noise=0.5, equalizer=ends):
        np.testing.assert_allclose(through([block], chips.ravel()), expected.ravel(), atol=1e-4)


@pytest.mark.parametrize("ends", ["transmit", "joint"])
def test_one_tag_steers_both_ends(ends):
    rng = np.random.default_rng(4)
    gains, chips = gaussian(rng, 4), gaussian(rng, 5 * BLOCK)
    chain = [
        mccdma.transmit_fde(BLOCK, equalizer=ends),
        mccdma.prefix_adder(BLOCK, PREFIX),
        filters.fir_filter_ccc(1, gains),
        mccdma.fde_equalizer(BLOCK, PREFIX, equalizer=ends),
    ]
    sink = sink_after(chain, chips, tags=[tag(BLOCK + 7, "channel", state(gains))])
    np.testing.assert_allclose(sink.data()[BLOCK:], chips[BLOCK:], atol=1e-3)
    assert [offset for offset, _ in tags_of(sink, "noise")] == [0, BLOCK]


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: mccdma.kernels.fde_weights([], 1), "1 tap"),
        (lambda: mccdma.kernels.fde_weights([np.nan], 1), "finite"),
        (lambda: mccdma.kernels.fde_weights([1], -1), "noise"),
        (lambda: mccdma.kernels.fde_weights([1], 1, block=1), "block"),
        (lambda: mccdma.transmit_fde(equalizer="both"), "receive, transmit, joint"),
        (lambda: mccdma.transmit_fde(rx_antennas=2, channel=[1]), "2 impulse responses"),
    ],
)
def test_bad_arguments_name_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()

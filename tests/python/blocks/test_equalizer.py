# SPDX-License-Identifier: GPL-3.0-or-later
"""The prefix adder and the FDE equaliser against NumPy models, and channel state's three ways."""

import numpy as np
import pmt
import pytest
from flowgraphs import complex_vector, gaussian, sink_after, state, tag, tags_of, through
from gnuradio import mccdma
from hypothesis import given, strategies as st

BLOCK, PREFIX = 24, 6
FRAME = BLOCK + PREFIX


def equalised(received, gains, noise):
    """Unbiased MMSE combining; zero forcing if the noise is 0. Rows are antennas."""
    spectra = np.fft.fft(received.reshape(len(gains), -1, FRAME)[:, :, PREFIX:])
    response = np.fft.fft(gains, BLOCK)
    weights = response.conj() / ((abs(response) ** 2).sum(0) + noise)
    gain = (weights * response).sum(0).mean()
    return np.fft.ifft((weights[:, None] * spectra).sum(0)).ravel() / gain


def test_prefix_adder_copies_block_ends_and_pads_the_last():
    chips = np.arange(1, 61)
    rows = np.pad(chips, (0, 12)).reshape(3, BLOCK)
    marks = [tag(24, "mark", 1), tag(26, "mark", 2)]
    sink = sink_after([mccdma.prefix_adder(BLOCK, PREFIX)], chips, tags=marks)
    np.testing.assert_array_equal(sink.data(), np.hstack([rows[:, -PREFIX:], rows]).ravel())
    assert tags_of(sink, "mark") == [(FRAME, 1), (FRAME + PREFIX + 2, 2)]


@pytest.mark.parametrize("criterion, antennas", [("mmse", 1), ("mmse", 3), ("zf", 1), ("zf", 2)])
def test_channel_as_a_parameter(criterion, antennas):
    rng = np.random.default_rng(antennas)
    gains, received = gaussian(rng, antennas, 5), gaussian(rng, antennas, 20 * FRAME)
    block = mccdma.fde_equalizer(BLOCK, PREFIX, antennas, criterion, channel=gains, noise=0.3)
    expected = equalised(received, gains, 0.3 if criterion == "mmse" else 0)
    np.testing.assert_allclose(through([block], *received), expected, atol=1e-3)


def test_channel_as_a_message():
    rng = np.random.default_rng(1)
    gains, received = gaussian(rng, 2, 4), gaussian(rng, 2, 5 * FRAME)
    block = mccdma.fde_equalizer(BLOCK, PREFIX, rx_antennas=2)
    block.to_basic_block()._post(pmt.intern("channel"), state(gains, noise=0.2, rx_antennas=2))
    expected = equalised(received, gains, 0.2)
    np.testing.assert_allclose(through([block], *received), expected, atol=1e-3)


@given(st.sets(st.integers(0, 4 * FRAME - 1), max_size=6), st.sampled_from([None, 1, 7, 45]))
def test_tags_take_effect_on_their_exact_chip(offsets, chunk):
    rng = np.random.default_rng(2)
    received = gaussian(rng, 2, 4 * FRAME)
    expected = equalised(received, np.ones((2, 1)), 0.1)
    source = np.arange(4 * FRAME).reshape(4, FRAME)[:, PREFIX:].ravel()
    tags, changes = [], {0}
    for offset in sorted(offsets):
        gains = gaussian(rng, 2, 3)
        tags.append(tag(offset, "channel", complex_vector(gains)))
        expected = np.where(source >= offset, equalised(received, gains, 0.1), expected)
        changes.add(np.searchsorted(source, offset))
    block = mccdma.fde_equalizer(BLOCK, PREFIX, rx_antennas=2, noise=0.1)
    sink = sink_after([block], *received, tags=tags, chunk=chunk)
    np.testing.assert_allclose(sink.data(), expected, atol=1e-3)
    assert [offset for offset, _ in tags_of(sink, "noise")] == sorted(changes)


def test_noise_tag_is_the_error_that_is_left():
    rng = np.random.default_rng(3)
    chips, gains = gaussian(rng, 256 * 100), gaussian(rng, 8) / 8**0.5
    sent = through([mccdma.prefix_adder()], chips)
    received = np.convolve(sent, gains)[: sent.size] + 0.1**0.5 * gaussian(rng, sent.size)
    block = mccdma.fde_equalizer(channel=gains, noise=0.1)
    sink = sink_after([block], received)
    assert tags_of(sink, "noise") == [(0, block.output_noise())]
    assert np.var(sink.data() - chips) == pytest.approx(block.output_noise(), rel=0.05)


def test_bad_channel_tags_are_ignored():
    received = gaussian(np.random.default_rng(4), 1, 2 * FRAME)
    bad = [
        pmt.intern("flat"),
        complex_vector([]),
        complex_vector([np.nan]),
        state([2], noise=-1.0),
        state([2, 2], rx_antennas=2),
        pmt.cons(pmt.list1(pmt.PMT_T), pmt.PMT_T),
    ]
    tags = [tag(5 * i, "channel", value) for i, value in enumerate(bad)]
    chips = through([mccdma.fde_equalizer(BLOCK, PREFIX)], *received, tags=tags)
    np.testing.assert_allclose(chips, equalised(received, np.ones((1, 1)), 0), atol=1e-4)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The FDE canceller against a NumPy model with dense matrices."""

import numpy as np
import pmt
import pytest
from flowgraphs import gaussian, tag, through
from gnuradio import mccdma

PREFIX, UNITS, NOISE = 5, 4, 0.2


def model(received, sending, block, gains, passes):
    """QPSK LLRs of one unit. `sending` turns its symbols into its chips, less the prefixes."""
    chips, count = sending.shape
    fourier = np.kron(np.eye(chips // block), np.fft.fft(np.eye(block), norm="ortho"))
    response = np.tile(np.fft.fft(gains, block), chips // block)
    spectra = received.reshape(len(gains), -1, PREFIX + block)[:, :, PREFIX:]
    spectra = spectra.reshape(len(gains), -1) @ fourier
    sending = fourier @ sending
    means, doubt = np.zeros(count), 1
    for _ in range(passes + 1):
        weights = response.conj() / (doubt * (abs(response) ** 2).sum(0) + NOISE)
        gain = (weights * response).sum(0).mean().real
        residual = (weights * (spectra - response * (sending @ means))).sum(0)
        symbols = means + np.linalg.pinv(sending) @ residual / gain
        llrs = 8**0.5 * symbols.view(float) / ((1 / gain - doubt) * count / chips)
        means = np.tanh(llrs / 2).view(complex) / 2**0.5
        doubt = 1 - np.mean(abs(means) ** 2)
    return llrs


@pytest.mark.parametrize(
    "block, factor, codes, antennas, passes",
    [(32, 32, 32, 1, 3), (16, 64, 21, 2, 2), (64, 4, 3, 3, 1), (16, 1, 1, 1, 0)],
)
def test_llrs_with_a_channel_that_a_tag_changes(block, factor, codes, antennas, passes):
    rng = np.random.default_rng(block + factor)
    chips = max(block, factor)
    count = chips // factor * codes
    # Spreading each symbol of every unit alone gives the columns of that unit's matrix.
    columns = np.array([
        through([mccdma.spreader(factor, codes, scrambling=2)], np.tile(one, UNITS))
        for one in np.eye(count)
    ])
    sending = columns.reshape(count, UNITS, chips).transpose(1, 2, 0)
    gains = gaussian(rng, 2, antennas, 4) / 2
    received, expected = [], []
    for unit in range(UNITS):
        blocks = (sending[unit] @ (rng.choice([-1, 1], (count, 2)) @ [1, 1j])).reshape(-1, block)
        sent = np.hstack([blocks[:, -PREFIX:], blocks]).ravel() / 2**0.5
        clean = np.array([np.convolve(sent, taps)[: sent.size] for taps in gains[unit // 2]])
        received.append(clean + NOISE**0.5 * gaussian(rng, *clean.shape))
        expected.append(model(received[-1], sending[unit], block, gains[unit // 2], passes))

    canceller = mccdma.fde_canceller(
        block, PREFIX, factor, codes, 2, "qpsk", passes, antennas, gains[0], NOISE
    )
    change = pmt.init_c32vector(gains[1].size, gains[1].ravel().tolist())
    llrs = through([canceller], *np.hstack(received), tags=[tag(2 * sent.size, "channel", change)])
    np.testing.assert_allclose(llrs, np.ravel(expected), rtol=2e-3, atol=2e-2)


@pytest.mark.parametrize(
    "key, value",
    [("block", 24), ("prefix", 300), ("codes", 257), ("spreading_factor", 3), ("noise", -1),
     ("modulation", "8psk"), ("cancellations", 17), ("rx_antennas", 0)],
)
def test_bad_values_are_named(key, value):
    with pytest.raises(ValueError, match=f"{key} must be"):
        mccdma.fde_canceller(**{key: value})

# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels on arrays, against their definitions written in NumPy."""

import numpy as np
import pytest
from flowgraphs import gaussian
from gnuradio import mccdma
from gnuradio.mccdma import kernels


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_map_keeps_leading_axes_and_takes_strided_input(rng):
    bits = rng.integers(0, 2, (40, 3, 2)).T
    b0, b1, b2, b3 = (bits[..., place::4] for place in range(4))
    expected = ((1 - 2 * b0) * (1 + 2 * b2) + 1j * (1 - 2 * b1) * (1 + 2 * b3)) / np.sqrt(10)
    symbols = kernels.map(bits, "16qam")
    assert symbols.dtype == np.complex64
    np.testing.assert_allclose(symbols, expected, atol=1e-6)
    np.testing.assert_array_equal(kernels.demap(symbols, "16qam") < 0, bits)


def test_qpsk_llrs_are_true_llrs(rng):
    symbols = gaussian(rng, 33)
    np.testing.assert_allclose(kernels.demap(symbols, noise=0.4),
                               2 * np.sqrt(2) * symbols.view(np.float32) / 0.4, rtol=1e-5)


def test_spreading_is_the_scrambled_sum_of_walsh_codes(rng):
    symbols, powers = gaussian(rng, 2, 5 * 3), np.array([1, 2, 5])
    walsh = np.array([mccdma.walsh_code(16, row) for row in range(3)])
    expected = ((symbols.reshape(2, 5, 3) * np.sqrt(powers / 8)) @ walsh).reshape(2, -1)
    options = dict(powers=powers, scrambling=7, first=2)
    chips = kernels.spread(symbols, 16, 3, **options)
    np.testing.assert_allclose(chips, expected * mccdma.scrambling_code(7, 80, 32), atol=1e-5)
    np.testing.assert_allclose(kernels.despread(chips, 16, 3, **options), symbols, atol=1e-5)


def test_equalize_is_unbiased_mmse_combining(rng):
    received, taps = gaussian(rng, 2, 3 * 72), gaussian(rng, 2, 5)
    response = np.fft.fft(taps, 64)
    power = (abs(response) ** 2).sum(axis=0)
    gain = np.mean(power / (power + 0.3))
    spectra = np.fft.fft(received.reshape(2, 3, 72)[..., 8:])
    expected = np.fft.ifft((spectra * response.conj()[:, None]).sum(axis=0) / (power + 0.3)) / gain
    chips, variance = kernels.equalize(received, taps, 0.3, block=64, prefix=8)
    np.testing.assert_allclose(chips, expected.ravel(), atol=1e-4)
    assert variance == pytest.approx(1 / gain - 1, rel=1e-3)


@pytest.mark.parametrize("fec, decoder",
                         [("conv", "max-log"), ("turbo", "max-log"), ("turbo", "log-map")])
def test_codes_correct_errors(rng, fec, decoder):
    bits = rng.integers(0, 2, (4, 500))
    coded = kernels.fec_encode(bits, fec, "1/3")
    assert coded.shape == (4, mccdma.coded_bits(fec, "1/3", 500))
    llrs = 4 * (1 - 2.0 * coded + rng.normal(0, np.sqrt(0.5), coded.shape))
    assert np.mean((llrs < 0) != coded) > 0.05
    np.testing.assert_array_equal(kernels.fec_decode(llrs, 500, fec, "1/3", decoder=decoder), bits)


def test_modem_carries_packets_to_two_antennas(rng):
    payloads = [b"x", rng.bytes(700), np.arange(50, dtype=np.uint8)]
    samples = kernels.transmit(mccdma.settings(), payloads, gap=300)
    heard = np.array([np.convolve(samples, taps) for taps in ([1, 0, 0.5j], [0, -0.7, 0.4])])
    heard *= np.exp(2j * np.pi * 0.001 * np.arange(heard.shape[1]))
    settings = mccdma.settings("fde", {"rx_antennas": 2})
    packets = kernels.receive(settings, heard + 0.01 * gaussian(rng, *heard.shape))
    assert [packet.payload for packet in packets] == [bytes(payload) for payload in payloads]
    assert sum(packet.samples for packet in packets) == samples.size - 4 * 300
    assert abs(packets[0].start - 300) < 8
    assert packets[1].channel.shape[:2] == (2, 1)
    assert packets[1].carrier_offset == pytest.approx(0.001 * int(settings.get("sps")), rel=0.02)


def test_nothing_in_gives_nothing_out():
    assert kernels.map([]).shape == (0,)
    assert kernels.fec_encode(np.zeros((0, 40), int), "none").shape == (0, 40)
    assert kernels.receive(mccdma.settings(), []) == []


@pytest.mark.parametrize("call, error, words", [
    (lambda: kernels.map([0.5, 1]), TypeError, "bits must hold integers.*float64"),
    (lambda: kernels.map([0, 256]), ValueError, "0 or 1"),
    (lambda: kernels.map([-1, 1]), ValueError, "0 or 1"),
    (lambda: kernels.map(1), ValueError, "single number"),
    (lambda: kernels.map([0, 1, 1]), ValueError, "multiple of 2.*not 3"),
    (lambda: kernels.map([0, 1], "8psk"), ValueError, "one of bpsk"),
    (lambda: kernels.demap([1], noise=-1), ValueError, "noise"),
    (lambda: kernels.spread([1, 1], 4, 0), ValueError, "codes"),
    (lambda: kernels.spread([1, 1], 4, 2, powers=[1]), ValueError, "each of the 2 codes"),
    (lambda: kernels.despread(np.ones(6), 4, 2), ValueError, "chips must be a multiple of 4"),
    (lambda: kernels.equalize(np.ones(256), [1], 0), ValueError, "multiple of 288"),
    (lambda: kernels.equalize(np.ones((2, 288)), [1], 0), ValueError, "each of the 2 antennas"),
    (lambda: kernels.equalize(np.ones((288, 2)), [1], 0), ValueError, r"shape \(288, 2\)"),
    (lambda: kernels.fec_encode([]), ValueError, "length of a message"),
    (lambda: kernels.fec_decode(np.ones(8, complex), 8, "none"), TypeError, "real numbers"),
    (lambda: kernels.fec_decode(np.ones(9), 8, "none"), ValueError, "codeword of 8, not 9"),
    (lambda: kernels.transmit(mccdma.settings(), b"abc"), TypeError, "list of bytes"),
    (lambda: kernels.transmit(mccdma.settings(), [np.arange(3)]), TypeError, "uint8"),
    (lambda: kernels.transmit(mccdma.settings(), [b""]), ValueError, "8192"),
    (lambda: kernels.receive(mccdma.settings(), np.ones((2, 9))), ValueError, "rx_antennas"),
])
def test_bad_arguments_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()

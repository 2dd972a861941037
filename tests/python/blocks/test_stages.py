# SPDX-License-Identifier: GPL-3.0-or-later
"""The spreading, mapping and coding blocks against NumPy models."""

import itertools

import numpy as np
import pmt
import pytest
from flowgraphs import gaussian, hadamard, sink_after, tag, tags_of, through
from gnuradio import mccdma
from hypothesis import given, strategies as st

CHUNKS = st.sampled_from([None, 1, 7, 100])
BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


def constellation(modulation, bits):
    """The symbol of each row of bits."""
    signs = 1 - 2 * bits
    if modulation == "bpsk":
        return signs[:, 0] + 0j
    if modulation == "qpsk":
        return (signs[:, 0] + 1j * signs[:, 1]) / 2**0.5
    if modulation == "64qam":
        levels = signs[:, :2] * (4 - signs[:, 2:4] * (2 - signs[:, 4:]))
        return (levels[:, 0] + 1j * levels[:, 1]) / 42**0.5
    levels = signs[:, :2] * (1 + 2 * bits[:, 2:])
    return (levels[:, 0] + 1j * levels[:, 1]) / 10**0.5


@given(st.integers(0, 6), st.integers(0, 1000), CHUNKS)
def test_spreading_is_a_scrambled_walsh_sum(order, seed, chunk):
    rng = np.random.default_rng(seed)
    factor = 2**order
    codes = int(rng.integers(1, factor + 1))
    powers = rng.uniform(0.2, 3, codes)
    symbols = gaussian(rng, 9, codes)
    plain = (symbols * np.sqrt(powers / powers.sum()) @ hadamard(factor)[:codes]).ravel()
    for scrambling, chips in [(0, plain), (5, plain * mccdma.scrambling_code(5, plain.size))]:
        options = dict(spreading_factor=factor, codes=codes, powers=powers, scrambling=scrambling)
        spread = through([mccdma.spreader(**options)], symbols.ravel(), chunk=chunk)
        np.testing.assert_allclose(spread, chips, atol=1e-4)
        despread = through([mccdma.despreader(**options)], chips, chunk=chunk)
        np.testing.assert_allclose(despread, symbols.ravel(), atol=1e-4)


def test_despreader_scales_noise_tags_as_it_scales_noise():
    noise = 2 * gaussian(np.random.default_rng(1), 64000)
    sink = sink_after([mccdma.despreader(16, 4)], noise, tags=[tag(35, "noise", 4.0)])
    assert tags_of(sink, "noise") == [(8, pytest.approx(np.var(sink.data()), rel=0.05))]


@pytest.mark.parametrize("modulation", BITS)
def test_mapper_uses_the_lowest_bit_of_each_byte(modulation):
    data = np.random.default_rng(2).integers(0, 256, (500, BITS[modulation]))
    symbols = through([mccdma.mapper(modulation)], data.ravel())
    np.testing.assert_allclose(symbols, constellation(modulation, data & 1), atol=1e-6)


@pytest.mark.parametrize("chunk", [None, 3])
@pytest.mark.parametrize("modulation", BITS)
def test_demapper_gives_max_log_llrs_and_follows_noise_tags(modulation, chunk):
    received = gaussian(np.random.default_rng(3), 200)
    noise = np.where(np.arange(200) < 77, 0.5, 0.1)
    labels = np.array(list(itertools.product([0, 1], repeat=BITS[modulation])))
    cost = abs(received[:, None] - constellation(modulation, labels)) ** 2 / noise[:, None]
    expected = [cost[:, bit == 1].min(1) - cost[:, bit == 0].min(1) for bit in labels.T]
    tags = [tag(77, "noise", 0.1), tag(90, "noise", "loud"), tag(91, "noise", -1.0)]
    llrs = through([mccdma.demapper(modulation, noise=0.5)], received, tags=tags, chunk=chunk)
    np.testing.assert_allclose(llrs, np.transpose(expected).ravel(), atol=1e-3)


def test_demapper_takes_noise_as_a_message():
    demapper = mccdma.demapper("bpsk", noise=1)
    demapper.to_basic_block()._post(pmt.intern("noise"), pmt.from_double(0.5))
    np.testing.assert_allclose(through([demapper], [1, -0.5]), [8, -4])


@pytest.mark.parametrize("fec, rate", [("conv", "1/4"), ("conv", "1/2"), ("turbo", "1/2")])
def test_decoder_corrects_noisy_codewords_whatever_the_chunks(fec, rate):
    rng = np.random.default_rng(4)
    bits = rng.integers(0, 2, 3000)
    coded = through([mccdma.fec_encoder(fec, rate, bits=1000)], bits, chunk=13)
    assert coded.size == 3 * mccdma.coded_bits(fec, rate, 1000)
    llrs = 1 - 2.0 * coded + rng.normal(0, 0.55, coded.size)
    assert np.mean((llrs < 0) != coded) > 0.02
    for chunk in (None, 1):
        decoded = through([mccdma.fec_decoder(fec, rate, bits=1000)], llrs, chunk=chunk)
        np.testing.assert_array_equal(decoded, bits)


@pytest.mark.parametrize("count", [0, 1, 131072 + 5])
def test_chain_of_the_largest_frames_loses_no_tail(count):
    bits = np.random.default_rng(5).integers(0, 2, count)
    chain = [
        mccdma.fec_encoder("turbo", "1/3", bits=131072),
        mccdma.mapper("16qam"),
        mccdma.spreader(1024, 1001),
        mccdma.prefix_adder(8192, 8191),
        mccdma.fde_equalizer(8192, 8191),
        mccdma.despreader(1024, 1001),
        mccdma.demapper("16qam"),
        mccdma.fec_decoder("turbo", "1/3", bits=131072),
    ]
    np.testing.assert_array_equal(through(chain, bits), np.pad(bits, (0, -count % 131072)))


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: mccdma.spreader(12, 4), "spreading_factor"),
        (lambda: mccdma.spreader(16, 17), "codes"),
        (lambda: mccdma.despreader(16, -1), "codes"),
        (lambda: mccdma.spreader(16, 4, powers=[1, 2]), "powers"),
        (lambda: mccdma.spreader(16, 2).set_powers([1, 0]), "power"),
        (lambda: mccdma.mapper("8psk"), "bpsk, qpsk, 16qam, 64qam"),
        (lambda: mccdma.demapper(noise=float("nan")), "noise"),
        (lambda: mccdma.fec_encoder("turbo", "1/4"), "code_rate"),
        (lambda: mccdma.fec_encoder(bits=0), "bits"),
        (lambda: mccdma.fec_decoder(iterations=0), "iterations"),
        (lambda: mccdma.fec_decoder(decoder="map"), "max-log, log-map"),
        (lambda: mccdma.prefix_adder(16, 17), "prefix"),
        (lambda: mccdma.fde_equalizer(block=1, prefix=0), "block"),
        (lambda: mccdma.fde_equalizer(rx_antennas=9), "rx_antennas"),
        (lambda: mccdma.fde_equalizer(rx_antennas=2, channel=[1, 2, 3]), "2 impulse responses"),
        (lambda: mccdma.fde_equalizer(rx_antennas=2, channel=np.ones((3, 2))), "2 antennas"),
        (lambda: mccdma.fde_equalizer(channel=[float("inf")]), "finite"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()

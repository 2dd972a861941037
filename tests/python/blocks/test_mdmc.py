# SPDX-License-Identifier: GPL-3.0-or-later
"""The MDMC stages, as blocks and as kernels, against the paper's equations in NumPy."""

import numpy as np
import pytest
from flowgraphs import gaussian, hadamard, sink_after, state, tag, tags_of, through
from gnuradio import mccdma
from gnuradio.mccdma import kernels

FRAME_BITS = {32: 36, 64: 54, 128: 72}
DETECTORS = ["conventional", "sml", "multistage", "ml", "canceller"]
ECHOES = np.array([[0.6, 0.4j, 0, -0.3], [0.2j, -0.4, 0.4, 0.1]])


def model_precoder(bits, spreading_factor, scrambling):
    """Forms all 16 channels of each rail, and adds them up."""
    length = spreading_factor // 16
    bits = np.reshape(bits, (-1, 2, 3, 3, length.bit_length()))
    bits = np.concatenate([bits, bits.sum(3, keepdims=True) % 2], 3)
    bits[..., 3, 0] ^= 1
    rows = bits[..., 1:] @ 2 ** np.arange(bits.shape[-1] - 1)[::-1]
    symbols = (1 - 2 * bits[..., :1]) * hadamard(length)[rows]
    groups = np.moveaxis(symbols, -1, 2)  # frame, rail, segment, group, channel
    last = -(groups @ hadamard(4)).prod(3, keepdims=True) @ hadamard(4) / 16
    channels = np.concatenate([groups, last], 3).reshape(-1, 2, length, 16)
    real, imag = np.moveaxis(channels @ hadamard(16) / 4, 1, 0).reshape(2, -1)
    code = mccdma.scrambling_code(scrambling, real.size) if scrambling else (1 + 1j) / 2**0.5
    return real * code.real + 1j * imag * code.imag


def model_rake(received, channel):
    """A chip for each input chip, with silence after the last."""
    padded = np.pad(received, [(0, 0), (0, channel.shape[1] - 1)])
    return sum(map(np.correlate, padded, channel)) / np.sum(abs(channel) ** 2)


def random_bits(frames, spreading_factor=128):
    return np.random.default_rng(frames).integers(0, 2, frames * FRAME_BITS[spreading_factor])


def heard(chips, channel, noise):
    received = np.array([np.convolve(chips, taps) for taps in channel])
    return received + noise**0.5 * gaussian(np.random.default_rng(5), *received.shape)


@pytest.mark.parametrize("factor, scrambling, chunk", [(32, 0, None), (64, 7, 50), (128, 1, 1)])
def test_precoder_adds_up_the_sixteen_channels(factor, scrambling, chunk):
    bits = random_bits(9, factor)
    bits[-5:] = 0
    wanted = model_precoder(bits, factor, scrambling)
    np.testing.assert_allclose(abs(wanted), 1, atol=1e-6)
    block = mccdma.mdmc_precoder(factor, scrambling)
    np.testing.assert_allclose(through([block], bits[:-5], chunk=chunk), wanted, atol=1e-6)
    later = kernels.mdmc_precode([bits[FRAME_BITS[factor]:]] * 2, factor, scrambling, first=1)
    np.testing.assert_allclose(later, [wanted[factor:]] * 2, atol=1e-6)


@pytest.mark.parametrize("antennas, taps, spread, count, chunk", [
    (1, 1, 0, 100, None), (2, 5, 32, 300, 7), (3, 257, 256, 20000, None), (2, 9, 8, 3, None)])
def test_rake_is_the_matched_filter(antennas, taps, spread, count, chunk):
    rng = np.random.default_rng(taps)
    channel, received = gaussian(rng, antennas, taps), gaussian(rng, antennas, count)
    wanted = model_rake(received, channel)
    block = mccdma.rake_combiner(spread, antennas, channel, 0.3)
    np.testing.assert_allclose(through([block], *received, chunk=chunk), wanted, atol=1e-5)

    chips, variance = kernels.rake(np.pad(received, [(0, 0), (0, taps - 1)]), channel, 0.3)
    np.testing.assert_allclose(chips, wanted, atol=1e-5)
    energy = np.sum(abs(channel) ** 2)
    response = sum(np.correlate(row, row, "full") for row in channel) / energy
    assert variance == pytest.approx(0.3 / energy + np.sum(abs(response) ** 2) - 1, rel=1e-4)
    assert block.output_noise() == variance


@pytest.mark.parametrize("chunk", [None, 3])
def test_rake_changes_channel_on_the_tagged_chip_and_passes_on_only_good_state(chunk):
    received = gaussian(np.random.default_rng(2), 2, 200)
    tags = [tag(50, "channel", state(np.ones((2, 10)), noise=1.0)),
            tag(77, "channel", state(ECHOES, noise=0.5)), tag(198, "mark", 1)]
    sink = sink_after([mccdma.rake_combiner(8, 2)], *received, tags=tags, chunk=chunk)
    wanted = np.r_[received.mean(0)[:77], model_rake(received, ECHOES)[77:]]
    np.testing.assert_allclose(sink.data(), wanted, atol=1e-5)
    passed_on = [(at, keys["noise"]) for at, (keys, _) in tags_of(sink, "channel")]
    assert passed_on == [(0, 0), (77, 0.5)]
    assert [at for at, _ in tags_of(sink, "noise")] == [0, 77]
    assert tags_of(sink, "mark") == [(198, 1)]


def test_rake_taps_delay_by_fractions_of_a_chip():
    delays, gains = np.array([8.3, 11.5, 2]), np.array([[1, 0.5j, 0.2], [0, -1, 0.3]])
    frequencies = np.linspace(-0.35, 0.35, 15)
    taps = kernels.rake_taps(delays, gains, 20)
    np.testing.assert_allclose(taps @ np.exp(-2j * np.pi * np.outer(range(21), frequencies)),
                               gains @ np.exp(-2j * np.pi * np.outer(delays, frequencies)),
                               atol=0.02)
    np.testing.assert_array_equal(kernels.rake_taps(delays, gains[0], 20), taps[0])


def test_conventional_decoder_picks_each_channels_best_correlation():
    chips = gaussian(np.random.default_rng(3), 6 * 64)
    rails = np.stack([chips.real.reshape(-1, 4, 16), chips.imag.reshape(-1, 4, 16)], 1)
    scores = np.swapaxes(hadamard(4) @ rails @ hadamard(16), 2, 3)
    scores = scores[:, :, [0, 1, 2, 4, 5, 6, 8, 9, 10]]
    best = np.concatenate([scores, -scores], -1).argmax(-1)
    llrs = through([mccdma.mdmc_decoder(64, 0, "conventional")], chips)
    np.testing.assert_array_equal(llrs < 0, (best[..., None] >> [2, 1, 0] & 1).ravel())


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("factor", FRAME_BITS)
def test_decoder_follows_the_rake(factor, detector):
    bits, channel = random_bits(8, factor), ECHOES * [1, 0.2, 0.2, 0.2]
    received = heard(model_precoder(bits, factor, 3), channel, 0.01)
    llrs = through([mccdma.rake_combiner(3, 2, channel, 0.01),
                    mccdma.mdmc_decoder(factor, 3, detector, 2)], *received, chunk=100)
    np.testing.assert_array_equal(llrs < 0, bits)
    chips, _ = kernels.rake(received, channel, 0.01)
    wanted = kernels.mdmc_decode(chips[factor:], channel, 0.01, factor, 3, detector, first=1)
    np.testing.assert_allclose(llrs[FRAME_BITS[factor]:], wanted, rtol=1e-3, atol=1e-2)


def test_each_detector_makes_fewer_errors_than_the_one_before():
    bits, channel = random_bits(300), np.array([[0.8, 0.4j, 0.3]])
    chips, _ = kernels.rake(heard(model_precoder(bits, 128, 1), channel, 0.2), channel, 0.2)
    errors = [np.sum((kernels.mdmc_decode(chips, channel, 0.2, detector=detector) < 0) != bits)
              for detector in DETECTORS]
    assert errors[0] > errors[1] > errors[2] > errors[3]


@pytest.mark.parametrize("action, cause", [
    (lambda: mccdma.mdmc_precoder(16), "32, 64 or 128"),
    (lambda: mccdma.mdmc_precoder(32, -1), "scrambling"),
    (lambda: mccdma.mdmc_decoder(detector="zf"), "detector must be one of"),
    (lambda: mccdma.mdmc_decoder(rx_antennas=0), "rx_antennas"),
    (lambda: mccdma.mdmc_decoder(noise=-1), "noise"),
    (lambda: mccdma.mdmc_decoder().set_channel(ECHOES, 1), "each of the 1 antennas"),
    (lambda: mccdma.rake_combiner(257), "delay_spread must be 0 to 256"),
    (lambda: mccdma.rake_combiner(2, 2, ECHOES), "at most delay_spread"),
    (lambda: mccdma.rake_combiner().set_channel([np.nan], 0), "finite"),
    (lambda: kernels.mdmc_precode([0] * 71), "multiple of 72"),
    (lambda: kernels.mdmc_decode(np.ones(100), [1], 1), "multiple of 128"),
    (lambda: kernels.mdmc_decode(np.ones(128), [], 1), "taps of channel"),
    (lambda: kernels.rake(np.ones(9), ECHOES, 0), "rx_antennas"),
    (lambda: kernels.rake(np.ones((2, 2)), ECHOES, 0), "last echo"),
    (lambda: kernels.rake_taps([0.5], [1]), "fractional"),
    (lambda: kernels.rake_taps([0, 1], [1]), "each of the 2 delays")])
def test_errors_name_their_cause(action, cause):
    with pytest.raises(ValueError, match=cause):
        action()


@pytest.mark.parametrize("overrides", [
    {}, {"spreading_factor": 32, "fec": "none", "pilot_interval": 64},
    {"spreading_factor": 64, "fec": "conv", "preamble": 8, "user": 5, "backoff": 3}])
def test_the_whole_burst_has_a_constant_envelope(overrides):
    settings = mccdma.settings("mdmc", {"sps": 1, **overrides})
    payloads = [b"x", bytes(300), np.random.default_rng(4).bytes(1001)]
    samples = kernels.transmit(settings, payloads, gap=0)
    level = 10 ** (-float(settings.get("backoff")) / 20)
    np.testing.assert_allclose(abs(samples), level, rtol=1e-5)
    assert [packet.payload for packet in kernels.receive(settings, samples)] == payloads


def test_the_receiver_shows_chips_and_measures_their_error():
    settings = mccdma.settings("mdmc", {"sps": 1, "backoff": 0})
    samples = kernels.transmit(settings, [bytes(range(250))])
    [packet] = kernels.receive(settings, heard(samples, [[1]], 0.01))
    nearest = (np.sign(packet.symbols.real) + 1j * np.sign(packet.symbols.imag)) / 2**0.5
    assert packet.evm == pytest.approx(np.std(packet.symbols - nearest), rel=0.01)
    assert packet.evm == pytest.approx(0.1, rel=0.15)

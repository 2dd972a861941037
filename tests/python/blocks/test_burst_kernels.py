# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchronised chips must be the sent ones through the given channel, plus the given noise."""

import pickle

import numpy as np
import pytest
from flowgraphs import gaussian, through
from gnuradio import channels, mccdma
from gnuradio.mccdma import kernels

RAW = mccdma.settings("raw")


def convolved(sent, channel):
    return np.array([sum(map(np.convolve, sent, row)) for row in channel])


def power(values):
    return np.mean(abs(values) ** 2)


def on_air(rng, samples, paths, snr_db, offset=0.0, delay=0.0):
    """Echoes, a delay and a carrier offset, all in samples, and noise."""
    heard = convolved(np.atleast_2d(samples), paths)
    count = heard.shape[1]
    heard = np.fft.ifft(np.fft.fft(heard) * np.exp(-2j * np.pi * delay * np.fft.fftfreq(count)))
    noise = (power(heard) * 10 ** (-snr_db / 10)) ** 0.5 * gaussian(rng, *heard.shape)
    return heard * np.exp(2j * np.pi * offset * np.arange(count)) + noise


def check_model(burst, sent, snr_db):
    """What the estimates do not explain is about the noise, which is about what was added."""
    assert burst.chips.shape[1] == sent.shape[1]
    whole = np.hstack([burst.chips, burst.tail])
    model = np.empty_like(whole)
    for estimate in burst.estimates:
        model[:, estimate.first:] = convolved(sent, estimate.channel)[:, estimate.first:]
    assert 0.7 < power(whole - model) / burst.noise < 1.5
    assert power((whole - model)[:, -64:]) < 4 * burst.noise
    assert 10 * np.log10(power(model) / burst.noise) > snr_db - 2


@pytest.mark.parametrize("tx, rx, unit, length", [
    (1, 1, 1, 9001), (1, 2, 288, 2880), (2, 2, 40, 3333), (4, 3, 32, 2000), (1, 1, 64, 150000)])
@pytest.mark.parametrize("level", [1e-3, 30])
def test_chips_follow_a_direct_convolution(tx, rx, unit, length, level):
    rng = np.random.default_rng(length)
    settings = RAW.changed({"tx_antennas": tx, "rx_antennas": rx, "unit": unit})
    sent = gaussian(rng, 2, tx, length) / tx**0.5
    paths = level * gaussian(rng, rx, tx, 12)
    heard = on_air(rng, kernels.frame(settings, sent), paths, 20, offset=0.004, delay=0.37)
    bursts = kernels.synchronize(settings, heard)
    assert [burst.sequence for burst in bursts] == [0, 1]
    for burst, chips in zip(bursts, sent):
        assert burst.channel.shape == (rx, tx, 33) and burst.tail.shape == (rx, 32)
        assert burst.carrier_offset == pytest.approx(0.008, abs=1e-4)
        check_model(burst, chips, 20)


def test_the_channel_and_the_noise_are_the_true_ones():
    rng = np.random.default_rng(1)
    settings = RAW.changed({"sps": 1, "backoff": 20})
    paths = np.array([2, 0, 0, 1j, -0.5])
    heard = np.convolve(kernels.frame(settings, [gaussian(rng, 4000)], gap=1000), paths)
    [burst] = kernels.synchronize(settings, heard + 0.02 * gaussian(rng, heard.size))
    gains = burst.channel[0, 0]
    first = abs(gains).argmax()
    assert np.allclose(gains[first:first + 5] / gains[first] * 2, paths, atol=0.05)
    assert abs(gains[first]) == pytest.approx(0.2, rel=0.03)
    assert burst.noise == pytest.approx(0.02**2, rel=0.3) and abs(burst.start - 1000) <= 2


@pytest.mark.parametrize("ppm", [-35, 35])
def test_a_clock_error_is_taken_out(ppm):
    sent = gaussian(np.random.default_rng(2), 1, 60000)
    air = channels.channel_model(0.02, -0.002, 1 + ppm * 1e-6, [0.8, 0, 0.3j, 0, 0, 0.4], 5)
    [burst] = kernels.synchronize(RAW, through([air], kernels.frame(RAW, [sent])))
    assert burst.clock_ppm == pytest.approx(-ppm, abs=3)
    check_model(burst, sent, 20)


def payload_chips(settings, payload):
    """The Transmitter's own chips, as they come over a perfect channel at one sample a chip."""
    antennas = settings.get("tx_antennas")
    plain = settings.changed({"sps": 1, "rx_antennas": antennas})
    samples = np.atleast_2d(kernels.transmit(plain, [payload]))
    [burst] = kernels.synchronize(plain, samples)
    gains = burst.channel[0, burst.user]
    tap = abs(gains).argmax()
    chips = np.hstack([burst.chips, burst.tail])[:, tap:tap + burst.chips.shape[1]] / gains[tap]
    # The first of them must stand in the samples as they are.
    first = chips[0, :128] * abs(gains[tap])
    match = abs(np.correlate(samples[0], first)).argmax()
    assert power(samples[0, match:match + 128] - first) < 1e-3 * power(first)
    return chips


@pytest.mark.parametrize("profile", mccdma.profiles())
def test_every_profile_gives_the_transmitters_chips(profile):
    rng = np.random.default_rng(3)
    settings, payload = mccdma.settings(profile), rng.bytes(200)
    paths = gaussian(rng, int(settings.get("rx_antennas")), int(settings.get("tx_antennas")), 4)
    heard = on_air(rng, kernels.transmit(settings, [payload]), paths, 15, offset=-0.003, delay=0.6)
    [burst] = kernels.synchronize(settings, heard)
    check_model(burst, payload_chips(settings, payload), 15)


def test_an_uplink_has_a_stream_for_each_user():
    rng = np.random.default_rng(4)
    base = mccdma.settings("mc-cdma", {"direction": "uplink", "users": 3, "rates": "4,4,4"})
    users = [base.changed({"user": user}) for user in (0, 2)]
    samples = [kernels.transmit(user, [b"hello"]) for user in users]
    [burst] = kernels.synchronize(base, on_air(rng, samples, gaussian(rng, 1, 2, 3), 20, 0.001))
    assert [user.user for user in burst.users] == [0, 2] and not burst.channel[:, 1].any()
    first, last = (payload_chips(user, b"hello")[0] for user in users)
    check_model(burst, np.array([first, 0 * first, last]), 20)


def test_a_burst_whose_payload_would_fail_is_given():
    settings = mccdma.settings("fde", {"modulation": "16qam", "fec": "none"})
    rng = np.random.default_rng(5)
    heard = on_air(rng, kernels.transmit(settings, [rng.bytes(500)]), [[[1]]], 3)
    assert not kernels.receive(settings, heard) and len(kernels.synchronize(settings, heard)) == 1


@pytest.mark.parametrize("sps", [1, 2])
def test_the_gap_is_in_chips(sps):
    settings = RAW.changed({"sps": sps})
    bare = kernels.frame(settings, [[1, -1]], gap=0)
    assert bare.ndim == 1 and bare.dtype == np.complex64
    assert np.array_equal(kernels.frame(settings, [[1, -1]], gap=5), np.pad(bare, 5 * sps))


def test_a_constant_envelope_stays_constant():
    chips = np.exp(2j * np.pi * np.random.default_rng(6).random(5001))
    assert np.ptp(abs(kernels.frame(RAW.changed({"sps": 1, "unit": 64}), [chips], gap=0))) < 1e-6


def test_a_burst_is_a_dict_with_attributes():
    [burst] = pickle.loads(pickle.dumps(kernels.synchronize(RAW, kernels.frame(RAW, [[1]]))))
    assert isinstance(burst, dict) and burst.chips is burst["chips"]
    assert not hasattr(burst, "payload")


@pytest.mark.parametrize("samples", [[], np.zeros(5000), np.full(5000, np.nan)])
def test_no_signal_gives_no_bursts(samples):
    assert kernels.synchronize(RAW, samples) == []


@pytest.mark.parametrize("call, message", [
    (lambda: kernels.frame(mccdma.settings("fde"), []), "raw profile"),
    (lambda: kernels.frame(RAW, [[]]), "1 to 8388608 chips, not 0"),
    (lambda: kernels.frame(RAW, [[1, np.inf]]), "chip 1 of antenna 0"),
    (lambda: kernels.frame(RAW, np.ones(9)), "each of the bursts must be an array"),
    (lambda: kernels.frame(RAW, [np.ones((2, 9))]), "as many rows as tx_antennas, 1, not 2"),
    (lambda: kernels.frame(RAW, [[1]], gap=-1), "gap must be 0 to"),
    (lambda: kernels.transmit(RAW, [b"x"]), "raw"),
    (lambda: kernels.synchronize(RAW, np.ones((2, 9))), "as many rows as rx_antennas")])
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

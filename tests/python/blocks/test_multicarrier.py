# SPDX-License-Identifier: GPL-3.0-or-later
"""The MC-CDMA Modulator and Demodulator, against docs/schemes/mc-cdma.md written in NumPy."""

import numpy as np
import pmt
import pytest
from flowgraphs import (
    collect, feed, gaussian, hadamard, run, sink_after, state, store_messages, tag, tags_of,
    through,
)
from gnuradio import gr, mccdma
from gnuradio.mccdma import kernels

FORMATS = [
    dict(subcarriers=16, prefix=8, access="mfsl", rates=[16], chirp=True),
    dict(subcarriers=256, prefix=3, access="mfsl", rates=[3, 40], chirp=False),
    dict(subcarriers=16, prefix=3, access="ufsl", rates=[1, 2, 4, 4], chirp=True),
    dict(subcarriers=16, prefix=6, access="cfsl", rates=[1, 2, 4], chirp=False),
    dict(subcarriers=16, prefix=3, access="vsl", rates=[1, 2, 4, 4], chirp=False),
    dict(subcarriers=64, prefix=4, access="vsl", rates=[8, 2], chirp=True),
]
each_format = pytest.mark.parametrize("form", FORMATS, ids=lambda form: form["access"])


def model_spectra(subcarriers, access, rates, chirp, **_):
    """Each symbol's owner, and its values by slot and subcarrier."""
    slots = 1 if access == "mfsl" else max(rates)
    width = subcarriers // slots
    owners, spectra = [], []
    for owner, user in enumerate(mccdma.assign_codes(subcarriers, access, rates)):
        for index in range(user["symbols"]):
            code = hadamard(user["length"])[user["row"] + index * (access == "mfsl")]
            if access == "vsl":
                code = np.fft.fft(np.fft.ifft(code).reshape(-1, width)).ravel()
            if access != "mfsl":
                span = np.resize(code, subcarriers // user["symbols"])
                code = np.kron(np.eye(user["symbols"])[index], span)
            owners.append(owner)
            spectra.append(code.reshape(slots, width) / np.linalg.norm(code))
    phasor = np.exp(1j * np.pi * chirp * np.arange(width) ** 2 / width)
    return np.array(owners), np.array(spectra) * phasor * (subcarriers / len(owners)) ** 0.5


def model_chips(symbols, form):
    slots = np.fft.ifft(np.tensordot(symbols, model_spectra(**form)[1], 1), norm="ortho")
    return slots.take(range(-form["prefix"], slots.shape[-1]), -1, mode="wrap").ravel()


def model_signatures(channel, form):
    """The channel's axes are antenna, user and tap."""
    owners, spectra = model_spectra(**form)
    response = np.fft.fft(channel, spectra.shape[-1])[:, owners % channel.shape[1], None]
    return np.moveaxis(response * spectra, 1, -1).reshape(-1, len(owners))


def echoed(chips, taps):
    return np.convolve(chips, taps)[:len(chips)]


def assert_close(found, wanted):
    np.testing.assert_allclose(np.ravel(found), np.ravel(wanted), atol=1e-4)


@each_format
def test_modulator_follows_the_manual(form):
    owners, spectra = model_spectra(**form)
    codes = spectra.reshape(len(owners), -1)
    assert_close(codes @ codes.conj().T, np.eye(len(owners)) * form["subcarriers"] / len(owners))
    symbols = gaussian(np.random.default_rng(1), 5, len(owners))
    symbols[-1, -1] = 0
    wanted = model_chips(symbols, form)
    block = mccdma.mc_cdma_modulator(**form)
    assert (block.symbols(), 5 * block.chips()) == (len(owners), wanted.size)
    assert_close(through([block], symbols.ravel()[:-1], chunk=7), wanted)
    assert_close(kernels.mc_cdma_modulate(symbols, **form), wanted)


@each_format
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_demodulator_gives_the_signatures_times_the_symbols(form, direction):
    rng, owners = np.random.default_rng(2), model_spectra(**form)[0]
    symbols = gaussian(rng, 4, len(owners))
    if direction == "uplink":
        sent = [through([mccdma.mc_cdma_modulator(user=user, **form)],
                        symbols[:, owners == user].ravel()) for user in range(len(form["rates"]))]
    else:
        sent = [model_chips(symbols, form)]
    channel = gaussian(rng, 2, len(sent), 4) / 2
    received = [sum(map(echoed, sent, responses)) for responses in channel]
    wanted = model_signatures(channel, form)

    block = mccdma.mc_cdma_demodulator(direction=direction, rx_antennas=2, channel=channel, **form)
    assert_close(through([block], *received, chunk=50), symbols @ wanted.T)
    vectors, signatures = kernels.mc_cdma_demodulate(received, channel, **form)
    assert signatures.shape == block.signatures().shape == wanted.shape
    assert_close([signatures, block.signatures()], [wanted, wanted])
    assert_close(vectors, symbols @ wanted.T)


def test_demodulator_passes_on_each_channel_that_it_accepts():
    form, graph = FORMATS[0], gr.top_block()
    channels = gaussian(np.random.default_rng(3), 2, 1, 1, 3)
    block = mccdma.mc_cdma_demodulator(channel=channels[0], noise=0.5)
    tags = [tag(24 * 3 + 11, "channel", state(channels[1], noise=0.25)),
            tag(24 * 5, "channel", state([np.nan], noise=1.0)),
            tag(24 * 7, "signatures", "stale")]
    feed(graph, block, np.zeros(24 * 9), tags, chunk=5)
    sink, store = collect(graph, block), store_messages(graph, block, "signatures")
    run(graph)
    offsets, values = zip(*tags_of(sink, "signatures"))
    assert offsets == (0, 16 * 3) and store.num_messages() == 2
    for n, noise in enumerate([0.5, 0.25]):
        for entries, matrix in values[n], pmt.to_python(store.get_message(n)):
            assert entries == {"rows": 16, "columns": 16, "noise": noise}
            assert_close(matrix, model_signatures(channels[n], form))


@pytest.mark.parametrize("chunk", [None, 13])
def test_tags_steer_a_whole_chain(chunk):
    """16QAM survives only if the detector follows the powers and the channel frame by frame."""
    taps, bits = [0.7, 0.5j, -0.4], np.random.default_rng(4).integers(0, 2, 64 * 12)
    signatures = mccdma.mc_cdma_demodulator(channel=taps).signatures()
    control = mccdma.power_control(detector="zf-sic", modulation="16qam")
    chain = [mccdma.mapper("16qam"), control, mccdma.mc_cdma_modulator()]
    sent = sink_after(chain, bits, chunk=chunk,
                      tags=[tag(64 * 5, "signatures", state(signatures, noise=1e-3))])
    assert max(control.powers()) > 2 * min(control.powers())
    chips = np.array(sent.data())
    chips[24 * 3:] = echoed(chips[24 * 3:], taps)
    chain = [mccdma.mc_cdma_demodulator(noise=1e-3),
             mccdma.sic_detector(detector="zf-sic", modulation="16qam", output="bits")]
    tags = [tag(24 * 3, "channel", state(taps, noise=1e-3)),
            *(tag(found.offset, str(found.key), found.value) for found in sent.tags())]
    assert through(chain, chips, tags=tags, chunk=chunk).tolist() == bits.tolist()


@pytest.mark.parametrize("action, cause", [
    (lambda: mccdma.mc_cdma_modulator(24), "subcarriers must be a power of two"),
    (lambda: mccdma.mc_cdma_modulator(prefix=-1), "prefix"),
    (lambda: mccdma.mc_cdma_modulator(access="tdma"), "access must be one of ufsl"),
    (lambda: mccdma.mc_cdma_modulator(rates=[]), "number of rates"),
    (lambda: mccdma.mc_cdma_modulator(rates=[9, 8]), "add up to at most"),
    (lambda: mccdma.mc_cdma_modulator(rates=[8, 8], user=2), "user must be -1 to 1"),
    (lambda: mccdma.assign_codes(16, "ufsl", [8, 1, 1]), "codes for 2 users"),
    (lambda: mccdma.mc_cdma_demodulator(direction="up"), "direction must be one of"),
    (lambda: mccdma.mc_cdma_demodulator(rates=[8, 8], direction="uplink", channel=[1]),
     "2 impulse responses"),
    (lambda: kernels.mc_cdma_modulate(np.ones(17)), "symbols"),
    (lambda: kernels.mc_cdma_demodulate(np.ones(25), [1]), "received"),
    (lambda: kernels.mc_cdma_demodulate(np.ones((2, 24)), [1]), "each of the 2 antennas"),
    (lambda: kernels.mc_cdma_demodulate(np.ones(24), np.ones((1, 3, 1))), "one stream"),
])
def test_errors_name_their_cause(action, cause):
    with pytest.raises(ValueError, match=cause):
        action()

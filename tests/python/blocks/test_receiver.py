# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver block behind the Transmitter block, through NumPy's and GNU Radio's channels."""

import functools

import numpy as np
import pmt
import pytest
from flowgraphs import (
    collect, feed, gaussian, messages, payloads, pdu, run, running, sink_after, store_messages,
    tags_of, through, wait_until,
)
from gnuradio import blocks, channels, gr, mccdma
from hypothesis import given, settings, strategies as st

SETTINGS = mccdma.settings()
SPS = int(SETTINGS.get("sps"))
DATA = np.random.default_rng(1).bytes(20000)


def bursts(data, packet_bytes=256, padding=64):
    return through([mccdma.transmitter(SETTINGS, "stream", packet_bytes, padding=padding)], data)


def receive(*antennas, chunk=None):
    """The receiver after the samples, with no stream output, and what its message ports gave."""
    graph = gr.top_block()
    receiver = mccdma.receiver(mccdma.settings("fde", {"rx_antennas": len(antennas)}))
    for port, samples in enumerate(antennas):
        feed(graph, receiver, samples, chunk=chunk, port=port)
    ports = ("pdus", "symbols", "channel")
    stores = {port: store_messages(graph, receiver, port) for port in ports}
    run(graph)
    return receiver, stores


@functools.cache
def noisy_bursts():
    samples = bursts(DATA[:300], 100)
    return samples + 0.05 * gaussian(np.random.default_rng(2), samples.size)


@pytest.mark.parametrize("padding", [0, 64])
@pytest.mark.parametrize("packet_bytes, total", [(1, 1), (1, 40), (256, 5001), (8192, 20000)])
def test_stream_comes_back_with_its_packet_tags(packet_bytes, total, padding):
    transmitter = mccdma.transmitter(SETTINGS, "stream", packet_bytes, padding=padding)
    sink = sink_after([transmitter, mccdma.receiver(SETTINGS, length_tag="n")], DATA[:total])
    assert bytes(sink.data()) == DATA[:total]
    starts = range(0, total, packet_bytes)
    assert tags_of(sink, "n") == [(start, min(packet_bytes, total - start)) for start in starts]
    assert [meta["sequence"] for _, meta in tags_of(sink, "packet")] == list(range(len(starts)))


def test_stream_without_packet_tags_keeps_its_lengths():
    receiver = mccdma.receiver(SETTINGS)
    receiver.set_packet_tags(False)
    sink = sink_after([mccdma.transmitter(SETTINGS, "stream", 100), receiver], DATA[:250])
    assert bytes(sink.data()) == DATA[:250]
    assert tags_of(sink, "packet_len") == [(0, 100), (100, 100), (200, 50)]
    assert tags_of(sink, "packet") == []


@settings(max_examples=8)
@given(st.integers(1, 5000))
def test_chunking_changes_nothing(chunk):
    whole, cut = (receive(noisy_bursts(), chunk=size)[1] for size in (None, chunk))
    assert b"".join(payloads(cut["pdus"])) == DATA[:300]
    for port in whole:
        np.testing.assert_equal(messages(cut[port]), messages(whole[port]))


def test_a_slow_reader_loses_nothing():
    receiver, slow = mccdma.receiver(SETTINGS), blocks.copy(1)
    receiver.set_max_output_buffer(4096)
    slow.set_max_noutput_items(3)
    chain = [mccdma.transmitter(SETTINGS, "stream", 8192), receiver, slow]
    assert bytes(sink_after(chain, DATA).data()) == DATA


def test_a_burst_cut_short_by_the_end_is_flushed_to_the_message_port():
    _, stores = receive(bursts(DATA[:256], padding=0)[:-8])
    assert payloads(stores["pdus"]) == [DATA[:256]]


@pytest.mark.parametrize("samples", [0, 1, 5000])
def test_noise_gives_no_packet_and_ends(samples):
    receiver, stores = receive(gaussian(np.random.default_rng(3), samples))
    stats = receiver.stats()
    assert (stats["samples"], stats["packets_ok"], stats["snr_db"]) == (samples, 0, None)
    assert not payloads(stores["pdus"])


def test_lone_packets_arrive_at_once_and_follow_live_settings():
    graph = gr.top_block()
    transmitter, receiver = mccdma.transmitter(SETTINGS, padding=0), mccdma.receiver(SETTINGS)
    graph.connect(transmitter, receiver)
    store = store_messages(graph, receiver, "pdus")
    changes = [("modulation", "16qam"), ("fec", "conv"), ("code_rate", "3/4"), ("codes", 3)]
    with running(graph):
        for count, (key, value) in enumerate(changes, 1):
            transmitter.set(key, value)
            transmitter.to_basic_block()._post(pmt.intern("pdus"), pdu(key.encode()))
            wait_until(lambda: store.num_messages() == count)
            metadata, data = messages(store)[-1]
            assert (metadata[key], bytes(data)) == (value, key.encode())


def test_reconfiguring_the_flowgraph_loses_no_sample():
    graph, receiver = gr.top_block(), mccdma.receiver(SETTINGS)
    transmitter = mccdma.transmitter(SETTINGS, padding=0)
    graph.connect(transmitter, receiver)
    sink = collect(graph, receiver)
    with running(graph):
        for count in (1, 2):
            transmitter.to_basic_block()._post(pmt.intern("pdus"), pdu(b"x"))
            wait_until(lambda: len(sink.data()) == count)
            graph.lock()
            graph.unlock()
    assert receiver.stats()["samples"] == transmitter.stats()["samples"]


def test_measurements_match_the_channel():
    sent = sink_after([mccdma.transmitter(SETTINGS, "stream", 1000)], DATA[:4000])
    samples, spans = np.array(sent.data()), tags_of(sent, "burst")
    chip_energy = SPS * np.sum(abs(samples) ** 2) / sum(span["samples"] for _, span in spans)
    turned = samples * np.exp(2j * np.pi * 0.01 / SPS * np.arange(samples.size))
    noise = (chip_energy / 10**1.5) ** 0.5 * gaussian(np.random.default_rng(4), samples.size)
    receiver, stores = receive(turned + noise)

    stats = receiver.stats()
    assert (stats["packets_ok"], stats["bytes"]) == (4, 4000)
    assert stats["snr_db"] == pytest.approx(15, abs=1)
    assert stats["carrier_offset"] == pytest.approx(0.01, abs=1e-4)
    for (metadata, symbols), (start, span) in zip(messages(stores["symbols"]), spans):
        assert metadata["start"] == pytest.approx(start, abs=SPS)
        assert metadata["samples"] == span["samples"]
        nearest = (np.sign(symbols.real) + 1j * np.sign(symbols.imag)) / 2**0.5
        assert np.std(symbols - nearest) == pytest.approx(metadata["evm"], rel=0.1)


def test_channel_messages_describe_each_antenna_and_suit_the_equalizer():
    samples = bursts(DATA[:256])
    noise = 0.01 * gaussian(np.random.default_rng(5), 2, samples.size)
    _, stores = receive(samples + noise[0], 0.5j * samples + noise[1])
    [(shape, gains)] = messages(stores["channel"])
    assert (shape["rx_antennas"], shape["streams"]) == (2, 1)
    first, second = gains.reshape(2, -1)
    assert np.vdot(first, second) / np.vdot(first, first) == pytest.approx(0.5j, abs=0.02)

    equalizer = mccdma.fde_equalizer(rx_antennas=2)
    equalizer.to_basic_block()._post(pmt.intern("channel"), stores["channel"].get_message(0))
    through([equalizer], np.zeros(288), np.zeros(288))
    expected = shape["noise"] / np.sum(abs(gains) ** 2)
    assert equalizer.output_noise() == pytest.approx(expected, rel=0.3)


def test_gnu_radio_fading_offsets_and_noise():
    chain = [
        mccdma.transmitter(SETTINGS, "stream", 500),
        channels.selective_fading_model(8, 1e-6, False, 0, 1, [2, 5.3, 9.1], [0.7, 0.6, 0.4], 16),
        channels.channel_model(0.02, 0.02 / SPS, 1 + 30e-6, [1], noise_seed=1),
        mccdma.receiver(SETTINGS),
    ]
    assert bytes(sink_after(chain, DATA[:5000]).data()) == DATA[:5000]

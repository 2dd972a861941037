# SPDX-License-Identifier: GPL-3.0-or-later
"""The Transmitter block: its three inputs, its tags, and what it refuses."""

import numpy as np
import pmt
import pytest
from flowgraphs import (
    collect, feed, pdu, run, running, sink_after, tag, tags_of, through, wait_until,
)
from gnuradio import gr, mccdma
from gnuradio import pdu as pdu_blocks
from hypothesis import given, settings, strategies as st

SETTINGS = mccdma.settings()
SPS = int(SETTINGS.get("sps"))
DATA = np.random.default_rng(1).bytes(250)
LENGTHS = [tag(0, "packet_len", 100), tag(100, "packet_len", 100), tag(200, "packet_len", 50)]


def post(transmitter, message):
    transmitter.to_basic_block()._post(pmt.intern("pdus"), message)


def sizes_sent(sink):
    return [burst["bytes"] for _, burst in tags_of(sink, "burst")]


@settings(max_examples=8)
@given(st.integers(1, 3000))
def test_every_input_and_chunking_gives_the_same_samples(chunk):
    whole = through([mccdma.transmitter(SETTINGS, "stream", packet_bytes=100)], DATA)
    cut = through([mccdma.transmitter(SETTINGS, "stream", packet_bytes=100)], DATA, chunk=chunk)
    tagged = through([mccdma.transmitter(SETTINGS, "tagged")], DATA, tags=LENGTHS, chunk=chunk)

    graph, transmitter = gr.top_block(), mccdma.transmitter(SETTINGS)
    to_pdus = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    feed(graph, to_pdus, DATA, LENGTHS)
    graph.msg_connect(to_pdus, "pdus", transmitter, "pdus")
    sink = collect(graph, transmitter)
    run(graph)
    assert sizes_sent(sink) == [100, 100, 50]
    for samples in (cut, tagged, sink.data()):
        np.testing.assert_array_equal(samples, whole)


@pytest.mark.parametrize("padding", [0, 10, 9000])
def test_tags_frame_each_burst_and_its_padding(padding):
    transmitter = mccdma.transmitter(SETTINGS, "stream", 100, length_tag="n", padding=padding)
    sink = sink_after([transmitter], DATA)
    samples, zeros, position = np.array(sink.data()), padding * SPS, 0
    bursts = tags_of(sink, "burst")
    assert [burst["sequence"] for _, burst in bursts] == [0, 1, 2]
    for (start, length), (inner, burst) in zip(tags_of(sink, "n"), bursts):
        assert (start, inner, length) == (position, start + zeros, burst["samples"] + 2 * zeros)
        position += length
        end = inner + burst["samples"]
        assert not samples[start:inner].any() and not samples[end:position].any()
        assert 0.1 < abs(samples[inner:end]).max() <= 1
    assert position == samples.size == transmitter.stats()["samples"] + 6 * zeros


def test_empty_input_sends_nothing_and_ends():
    assert through([mccdma.transmitter(SETTINGS, "stream")], b"").size == 0


@pytest.mark.parametrize("chunk", [None, 1])
def test_bad_tagged_packets_are_skipped(chunk):
    lengths = {3: 5, 8: 0, 10: 9000, 20: "four", 24: 6, 35: 100}
    tags = [tag(offset, "packet_len", length) for offset, length in lengths.items()]
    transmitter = mccdma.transmitter(SETTINGS, "tagged")
    sink = sink_after([transmitter], DATA[:42], tags=tags, chunk=chunk)
    assert sizes_sent(sink) == [5, 6, 7]
    assert transmitter.stats()["refused"] == 5  # three lengths, and two runs without a tag


def test_bad_pdus_are_refused_with_a_reason(capfd):
    graph, transmitter = gr.top_block(), mccdma.transmitter(SETTINGS)
    sink = collect(graph, transmitter)
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1]))
    with running(graph):
        for message in [pdu(b""), pdu(bytes(8193)), floats, pmt.intern("text"), pdu(b"good")]:
            post(transmitter, message)
        wait_until(lambda: sizes_sent(sink))
    assert sizes_sent(sink) == [4] and transmitter.stats()["refused"] == 4
    log = "".join(capfd.readouterr())
    assert all(reason in log for reason in ["not 0", "not 8193", "u8vector", "pair"])


def test_pdu_queue_is_bounded():
    graph, transmitter = gr.top_block(), mccdma.transmitter(SETTINGS)
    room = transmitter.max_queued_bytes // 8192
    largest = pdu(bytes(8192))
    for _ in range(room + 3):
        post(transmitter, largest)
    collect(graph, transmitter)
    with running(graph):
        wait_until(lambda: transmitter.stats()["bursts"])
    stats = transmitter.stats()
    assert (stats["dropped"], stats["queued"] + stats["bursts"]) == (3, room)


def test_only_live_keys_that_fit_can_change():
    transmitter = mccdma.transmitter(SETTINGS, "stream")
    with pytest.raises(ValueError, match="sps"):
        transmitter.set("sps", SPS + 1)
    with pytest.raises(ValueError, match="1/4"):
        transmitter.set("code_rate", "1/4")
    assert not transmitter.try_update(mccdma.settings("fde", {"prefix": 8}))
    untouched = through([mccdma.transmitter(SETTINGS, "stream")], DATA)
    np.testing.assert_array_equal(through([transmitter], DATA), untouched)


@pytest.mark.parametrize("name, value", [("input", "file"), ("packet_bytes", 0), ("padding", -1)])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        mccdma.transmitter(SETTINGS, **{"input": "stream", name: value})

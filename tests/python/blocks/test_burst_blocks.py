# SPDX-License-Identifier: GPL-3.0-or-later
"""The Burst Framer and the Burst Synchroniser. test_burst_kernels.py checks their signals."""

import numpy as np
import pmt
import pytest
from flowgraphs import (collect, complex_vector, feed, gaussian, messages, run, running,
                        sink_after, store_messages, tag, tags_of, through, wait_until)
from gnuradio import channels, gr, mccdma
from gnuradio.mccdma import kernels

RAW = mccdma.settings("raw", {"sps": 1, "unit": 100})
TWO = RAW.changed({"tx_antennas": 2, "rx_antennas": 2})


def chips_of(*lengths, antennas=1):
    rng = np.random.default_rng(1)
    return [np.exp(2j * np.pi * rng.random((antennas, n))).astype("c8") / antennas**0.5
            for n in lengths]


def framed(settings, bursts):
    """What a Framer without padding must give."""
    return np.atleast_2d(kernels.frame(settings, bursts, gap=0))


def outputs(block, rows, tags=(), chunk=None):
    """A sink for each output, and the reports, after a row has gone to each input."""
    graph = gr.top_block()
    for port, row in enumerate(rows):
        feed(graph, block, row, tags if port == 0 else (), chunk, port)
    if chunk:
        block.set_max_noutput_items(chunk)
    sinks = [collect(graph, block, port) for port in range(len(rows))]
    store = store_messages(graph, block, "bursts") if hasattr(block, "diagnosis") else None
    run(graph)
    return sinks, store and [report for report, _ in messages(store)]


def data(sinks):
    return np.array([sink.data() for sink in sinks], "c8")


def sequences(sink):
    return [mark["sequence"] for _, mark in tags_of(sink, "burst")]


def time_tag(offset, seconds):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(seconds)))


@pytest.mark.parametrize("chunk", [None, 97])
@pytest.mark.parametrize("settings", [RAW, TWO], ids=["one", "two"])
def test_tagged_bursts_are_framed_whatever_their_size_and_the_cuts(settings, chunk):
    bursts = chips_of(1, 20000, 333, antennas=int(settings.get("tx_antennas")))
    tags = [tag(0, "burst", 1), tag(1, "packet_len", 7), tag(1, "burst", {"length": 20000}),
            tag(50, "packet_len", 7), tag(60, "burst", True), tag(20001, "packet_len", 333)]
    block = mccdma.burst_framer(settings, padding=0)
    sinks, _ = outputs(block, np.hstack(bursts), tags, chunk)
    assert np.array_equal(data(sinks), framed(settings, bursts))
    assert [block.stats()[key] for key in ("bursts", "chips", "refused")] == [3, 20334, 0]


def test_a_stream_is_cut_padded_timed_and_tagged_for_a_usrp():
    [chips] = chips_of(1100)
    block = mccdma.burst_framer(RAW, "stream", 500, "length", padding=10)
    block.schedule(2.0, 1e6)
    sink = sink_after([block], chips[0])
    each = [np.pad(row, 10) for row in np.split(
        framed(RAW, np.split(chips[0], [500, 1000]))[0],
        np.cumsum([framed(RAW, [chips[:, :500]]).size] * 2))]
    assert np.array_equal(data([sink])[0], np.hstack(each))
    starts = np.cumsum([0, *map(len, each)])
    assert tags_of(sink, "length") == list(zip(starts, map(len, each)))
    assert tags_of(sink, "tx_sob") == [(at, True) for at in starts[:-1]]
    assert tags_of(sink, "tx_eob") == [(at - 1, True) for at in starts[1:]]
    assert np.allclose([sum(time) for _, time in tags_of(sink, "tx_time")],
                       2 + starts[:-1] / 1e6 + 1e-4 * np.arange(3), rtol=0, atol=1e-9)


def test_the_header_carries_a_given_sequence_number_and_counts_on_from_it():
    tags = [tag(0, "burst", {"length": 50, "sequence": 65535 + 65536}), tag(50, "burst", 50),
            tag(100, "burst", {"length": 50, "sequence": 9})]
    chain = [mccdma.burst_framer(RAW), mccdma.burst_synchronizer(RAW)]
    assert sequences(sink_after(chain, chips_of(150)[0][0], tags=tags)) == [65535, 0, 9]


def test_bad_bursts_cost_only_themselves():
    chips = chips_of(600)[0][0]
    chips[250] = np.nan
    tags = [tag(100, "burst", 100), tag(200, "burst", 100), tag(300, "burst", 2**23 + 1),
            tag(300, "packet_len", 5), tag(400, "burst", 150), tag(500, "burst", 999)]
    for chunk in (None, 100):
        block = mccdma.burst_framer(RAW, padding=0)
        sink = sink_after([block], chips, tags=tags, chunk=chunk)
        assert [mark["chips"] for _, mark in tags_of(sink, "burst")] == [100] * 3
        assert sequences(sink) == [0, 2, 3] and block.stats()["refused"] == 3


def test_pdus_come_through_at_once_and_bad_ones_are_refused():
    """The flowgraph does not end, so nothing but the burst's own samples can bring it out."""
    [chips] = chips_of(700, antennas=2)
    graph = gr.top_block()
    framer = mccdma.burst_framer(TWO, "pdu", padding=0)
    synchronizer = mccdma.burst_synchronizer(TWO)
    sinks = [collect(graph, synchronizer, port) for port in (0, 1)]
    for port in (0, 1):
        graph.connect((framer, port), (synchronizer, port))
    bad = [pmt.PMT_T, *(pmt.cons(pmt.PMT_NIL, vector) for vector in (
        pmt.make_u8vector(4, 0), complex_vector([1, 1, 1]), complex_vector([])))]
    with running(graph):
        for pdu in (*bad, pmt.cons(pmt.to_pmt({"sequence": 77}), complex_vector(chips))):
            framer._post(pmt.intern("pdus"), pdu)
        wait_until(lambda: all(len(sink.data()) == 700 for sink in sinks))
    assert sequences(sinks[1]) == [77] and framer.stats()["refused"] == 4
    [alike] = kernels.synchronize(TWO, kernels.frame(TWO, [chips]))
    assert np.allclose(data(sinks), alike.chips, atol=1e-2)


def test_live_keys_change_and_fixed_ones_do_not():
    block = mccdma.burst_framer(RAW, "stream", padding=0)
    block.set("backoff", 20)
    assert not block.try_update(RAW.changed({"unit": 7}))
    [chips] = chips_of(200)
    assert np.array_equal(through([block], chips[0]).astype("c8"),
                          framed(RAW.changed({"backoff": 20}), [chips])[0])


@pytest.mark.parametrize("make, advice", [
    (lambda: mccdma.burst_framer(mccdma.settings("mdmc")), "mdmc .* raw profile.* Transmitter"),
    (lambda: mccdma.transmitter(RAW), "Burst Framer"),
    (lambda: mccdma.receiver(RAW), "Burst Synchroniser"),
    (lambda: mccdma.burst_framer(RAW, "bytes"), "input must be one of"),
    (lambda: mccdma.burst_framer(RAW, "stream", 0), "burst_chips must be 1 to 8388608"),
    (lambda: mccdma.burst_framer(RAW, padding=-1), "padding")])
def test_wrong_arguments_get_advice(make, advice):
    with pytest.raises(ValueError, match=advice):
        make()


@pytest.mark.parametrize("chunk", [None, 61])
def test_the_synchroniser_gives_the_kernels_bursts_whatever_the_cuts(chunk):
    rng = np.random.default_rng(2)
    sent = framed(TWO, chips_of(5, 12000, 250, antennas=2))
    heard = np.array([sum(map(np.convolve, sent, row)) for row in gaussian(rng, 2, 2, 3)])
    heard[0] *= np.exp(2e-5j * np.arange(heard.shape[1]))  # so that the estimate must change
    heard = (heard + 0.01 * gaussian(rng, *heard.shape))[:, :sent.shape[1]].astype("c8")
    bursts = kernels.synchronize(TWO, heard)
    block = mccdma.burst_synchronizer(TWO)
    sinks, reports = outputs(block, heard, [tag(3, "other", 1)], chunk)

    assert np.array_equal(data(sinks), np.hstack([burst.chips for burst in bursts]))
    assert [(each["outcome"], each["start"]) for each in reports] == [
        ("found", burst.start) for burst in bursts]
    estimates = [(at + each.first, each) for at, burst in zip([0, 5, 12005], bursts)
                 for each in burst.estimates]
    assert len(estimates) > 3 and all(each.first % 100 == 0 for _, each in estimates)
    for sink in sinks:
        assert [(at, mark["length"], mark["sequence"]) for at, mark in tags_of(sink, "burst")] == [
            (0, 5, 0), (5, 12000, 1), (12005, 250, 2)]
        assert [(at, list(tail)) for at, tail in tags_of(sink, "tail")] == [
            (at, list(burst.tail.ravel())) for at, burst in zip([4, 12004, 12254], bursts)]
        assert [(at, state["noise"], list(gains))
                for at, (state, gains) in tags_of(sink, "channel")] == [
            (at, each.noise, list(each.channel.ravel())) for at, each in estimates]
        assert not tags_of(sink, "other")
    assert [block.stats()[key] for key in ("bursts", "chips", "cut")] == [3, 12255, 0]
    assert block.diagnosis() == ""


@pytest.mark.parametrize("length, passed", [(5000, False), (400000, True)])
def test_an_overflow_costs_only_the_burst_that_it_cuts(length, passed):
    samples = kernels.frame(RAW, chips_of(length, 400))
    gap = length * 2 // 5
    heard = np.delete(samples, np.s_[gap:gap + 500])
    tags = [time_tag(0, 0), tag(0, "rx_rate", 1e6), time_tag(gap, (gap + 500) / 1e6)]
    block = mccdma.burst_synchronizer(RAW)
    [sink], reports = outputs(block, [heard], tags)
    assert [each["outcome"] for each in reports] == ["cut", "found"]
    marks = tags_of(sink, "burst")
    assert [(at, mark["length"]) for at, mark in marks] == (
        [(0, length), (length, 400)] if passed else [(0, 400)])
    assert sum(marks[-1][1]["rx_time"]) == pytest.approx((reports[1]["start"] + 500) / 1e6)
    assert [at for at, _ in tags_of(sink, "tail")] == [length - 1] * passed + [
        length * passed + 399]
    if passed:
        chips = data([sink])[0]
        assert chips[:20000].all() and not chips[gap:length].any()
        cut, = kernels.synchronize(RAW, heard[:gap])
        assert cut.outcome == "cut" and np.array_equal(cut.chips[0], chips[:length])
    assert (block.stats()["cut"], block.stats()["overflows"]) == (1, 1)
    assert "overflow" in block.diagnosis()


def test_silence_completes_a_burst_whose_end_is_missing():
    samples = kernels.frame(RAW, chips_of(5000))
    [sink], reports = outputs(mccdma.burst_synchronizer(RAW), [samples[:-1500]])
    chips = abs(data([sink])[0])
    assert [each["outcome"] for each in reports] == ["found"] and len(chips) == 5000
    assert chips[-500:].max() < 0.01 * chips[100:1000].min()


def test_another_profile_gives_a_report_and_no_chips():
    block = mccdma.burst_synchronizer(RAW.changed({"unit": 101}))
    [sink], reports = outputs(block, [kernels.frame(RAW, chips_of(400))])
    assert not sink.data() and [each["outcome"] for each in reports] == ["other_profile"]
    assert block.diagnosis()


def test_stages_equalise_what_came_through_gnu_radios_channel_model():
    settings = mccdma.settings("raw", {"unit": 288})
    bits = np.random.default_rng(3).integers(0, 2, 512 * 30)
    blocks = kernels.map(bits).reshape(-1, 256)
    air = channels.channel_model(0.01, 0.003, 1 + 30e-6, [0.7, 0, 0, 0.4j, 0, 0, 0, -0.3], 4)
    chain = [mccdma.burst_framer(settings, "stream", 2880), air,
             mccdma.burst_synchronizer(settings), mccdma.fde_equalizer(256, 32)]
    symbols = through(chain, np.hstack([blocks[:, -32:], blocks]).ravel())
    assert np.array_equal(kernels.demap(symbols) < 0, bits)

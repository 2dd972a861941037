# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags that gr-uhd takes and gives, without a device."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import (collect, feed, messages, pdu, run, running, sink_after, store_messages, tag,
                        tags_of, wait_until)
from gnuradio import gr, mccdma

RATE = 1e6
EPOCH = 1_800_000_000  # one double could not count samples from here


def stamp(whole, fraction):
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))


def timed_pdu(when):
    return pmt.cons(pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), when),
                    pmt.cdr(pdu(b"data")))


@pytest.mark.parametrize("padding, chunk", [(0, None), (10, 333)])
def test_each_burst_has_its_length_start_end_and_time(padding, chunk):
    transmitter = mccdma.transmitter(mccdma.settings(), "stream", 100, padding=padding)
    transmitter.schedule(EPOCH + 0.75, RATE, gap=0.125)
    sink = sink_after([transmitter], bytes(250), chunk=chunk)
    lengths = tags_of(sink, "packet_len")
    assert len(lengths) == 3 and sum(length for _, length in lengths) == len(sink.data())
    assert tags_of(sink, "tx_sob") == [(at, True) for at, _ in lengths]
    assert tags_of(sink, "tx_eob") == [(at + length - 1, True) for at, length in lengths]
    times = tags_of(sink, "tx_time")
    assert [at for at, _ in times] == [at for at, _ in lengths]
    for index, (at, (whole, fraction)) in enumerate(times):
        assert 0 <= fraction < 1
        assert whole - EPOCH + fraction == pytest.approx(0.75 + at / RATE + index / 8, abs=1e-12)


def send_pdus(transmitter, pdus, bursts):
    graph = gr.top_block()
    sink = collect(graph, transmitter)
    with running(graph):
        for message in pdus:
            transmitter.to_basic_block()._post(pmt.intern("pdus"), message)
        wait_until(lambda: len(tags_of(sink, "tx_eob")) == bursts)
    return [when for _, when in tags_of(sink, "tx_time")]


def test_a_pdu_brings_its_own_time():
    transmitter = mccdma.transmitter(mccdma.settings())
    asked = [pmt.intern("soon"), pmt.from_double(-1), stamp(5, 0.25), pmt.from_double(7.5),
             pmt.cons(pmt.from_long(9), pmt.from_double(0.5))]
    assert send_pdus(transmitter, map(timed_pdu, asked), 3) == [(5, 0.25), (7, 0.5), (9, 0.5)]
    assert transmitter.stats()["refused"] == 2


def test_with_a_lead_a_late_packet_moves_the_timeline():
    transmitter = mccdma.transmitter(mccdma.settings())
    transmitter.schedule(10, RATE, lead=0.01)
    time.sleep(0.05)
    assert sum(send_pdus(transmitter, [pdu(b"data")], 1)[0]) >= 10.05


def test_a_reading_of_a_slow_clock_holds_the_timeline_back():
    transmitter = mccdma.transmitter(mccdma.settings())
    transmitter.schedule(1e6, RATE, lead=0.01)
    time.sleep(0.05)
    report = pmt.to_pmt({"clock": (0, 0.0)})
    transmitter._post(pmt.intern("async_msgs"), pmt.cons(pmt.PMT_NIL, report))
    assert send_pdus(transmitter, [pdu(b"data")], 1) == [(10**6, 0)]


def test_a_bad_schedule_is_refused():
    with pytest.raises(ValueError, match="sample_rate"):
        mccdma.transmitter(mccdma.settings()).schedule(1, 0)


def receive(samples, tags, chunk=None):
    graph, receiver = gr.top_block(), mccdma.receiver(mccdma.settings())
    feed(graph, receiver, samples, tags, chunk)
    store = store_messages(graph, receiver, "pdus")
    run(graph)
    return receiver, [metadata for metadata, _ in messages(store)]


@pytest.fixture(scope="module")
def five_bursts():
    sink = sink_after([mccdma.transmitter(mccdma.settings(), "stream", 400)], bytes(2000))
    return np.array(sink.data()), [at for at, _ in tags_of(sink, "burst")]


@pytest.mark.parametrize("chunk", [None, 1000])
def test_an_overflow_costs_one_burst_and_times_stay_right(five_bursts, chunk):
    samples, starts = five_bursts
    cut, lost = starts[2] + 2500, 4001
    tags = [tag(0, "rx_time", stamp(EPOCH, 0)), tag(0, "rx_rate", RATE),
            tag(cut, "rx_time", stamp(EPOCH, (cut + lost) / RATE))]
    receiver, packets = receive(np.delete(samples, slice(cut, cut + lost)), tags, chunk)
    assert [packet["sequence"] for packet in packets] == [0, 1, 3, 4]
    for packet in packets:
        whole, fraction = packet["rx_time"]
        assert (whole, round(fraction * RATE)) == (EPOCH, starts[packet["sequence"]])
    assert (receiver.stats()["overflows"], receiver.stats()["lost_samples"]) == (1, lost)
    assert receiver.diagnosis().startswith("overflows")


def test_a_time_that_is_no_gap_costs_nothing(five_bursts):
    samples, starts = five_bursts
    again = starts[1] + 2000
    tags = [tag(0, "rx_time", stamp(3, 0)), tag(0, "rx_rate", RATE), tag(0, "rx_freq", 1e9),
            tag(again, "rx_time", stamp(3, again / RATE)), tag(again, "rx_freq", 1e9),
            tag(again + 1, "rx_time", "nonsense")]
    receiver, packets = receive(samples, tags)
    assert (len(packets), receiver.stats()["overflows"], receiver.diagnosis()) == (5, 0, "")


def test_the_input_level_is_measured_and_clipping_named(five_bursts):
    samples = five_bursts[0]
    stats = receive(samples, [])[0].stats()
    assert stats["power_db"] == pytest.approx(10 * np.log10(np.mean(abs(samples)**2)), abs=0.01)
    noise = np.random.default_rng(1).normal(size=40000).clip(-1, 1).view(complex)
    assert receive(noise, [])[0].diagnosis().startswith("clipping")

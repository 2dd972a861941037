# SPDX-License-Identifier: GPL-3.0-or-later
"""When the Transmitter and the Burst Framer begin a burst, and what they make of a USRP Sink's
reports, without a device."""

import contextlib

import numpy as np
import pmt
import pytest
from flowgraphs import (collect, complex_vector, feed, pdu, running, sink_after,
                        store_messages, tags_of, wait_until)
from gnuradio import blocks, gr, mccdma

RATE = 1e6
JOINT = mccdma.settings("fde", {"equalizer": "joint"})


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def times(sink):
    return np.array([sum(time) for _, time in tags_of(sink, "tx_time")])


class Sender:
    def __init__(self, graph, framer):
        self.block = mccdma.burst_framer("raw", "pdu") if framer else mccdma.transmitter("fde")
        self.packet = pmt.cons(pmt.PMT_NIL, complex_vector([1] * 99)) if framer else pdu(b"data")
        self.sink = collect(graph, self.block)

    def send(self, bursts):
        """Gives their times."""
        before = len(tags_of(self.sink, "tx_eob"))
        for _ in range(bursts):
            post(self.block, "pdus", self.packet)
        wait_until(lambda: len(tags_of(self.sink, "tx_eob")) == before + bursts)
        self.seconds = tags_of(self.sink, "packet_len")[0][1] / RATE
        return times(self.sink)[before:]

    def report(self, *events, channels=1):
        """Each event is a code and a time. An underflow marks the end."""
        goal = self.block.stats()["underflows"] + 1
        for channel in range(channels):
            for code, time in events:
                self._post(code, channel=pmt.from_uint64(channel),
                           time_spec=pmt.cons(pmt.from_long(int(time)), pmt.from_double(time % 1)))
        self._post("underflow")
        wait_until(lambda: self.block.stats()["underflows"] == goal)
        return self.block.stats()

    def _post(self, code, **fields):
        report = pmt.make_dict()
        for key, value in {"event_code": pmt.list1(pmt.intern(code)), **fields}.items():
            report = pmt.dict_add(report, pmt.intern(key), value)
        post(self.block, "async_msgs", pmt.cons(pmt.intern("uhd_async_msg"), report))


@contextlib.contextmanager
def scheduled(framer=False, **options):
    graph = gr.top_block()
    sender = Sender(graph, framer)
    sender.block.schedule(10, RATE, **options)
    with running(graph):
        yield sender


@pytest.mark.parametrize("gap, samples", [(0, 100), (1e-9, 1), (5e-6, 5)])
def test_timed_bursts_never_touch(gap, samples):
    with scheduled(gap=gap) as sender:
        assert (np.diff(sender.send(3)) - sender.seconds) * RATE == pytest.approx([samples] * 2)


@pytest.mark.parametrize("framer", [False, True])
def test_a_late_burst_moves_the_schedule_past_the_bursts_under_way(framer):
    with scheduled(framer) as sender:
        sender.send(20)
        sender.report(("time_error", 50))
        first, second = sender.send(2)
    assert 50.05 < first - 20 * sender.seconds < 55
    assert second - first >= sender.seconds
    assert first * RATE == pytest.approx(round(first * RATE), abs=1e-3)


@pytest.mark.parametrize("channels", [1, 2])
def test_late_bursts_are_counted_and_not_their_packets(channels):
    with scheduled(gap=1) as sender:
        starts = sender.send(7)
        ends = starts + sender.seconds
        events = [("burst_ack", ends[0]), *[("time_error", starts[1] + 0.1)] * 4,
                  ("burst_ack", ends[2]), *[("time_error", ends[5] + 0.1)] * 12,
                  ("burst_ack", ends[6])]
        counts = sender.report(*events, channels=channels)
    assert (counts["late_bursts"], counts["acknowledged"]) == (4, 3)


def test_reports_keep_the_lead_although_the_clocks_drift():
    with scheduled(lead=100) as sender:
        sender.send(1)
        sender.report(("burst_ack", 500))
        assert 600 <= sender.send(1)[0] < 650


def test_other_messages_change_nothing():
    with scheduled() as sender:
        first = sender.send(1)
        for message in (pmt.PMT_NIL, pmt.PMT_T, pdu(b"x"), pmt.to_pmt({"event_code": 5}),
                        pmt.cons(pmt.PMT_T, pmt.to_pmt({"event_code": "x", "channel": -1}))):
            post(sender.block, "async_msgs", message)
        assert sender.report(("news", 99))["late_bursts"] == 0
        assert sender.send(1) - first == pytest.approx(sender.seconds + 1e-4)


@pytest.mark.parametrize("kind", ["pdu", "stream"])
def test_no_burst_goes_untimed_before_an_awaited_schedule(kind):
    graph, block = gr.top_block(), mccdma.transmitter("fde", kind, 4)
    sink = collect(graph, block)
    block.await_schedule()
    if kind == "stream":
        feed(graph, block, b"data")
    with running(graph):
        if kind == "pdu":
            post(block, "pdus", pdu(b"data"))
            wait_until(lambda: block.stats()["queued"] == 1)
        block.schedule(7, RATE)
        wait_until(lambda: tags_of(sink, "tx_eob"))
    assert list(times(sink)) == [7]


@pytest.mark.parametrize("window", [1, 3])
def test_a_window_keeps_feedback_fresh_behind_a_long_buffer(window):
    graph, receiver = gr.top_block(), mccdma.receiver(JOINT)
    transmitter = mccdma.transmitter(JOINT, "stream", 20, padding=500)
    transmitter.set_min_output_buffer(1 << 20)
    transmitter.set_feedback_window(window, 60)
    graph.connect(blocks.vector_source_b([7] * 20 * 40), transmitter, receiver)
    graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    store = store_messages(graph, receiver, "pdus")
    with running(graph):
        wait_until(lambda: store.num_messages() == 40)
    ages = [pmt.to_python(pmt.car(store.get_message(i)))["feedback_age"] for i in range(40)]
    assert all(1 <= age <= window for age in ages[window:])


def test_without_feedback_a_window_costs_one_timeout():
    transmitter = mccdma.transmitter(JOINT, "stream", 1)
    transmitter.set_feedback_window(1, 0.3)  # one for each burst would outlast the test
    assert len(tags_of(sink_after([transmitter], bytes(300)), "tx_eob")) == 300


@pytest.mark.parametrize("arguments", [(-1,), (256,), (1, 0), (1, float("nan")), (1, 3601)])
def test_a_bad_window_is_refused(arguments):
    with pytest.raises(ValueError, match="must be"):
        mccdma.transmitter(JOINT).set_feedback_window(*arguments)

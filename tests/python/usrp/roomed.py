# SPDX-License-Identifier: GPL-3.0-or-later
"""Rooms for tests, radios that speak the protocol of gr-mccdma/usrp/protocol.h by hand, and
flowgraphs for `standin.call`."""

import contextlib
import json
import select
import socket
import struct
import time

import numpy as np
from waiting import PATIENCE

RATE, FREQUENCY = 1e6, 915e6
HELLO, TUNING, SAMPLES, REPORT, CLOCK, REFUSAL = range(1, 7)
MOST_SAMPLES = 4096


def virtual(name):
    return f"type=virtual,room=room,name={name}"


class Room:
    """`mccdma air room` in the test's folder, which must be the working directory."""

    def __init__(self, standin, *arguments, scene=None):
        if scene:
            (standin.folder / "scene").write_text(scene)
            arguments += ("--scene", "scene")
        self.process = standin.start("air", "room", "--json", *arguments)
        self.lines = []
        self.expect("the room is ready")

    def expect(self, words):
        while not any(words in line for line in self.lines):
            self.lines.append(self.process.stderr.readline())
            assert self.lines[-1], "".join(self.lines)

    def close(self):
        self.process.terminate()
        output, _ = self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode == 0
        return json.loads(output)


def connect():
    line = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    line.settimeout(PATIENCE)
    line.connect("room")
    return line


def hello(name, version=1):
    return struct.pack("II64s", HELLO, version, name.encode())


def tuning(tx=0, rx=0, rate=RATE, frequency=FREQUENCY, gain=0, disciplined=False):
    sides = [struct.pack("dQd4d", rate, count, frequency, *[gain] * 4) for count in (tx, rx)]
    return struct.pack("II", TUNING, disciplined) + b"".join(sides)


def samples(first, values, rate=RATE):
    header = struct.pack("IIdqQ", SAMPLES, 1, rate, first, len(values))
    return header + np.asarray(values, np.complex64).tobytes()


def report(now):
    return struct.pack("IId", REPORT, 0, now)


def refusal(line, meanwhile):
    """The reason, past any other messages."""
    while True:
        while not select.select([line], [], [], 1e-3)[0]:
            meanwhile()
        with contextlib.suppress(ConnectionResetError):
            message = line.recv(1 << 18)
            assert message, "the room hung up without a reason"
            if message[0] == REFUSAL:
                return message[4:].rstrip(b"\0").decode()


class Radio:
    """It sends `tone`, in cycles a sample and at the level of a burst, or else it receives."""

    def __init__(self, name, tone=None, **keys):
        self.line, self.tone = connect(), tone
        self.line.send(hello(name))
        self.line.send(tuning(tone is not None, tone is None, **keys))
        self.now, self.most, self.sent, self.received = 0, 0, 0, []

    def step(self):
        with contextlib.suppress(BlockingIOError):
            self.line.setblocking(False)
            while message := self.line.recv(1 << 18):
                assert message[0] != REFUSAL, message
                if message[0] == SAMPLES:
                    self.received.append(np.frombuffer(message, np.complex64, offset=32))
                else:
                    self.most = struct.unpack("IIddd", message)[3]
        self.line.settimeout(PATIENCE)
        while self.tone is not None and self.sent < (end := int(np.ceil(self.most * RATE - 1e-3))):
            places = np.arange(self.sent, min(end, self.sent + MOST_SAMPLES))
            self.line.send(samples(self.sent, 0.25 * np.exp(2j * np.pi * self.tone * places)))
            self.sent += len(places)
        if self.most > self.now:
            self.now = self.most
            self.line.send(report(self.now))


def run_for(seconds, *radios):
    """Of the first radio's time. Returns the second half of what it received meanwhile."""
    end, deadline = radios[0].now + seconds, time.monotonic() + PATIENCE
    radios[0].received = [np.zeros(0)]
    while radios[0].now < end:
        assert time.monotonic() < deadline
        for radio in radios:
            radio.step()
        time.sleep(1e-3)
    received = np.concatenate(radios[0].received)
    return received[len(received) // 2:]


def tone_near(received, cycles, span=0.01):
    """The frequency and the power in dB of what lies this near."""
    window = np.blackman(len(received))
    spectrum = np.abs(np.fft.fft(received * window)) ** 2 / len(received) / np.sum(window**2)
    bins = np.fft.fftfreq(len(received))
    near = np.abs(bins - cycles) < span
    return np.average(bins[near], weights=spectrum[near]), 10 * np.log10(spectrum[near].sum())


def listen_for_ever():
    from cabled import usrp_source
    from gnuradio import blocks, gr

    graph = gr.top_block()
    graph.connect(usrp_source(virtual("other")), blocks.null_sink(gr.sizeof_gr_complex))
    print("listening", flush=True)
    graph.run()


def timed_between_two():
    """Two radios take their time from a pulse. One sends a burst in the past and one 0.2 s ahead.
    Returns when the other heard it, less when it was due, and the sender's reports."""
    import pmt
    from cabled import stored, tags, usrp_sink, usrp_source
    from gnuradio import blocks, gr, uhd

    sink = usrp_sink(virtual("alice"), clock="external")
    source = usrp_source(virtual("bob"), clock="external", gain=38)
    source.set_time_unknown_pps(uhd.time_spec(0.0))
    while True:
        pulse = source.get_time_last_pps().get_real_secs()
        sink.set_time_next_pps(uhd.time_spec(pulse + 1))
        time.sleep(1.1)
        if abs(sink.get_time_now().get_real_secs() - source.get_time_now().get_real_secs()) < 0.5:
            break
    due = round(sink.get_time_now().get_real_secs() + 0.2, 3)
    marks = []
    for offset, when in ((0, 0.0), (1000, due)):
        stamp = pmt.make_tuple(pmt.from_uint64(int(when)), pmt.from_double(when % 1))
        marks += [gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
                  for key, value in (("packet_len", pmt.from_long(1000)), ("tx_time", stamp))]
    graph, heard, reports = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(blocks.vector_source_c([0.25] * 2000 + [0], True, 1, marks),
                  blocks.head(gr.sizeof_gr_complex, 2000), sink)
    graph.connect(source, blocks.head(gr.sizeof_gr_complex, 300_000), heard)
    graph.msg_connect(sink, "async_msgs", reports, "store")
    graph.run()
    levels = np.abs(heard.data())
    # At half height, the edges do not depend on where the samples fall in the filters' ringing.
    loud = np.flatnonzero(levels > max(levels.max() / 2, 10 ** (-56 / 20)))
    start = sum(tags(heard, "rx_time")[0][1]) + loud[0] / RATE
    return start - due, len(loud), " ".join(map(str, stored(reports)))


def stall_in_both_directions():
    """A host that neither reads nor finishes its burst until the room has left it behind. Returns
    how often reception started, and the sender's reports."""
    from cabled import stored, tags, usrp_sink, usrp_source
    from gnuradio import blocks, gr

    sink, source = usrp_sink(virtual("slow"), length_tag=""), usrp_source(virtual("slow"))

    class stall(gr.sync_block):
        def __init__(self):
            super().__init__("stall", [np.complex64], [np.complex64])
            self.stalled = False

        def work(self, inputs, outputs):
            if self.nitems_read(0) > 20_000 and not self.stalled:
                self.stalled, until = True, source.get_time_now().get_real_secs() + 0.3
                while source.get_time_now().get_real_secs() < until:
                    time.sleep(0.05)
            outputs[0][:] = inputs[0]
            return len(outputs[0])

    graph, heard, reports = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    stalls = stall(), stall()
    graph.connect(blocks.null_source(8), stalls[0], blocks.head(8, 200_000), sink)
    graph.connect(source, stalls[1], blocks.head(8, 200_000), heard)
    graph.msg_connect(sink, "async_msgs", reports, "store")
    graph.run()
    return len(tags(heard, "rx_time")), " ".join(map(str, stored(reports)))


def answer_polls(name, polls, work):
    """Takes every 12,000th sample for a poll, works for a while, and answers 5 ms after it. Returns
    how many answers were on time, and how many late."""
    import pmt
    from cabled import stored, usrp_sink, usrp_source
    from gnuradio import blocks, gr

    period, turnaround, length = 12_000, 5000, 1000

    class answer(gr.basic_block):
        def __init__(self):
            super().__init__("answer", [np.complex64], [np.complex64])
            self.set_tag_propagation_policy(gr.TPP_DONT)
            self.set_output_multiple(length)
            self.answered = 0

        def forecast(self, _, inputs):
            return [1] * inputs

        def general_work(self, inputs, outputs):
            if self.nitems_read(0) == 0:
                stamp = self.get_tags_in_window(0, 0, 1, pmt.intern("rx_time"))[0].value
                self.first = sum(pmt.to_python(stamp))
            poll = (self.answered + 1) * period
            self.consume(0, count := min(len(inputs[0]), poll - self.nitems_read(0)))
            if self.nitems_read(0) < poll or not count:
                return 0
            until = time.monotonic() + work
            while time.monotonic() < until:
                pass
            due = self.first + (poll + turnaround) / RATE
            stamp = pmt.make_tuple(pmt.from_uint64(int(due)), pmt.from_double(due % 1))
            for key, value in (("packet_len", pmt.from_long(length)), ("tx_time", stamp)):
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
            outputs[0][:length] = 0.25
            self.answered += 1
            return length

    sink, source = usrp_sink(virtual(name)), usrp_source(virtual(name))
    graph, block, reports = gr.top_block(), answer(), blocks.message_debug()
    graph.connect(source, block, sink)
    graph.msg_connect(sink, "async_msgs", reports, "store")
    graph.start()
    while reports.num_messages() < polls:
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    events = [str(report) for report in stored(reports)[:polls]]
    return [sum(kind in event for event in events) for kind in ("burst_ack", "time_error")]

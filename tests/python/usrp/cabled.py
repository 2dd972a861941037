# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs around gr-uhd's blocks. They open devices, so run them only by `standin.call`."""

from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import blocks, gr, mccdma, uhd
from waiting import wait_until

RATE = 1e6
FREQUENCY = 915e6
START = 1000.25  # of the first timed burst, on a clock set to 1000


def configure(block, channels, rate=RATE, frequency=FREQUENCY, lo_offset=0, gain=0, antenna=None,
              clock=None):
    block.set_samp_rate(rate)
    if clock:
        block.set_clock_source(clock, 0)
        block.set_time_source(clock, 0)
    for channel in range(channels):
        block.set_center_freq(uhd.tune_request(frequency, lo_offset), channel)
        block.set_gain(gain, channel)
        if antenna:
            block.set_antenna(antenna, channel)
    block.set_time_now(uhd.time_spec(1000.0), 0)
    return block


def usrp_sink(args, channels=1, length_tag="packet_len", **settings):
    stream = uhd.stream_args("fc32", channels=list(range(channels)))
    return configure(uhd.usrp_sink(args, stream, length_tag), channels, **settings)


def usrp_source(args, channels=1, **settings):
    stream = uhd.stream_args("fc32", channels=list(range(channels)))
    return configure(uhd.usrp_source(args, stream), channels, **settings)


def stored(store):
    return [store.get_message(i) for i in range(store.num_messages())]


def tags(sink, key):
    return [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == key]


def send_packets(args, payloads, channels=1, timed=False, length_tag="packet_len", rate=RATE):
    """Transmitter, sink, source, Receiver, until the last packet and all reports are back."""
    sink = usrp_sink(args, channels, length_tag, rate=rate)
    source = usrp_source(args, channels, rate=rate)
    transmitter = mccdma.transmitter(mccdma.settings())
    receiver = mccdma.receiver(mccdma.settings("fde", {"rx_antennas": channels}))
    if timed:
        transmitter.schedule(START, sink.get_samp_rate(), gap=0.002)
    graph, sent = gr.top_block(), blocks.vector_sink_c()
    packets, reports = blocks.message_debug(), blocks.message_debug()
    graph.connect(transmitter, sent)
    for channel in range(channels):
        graph.connect(transmitter, (sink, channel))
        graph.connect((source, channel), (receiver, channel))
    graph.msg_connect(receiver, "pdus", packets, "store")
    graph.msg_connect(sink, "async_msgs", reports, "store")

    def events():
        found = (pmt.dict_ref(pmt.cdr(report), pmt.intern("event_code"), pmt.PMT_NIL)
                 for report in stored(reports))
        return [str(pmt.car(codes)) for codes in found]

    def received():
        return [{**pmt.to_python(pmt.car(pdu)), "payload": bytes(pmt.to_python(pmt.cdr(pdu)))}
                for pdu in stored(packets)]

    def finished():
        ends = sum(event != "underflow" for event in events())
        return ends == channels * len(payloads) and payloads[-1] in (
            packet["payload"] for packet in received())

    graph.start()
    for payload in payloads:
        pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload)))
        transmitter.to_basic_block()._post(pmt.intern("pdus"), pdu)
    wait_until(finished, describe=events)
    graph.stop()
    graph.wait()
    return SimpleNamespace(
        packets=received(), events=events(), stats=receiver.stats(), rate=source.get_samp_rate(),
        samples=np.array(sent.data()), lengths=[length for _, length in tags(sent, "packet_len")],
        diagnosis=receiver.diagnosis())


def pass_samples(args, samples=None, count=0, channels=1, start=START, tx=(), rx=()):
    """Sends a row of samples a channel as one timed burst, and receives `count` from START on."""
    graph, sinks = gr.top_block(), []
    if samples is not None:
        sink = usrp_sink(args, channels, **dict(tx))
        when = pmt.make_tuple(pmt.from_uint64(int(start)), pmt.from_double(start % 1))
        marks = [gr.python_to_tag((0, pmt.intern(key), value, pmt.PMT_F)) for key, value in
                 [("packet_len", pmt.from_long(len(samples[0]))), ("tx_time", when)]]
        for channel, row in enumerate(samples):
            graph.connect(blocks.vector_source_c(row.tolist(), tags=marks), (sink, channel))
    if count:
        source = usrp_source(args, channels, **dict(rx))
        source.set_start_time(uhd.time_spec(START))
        sinks = [blocks.vector_sink_c() for _ in range(channels)]
        for channel in range(channels):
            graph.connect((source, channel), blocks.head(8, count), sinks[channel])
    graph.run()
    return SimpleNamespace(samples=np.array([sink.data() for sink in sinks]),
                           times=[tags(sink, "rx_time") for sink in sinks])


def pass_each(cases):
    """Several runs of pass_samples for the price of one process."""
    return [pass_samples(**{**case, "args": f"{case['args']},serial={serial}"})
            for serial, case in enumerate(cases)]


def refusals(args):
    """What the device says to a wrong antenna, a wrong clock, and 2 RX with 1 TX."""
    def unequal_streams():
        sink, source = usrp_sink(args, 1), usrp_source(args, 2)
        sink.start()
        try:
            source.start()
        finally:
            sink.stop()

    found = []
    for attempt in (lambda: usrp_sink(args, antenna="RX2"), lambda: usrp_source(args, clock="sun"),
                    unequal_streams):
        try:
            attempt()
        except (RuntimeError, ValueError) as error:
            found.append(str(error))
    return found


def set_time_on_a_pulse(args, seconds):
    source = usrp_source(args)
    source.set_time_unknown_pps(uhd.time_spec(seconds))
    return source.get_time_now().get_real_secs()

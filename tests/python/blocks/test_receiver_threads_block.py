# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver on several threads. The C tests compare the results more closely."""

import numpy as np
import pmt
import pytest
from flowgraphs import (
    feed, gaussian, messages, payloads, run, running, store_messages, tag, through, wait_until,
)
from gnuradio import gr, mccdma

SETTINGS = mccdma.settings("fde", {"sps": 1})
DATA = np.random.default_rng(1).bytes(3000)


def bursts(*levels):
    """The noise takes turns at these levels."""
    samples = through([mccdma.transmitter(SETTINGS, "stream", 100)], DATA)
    noise = np.resize(np.repeat(levels, 6000), samples.size)
    return samples + noise * gaussian(np.random.default_rng(2), samples.size)


def time_tag(offset, seconds):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0)))


def test_threads_give_the_reports_times_and_stats_of_one():
    samples = bursts(0.15, 0.35)
    tags = [time_tag(0, 1), tag(0, "rx_rate", pmt.from_double(1e6)), time_tag(samples.size // 2, 5)]
    told = []
    for threads in (1, 3):
        graph, receiver = gr.top_block(), mccdma.receiver(SETTINGS, threads=threads)
        feed(graph, receiver, samples, tags)
        store = store_messages(graph, receiver, "pdus")
        run(graph)
        stats = receiver.stats()
        assert stats["packets_ok"] > 3 and stats["crc_failures"] > 1 and stats["overflows"] == 1
        stats["power_db"] = round(stats["power_db"], 3)  # summed as the scheduler cut the stream
        told.append((repr(messages(store)), payloads(store), stats, receiver.diagnosis()))
    assert told[0] == told[1]


class Pausing(gr.sync_block):
    """Gives its samples, and then neither more nor an end."""

    def __init__(self, samples):
        super().__init__("pausing", None, [np.complex64])
        self.left = samples

    def work(self, _, outputs):
        count = min(len(outputs[0]), len(self.left))
        outputs[0][:count], self.left = self.left[:count], self.left[count:]
        return count


def test_no_packet_stays_behind_when_the_stream_pauses():
    graph, receiver = gr.top_block(), mccdma.receiver(SETTINGS, threads=2)
    source = Pausing(bursts(0.05))
    graph.connect(source, receiver)
    store = store_messages(graph, receiver, "pdus")
    with running(graph):
        wait_until(lambda: store.num_messages() == 30)
    assert b"".join(payloads(store)) == DATA


@pytest.mark.parametrize("threads", [0, -1, 9, 2**32 + 1])
def test_threads_are_limited(threads):
    with pytest.raises(ValueError, match="threads must be"):
        mccdma.receiver(SETTINGS, threads=threads)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers made of stock GNU Radio blocks, for report.py.

Each function returns millions of units per CPU second, over all threads and with the scheduler's
share, and whether the output was right. The packets and the channel are those of traffic.h.
"""

import time

import numpy as np
import pmt
from gnuradio import blocks, digital, fft, gr

PACKET_BYTES, GAP = 1000, 100
BURST_RMS, OFFSET = 0.25, 0.001
BLOCK, PREFIX, TAPS = 256, 32, 16
SAMPLES, ROUNDS = 1_000_000, 3
BUFFER_BYTES = 1 << 18


def gaussian(random, count):
    return random.standard_normal(2 * count).view(complex) * 0.5**0.5


def run(samples, chain, sink):
    """The CPU seconds that a chain takes, and its output."""
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples.tolist()), *chain, sink)
    start = time.process_time()
    graph.run()
    return time.process_time() - start, np.array(sink.data())


def best_of_rounds(units, trial):
    seconds, right = zip(*(trial() for _ in range(ROUNDS)))
    return units / min(seconds) / 1e6, all(right)


def make_roomy(modem):
    """With the default buffers, the OFDM blocks stall on a packet of this length."""
    class Roomy(modem):
        def connect(self, *points):
            for point in points:
                point = point[0] if isinstance(point, tuple) else point
                if isinstance(point, gr.block) and point.output_signature().max_streams():
                    point.set_log_level("warn")
                    point.set_min_output_buffer(
                        BUFFER_BYTES // point.output_signature().sizeof_stream_item(0))
            super().connect(*points)

    return Roomy(bps_payload=2, scramble_bits=True)


def ofdm_burst(payload):
    length = gr.tag_utils.python_to_tag((0, pmt.intern("packet_length"),
                                         pmt.from_long(len(payload))))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_b(payload.tolist(), tags=[length]),
                  make_roomy(digital.ofdm_tx), sink)
    graph.run()
    burst = np.array(sink.data())
    return burst * BURST_RMS / np.sqrt(np.mean(abs(burst)**2))


def ofdm_rx(packets):
    """With its own defaults of 64 subcarriers and a prefix of 16. It loses about one of these
    packets in 140, so 95% must arrive, and all that do must be right."""
    random = np.random.default_rng(1)
    payload = random.integers(256, size=PACKET_BYTES)
    period = np.pad(ofdm_burst(payload), (0, GAP))
    count = SAMPLES // len(period)
    # The receiver holds a packet back until more samples follow it.
    sent = np.pad(np.tile(period, count), len(period)) * packets
    samples = (sent * np.exp(2j * np.pi * OFFSET * np.arange(len(sent)))
               + BURST_RMS / 10 * gaussian(random, len(sent)))

    def trial():
        seconds, heard = run(samples, [make_roomy(digital.ofdm_rx)],
                             blocks.vector_sink_b())
        delivered = len(heard) // PACKET_BYTES
        return seconds, (np.array_equal(heard, np.tile(payload, delivered))
                         and 0.95 * count * packets <= delivered <= count * packets)

    return best_of_rounds(len(samples), trial)


def fde_chain():
    """As fde.c, but spared the Walsh transform, which no stock block does."""
    random = np.random.default_rng(1)
    count = SAMPLES // BLOCK
    chips = 1j**random.integers(4, size=(count, BLOCK))
    scrambling = 1j**random.integers(4, size=BLOCK)
    response = np.fft.fft(0.5**np.arange(TAPS) * np.exp(1j * np.arange(TAPS)**2), BLOCK)
    received = np.fft.ifft(np.fft.fft(chips * scrambling) * response)
    samples = np.hstack([received[:, -PREFIX:], received]).ravel()

    def trial():
        chain = [blocks.keep_m_in_n(gr.sizeof_gr_complex, BLOCK, PREFIX + BLOCK, PREFIX),
                 blocks.stream_to_vector(gr.sizeof_gr_complex, BLOCK),
                 fft.fft_vcc(BLOCK, True, []), blocks.multiply_const_vcc(1 / response / BLOCK),
                 fft.fft_vcc(BLOCK, False, []),
                 blocks.multiply_const_vcc(scrambling.conj())]
        seconds, heard = run(samples, chain, blocks.vector_sink_c(BLOCK, chips.size))
        return seconds, heard.size == chips.size and np.allclose(heard, chips.ravel(), atol=1e-3)

    return best_of_rounds(chips.size, trial)

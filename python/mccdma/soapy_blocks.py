# SPDX-License-Identifier: GPL-3.0-or-later
"""Wraps gr-soapy's blocks in what a USRP does for itself.

A USRP changes the rate and shifts the frequency in its FPGA, and sends the end of a burst at once.
Other radios have few rates, tune only their oscillator, and send only whole buffers.
"""

import math
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, fft, filter, gr

LENGTH = pmt.intern("packet_len")
BUFFER_SAMPLES = 1 << 17  # a HackRF's, which is the longest
FILTER_SPAN = 64  # of the modem's samples; the filter is shorter
IDLE_SECONDS = 0.02


def low_pass(gain: float, factor: int) -> list[float]:
    """Flat over 80% of the modem's rate, and keeps aliases out of that."""
    return list(filter.firdes.low_pass_2(gain, factor, 0.5, 0.2, 100, fft.window.WIN_KAISER, 7.0))


class Flush(gr.basic_block):
    """Follows a burst with `tail` zeros if no other comes, to push it out of the radio's buffer."""

    def __init__(self, channels: int, tail: int) -> None:
        super().__init__("flush", [np.complex64] * channels, [np.complex64] * channels)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(BUFFER_SAMPLES // 2)
        self._tail = tail
        self._burst_end = self._flushed_at = self._waited_at = self._zeros = 0
        self.taken = 0

    def _unflushed(self) -> bool:
        return self._flushed_at < self._burst_end == self.taken

    def forecast(self, _room: int, inputs: int) -> list[int]:
        return [0 if self._zeros or self._unflushed() else 1] * inputs

    def general_work(self, inputs: list[Any], outputs: list[Any]) -> int:
        count = min(map(len, [*inputs, *outputs]))
        if self._zeros:
            count = min(self._zeros, len(outputs[0]))
            for output in outputs:
                output[:count] = 0
            self._zeros -= count
        elif count:
            self._copy(inputs, outputs, count)
        elif self._waited_at < self.taken:
            self._waited_at = self.taken
            time.sleep(IDLE_SECONDS)
        elif self._unflushed():
            self._flushed_at, self._zeros = self.taken, self._tail
        return count

    def _copy(self, inputs: list[Any], outputs: list[Any], count: int) -> None:
        for tag in self.get_tags_in_window(0, 0, count, LENGTH):
            self._burst_end = tag.offset + pmt.to_long(tag.value)
        for samples, output in zip(inputs, outputs):
            output[:count] = samples[:count]
        self.consume_each(count)
        self.taken += count


class Sink(gr.hier_block2):
    """Takes bursts by their `packet_len` tags. `device` runs `factor` times as fast, and its
    oscillator is `offset` cycles of its samples above the signal.

    The device gets one unbroken stream. Given a length tag, gr-soapy's sink can lose count and
    throw all further bursts away: its counter starts uninitialised in GNU Radio 3.10.5, and a write
    that times out at the start of a burst upsets it too.
    """

    def __init__(self, device: Any, channels: int, factor: int, offset: float) -> None:
        super().__init__("soapy_sink", gr.io_signature(channels, channels, gr.sizeof_gr_complex),
                         gr.io_signature(0, 0, 0))
        self._flush = Flush(channels, BUFFER_SAMPLES // factor + FILTER_SPAN)
        for port in range(channels):
            chain = []
            if factor > 1:
                chain.append(filter.interp_fir_filter_ccf(factor, low_pass(factor, factor)))
            if offset:
                chain.append(blocks.rotator_cc(-math.tau * offset))
            self.connect((self, port), (self._flush, port), *chain, (device, port))

    def nitems_read(self, _port: int) -> int:
        return self._flush.taken


class Source(gr.hier_block2):
    """The reverse of Sink."""

    def __init__(self, device: Any, channels: int, factor: int, offset: float) -> None:
        super().__init__("soapy_source", gr.io_signature(0, 0, 0),
                         gr.io_signature(channels, channels, gr.sizeof_gr_complex))
        device.set_min_output_buffer(2 * BUFFER_SAMPLES)
        for port in range(channels):
            decimator = filter.freq_xlating_fir_filter_ccf(factor, low_pass(1, factor), -offset, 1)
            decimator.set_tag_propagation_policy(gr.TPP_DONT)  # they tell the device's tuning
            self.connect((device, port), decimator, (self, port))

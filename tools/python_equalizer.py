# SPDX-License-Identifier: GPL-3.0-or-later
"""A frequency-domain equaliser to edit: put your own idea into equalize()."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr


def equalize(chips: Any, taps: Any, noise: float) -> Any:
    """Estimates the chips of one block, which came through `taps` with `noise` per chip."""
    response = np.fft.fft(taps, len(chips))
    weights = response.conj() / (abs(response) ** 2 + noise)  # MMSE; zero forcing has no noise
    gain = np.mean(weights * response).real
    return np.fft.ifft(weights * np.fft.fft(chips)) / gain


class equalizer(gr.basic_block):
    """Drops each block's prefix and equalises the rest, with the channel of the latest tag."""

    def __init__(self, block: int = 256, prefix: int = 16) -> None:
        super().__init__("Python Equalizer", [np.complex64], [np.complex64])
        self.size, self.unit = block, prefix + block
        self.taps, self.noise = np.ones(1), 1.0
        self.set_output_multiple(block)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self.unit]

    def follow(self, tag: Any, at: int) -> None:
        """The Burst Synchroniser puts both of these tags at the start of a unit."""
        if str(tag.key) == "channel":
            state, self.taps = pmt.to_python(pmt.car(tag.value)), pmt.to_python(pmt.cdr(tag.value))
            self.noise = state["noise"]
        elif str(tag.key) == "burst":  # the next stages need it, with its length in our chips
            key = pmt.intern("length")
            units = pmt.to_python(pmt.dict_ref(tag.value, key, pmt.PMT_NIL)) // self.unit
            burst = pmt.dict_add(tag.value, key, pmt.from_long(units * self.size))
            self.add_item_tag(0, self.nitems_written(0) + at, tag.key, burst)

    def general_work(self, inputs: Any, outputs: Any) -> int:
        units = min(len(inputs[0]) // self.unit, len(outputs[0]) // self.size)
        for n in range(units):
            end, at = (n + 1) * self.unit, n * self.size
            for tag in self.get_tags_in_window(0, end - self.unit, end):
                self.follow(tag, at)
            chips = inputs[0][end - self.size:end]
            outputs[0][at:at + self.size] = equalize(chips, self.taps, self.noise)
        self.consume(0, units * self.unit)
        return units * self.size

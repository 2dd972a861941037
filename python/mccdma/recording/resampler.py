# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans a chain of GNU Radio's blocks that changes the sample rate by any ratio, or that
keeps only the signal's band."""

import math
from typing import Any

from gnuradio import blocks, fft, filter, gr

ATTENUATION = 80  # dB
PHASES = 32
MAX_STEP = 8  # of one decimator, which keeps its filter short
MAX_RATIO = 1e5
NARROWEST = 0.01  # passband


def low_pass(gain: float, rate: float, passed: float, stopped: float) -> list[float]:
    """A Kaiser window, whose transition is (A - 8) / (14.36 taps) of the rate wide."""
    beta = 0.1102 * (ATTENUATION - 8.7)
    # firdes takes A / (22 width) taps, so it is given the A that makes those enough.
    return list(filter.firdes.low_pass_2(
        gain, rate, (passed + stopped) / 2, stopped - passed, (ATTENUATION - 8) * 22 / 14.36,
        fft.window.WIN_KAISER, beta))


class Resampler:
    """Whole-number decimators while the rate is at least twice too high, then a polyphase filter.

    `bandwidth`, within 80% to 96% of the lower rate, is kept flat and free of aliases.
    """

    def __init__(self, rate: float, wanted: float, bandwidth: float) -> None:
        if not 1 / 100 <= rate / wanted <= MAX_RATIO:
            raise ValueError(f"cannot resample {rate:g} to {wanted:g} samples a second: the first "
                             f"must be 0.01 to {MAX_RATIO:g} times the second")
        self.step = rate / wanted  # input samples for each output
        lower = min(rate, wanted)
        passed = min(max(bandwidth, 0.8 * lower), 0.96 * lower) / 2
        self.decimators: list[tuple[int, list[float]]] = []
        span, current = 0.0, rate  # the span is in seconds
        self.delay = 0.0  # in input samples
        while current >= 2 * wanted:
            step = min(int(current / wanted), MAX_STEP)
            last = current / step < 2 * wanted
            taps = low_pass(1, current, passed, (wanted if last else current / step) - passed)
            self.decimators.append((step, taps))
            span += (len(taps) + 2 * step) / current
            self.delay += (len(taps) - 1) / 2 * rate / current
            current /= step
        self.ratio = wanted / current
        self.taps = low_pass(PHASES, PHASES * current, passed, lower - passed)
        span += 2 * (len(self.taps) / PHASES + 4) / current + 4 / wanted
        if abs(self.ratio - 1) > 1e-9:
            self.delay += len(self.taps) // 2 // PHASES * rate / current
        self.tail = math.ceil(span * rate)  # zeros that push the last sample out

    def blocks(self) -> list[Any]:
        chain = [filter.fir_filter_ccf(step, taps) for step, taps in self.decimators]
        if abs(self.ratio - 1) > 1e-9:
            chain.append(filter.pfb_arb_resampler_ccf(self.ratio, self.taps, PHASES))
        return chain


class ChannelFilter:
    """Keeps `width` cycles a sample about 0 flat, and stops what lies outside 1.5 times that.
    Samples and tags stay in their places."""

    def __init__(self, width: float) -> None:
        if not NARROWEST <= width <= 1:
            raise ValueError(f"passband must be 0, or {NARROWEST:g} to 1, not {width:g}")
        self.taps = low_pass(1, 1, width / 2, 0.75 * width) if 0.75 * width < 0.5 else []
        self.tail = len(self.taps) // 2

    def blocks(self) -> list[Any]:
        if not self.taps:
            return []
        fir = filter.fir_filter_ccf(1, self.taps)
        fir.declare_sample_delay(self.tail)
        return [fir, blocks.skiphead(gr.sizeof_gr_complex, self.tail)]

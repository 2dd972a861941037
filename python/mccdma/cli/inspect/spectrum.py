# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra of a recording as it is stored, from GNU Radio's blocks, and what stands out in them.

Frequencies are in cycles a sample.
"""

import math
from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr

from ... import recording
from ...recording.annotations import measure

BINS, COLUMNS = 512, 1024
FLOOR = 1e-20  # the power that stands for none
LINE_DB = 10.0  # over its neighbours, for a narrowband signal
MOST_LINES = 8


class Spectrogram:
    """Every sample counts: a column is the mean of as many transforms as it takes.

    With `envelope` it is that of the squared magnitude, which has a line at the chip rate.
    """

    def __init__(self, graph: gr.top_block, found: recording.Recording, channels: int,
                 bins: int = BINS, columns: int = COLUMNS, envelope: bool = False) -> None:
        transforms = measure(found, channels)[0] // bins
        # Two stages keep the buffers short, however long the recording is.
        first = max(math.isqrt(transforms // columns), 1)
        second = max(math.ceil(transforms / columns / first), 1)
        if columns == 1:
            second = max(transforms // first, 1)
        window = fft.window.blackman_harris(bins)
        self.bins, self.column_samples = bins, bins * first * second
        self.scale = 1 / (first * second * channels * sum(window) ** 2)  # a tone reads its power
        self.source = recording.recording_source(found, channels=channels)
        self.sink = blocks.vector_sink_f(bins)
        total = blocks.add_ff(bins)
        for channel in range(channels):
            square = [blocks.complex_to_mag_squared(), blocks.float_to_complex()] * envelope
            graph.connect((self.source, channel), *square,
                          blocks.stream_to_vector(gr.sizeof_gr_complex, bins),
                          fft.fft_vcc(bins, True, window, True),
                          blocks.complex_to_mag_squared(bins), blocks.integrate_ff(first, bins),
                          (total, channel))
        graph.connect(total, blocks.integrate_ff(second, bins), self.sink)

    def power(self) -> Any:
        """By column and bin, from -0.5 up. It is NaN where the samples are not numbers."""
        power = np.reshape(self.sink.data(), (-1, self.bins)) * self.scale
        return np.where(np.isfinite(power), np.maximum(power, FLOOR), np.nan)


def mean_spectrum(power: Any) -> Any:
    valid = power[~np.isnan(power).any(axis=1)]
    return valid.mean(axis=0) if len(valid) else np.full(power.shape[1], FLOOR)


def spectrum_of(found: recording.Recording, channels: int, bins: int = BINS,
                envelope: bool = False) -> Any:
    graph = gr.top_block("mccdma inspect")
    spectrogram = Spectrogram(graph, found, channels, bins, 1, envelope)
    graph.run()
    return mean_spectrum(spectrogram.power())


def background(spectrum: Any, reach: int = 12) -> Any:
    """A running median, which passes the edges of a band and leaves lines out."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(spectrum, reach, "wrap"),
                                                      2 * reach + 1)
    return np.median(around, axis=1)


def peak_frequency(spectrum: Any, index: int) -> float:
    """Between the bins, by a parabola through the logarithms."""
    left, middle, right = np.log(spectrum.take([index - 1, index, index + 1], mode="wrap"))
    bend = left - 2 * middle + right
    between = np.clip((left - right) / (2 * bend), -0.5, 0.5) if bend < 0 else 0
    return float((index + between) / len(spectrum) - 0.5)


def lines(spectrum: Any) -> list[tuple[float, float]]:
    """The frequency and the level in dBFS of narrowband signals, the strongest first."""
    stands_out = spectrum > background(spectrum) * 10 ** (LINE_DB / 10)
    # The window's side lobes are 92 dB down.
    peaks = np.flatnonzero(stands_out & (spectrum > 1e-8 * spectrum.max())
                           & (spectrum > np.roll(spectrum, 1))
                           & (spectrum >= np.roll(spectrum, -1)))
    return [(peak_frequency(spectrum, index), 10 * math.log10(spectrum[index]))
            for index in peaks[np.argsort(-spectrum[peaks])][:MOST_LINES]]


def contrast_db(spectrum: Any) -> float:
    """Samples that are read in a wrong format look white."""
    smooth = background(spectrum, 4)
    return 10 * math.log10(smooth.max() / np.percentile(smooth, 10))


def bands(spectrum: Any) -> list[tuple[float, float]]:
    """The centre and width of what stands over the floor, with the most power first."""
    smooth = background(spectrum, 4)
    floor = np.percentile(smooth, 10)
    quietest = int(np.argmin(smooth))  # no band lies across it, though one may wrap at 0.5
    excess = np.roll(smooth - floor, -quietest)
    found: list[tuple[float, float]] = []
    while excess.max() > floor / 4 and len(found) < 2:
        above = np.flatnonzero(excess > max(excess.max() / 20, floor / 8))
        runs = np.split(above, np.flatnonzero(np.diff(above) > len(spectrum) // 32) + 1)
        low, high = max(runs, key=lambda run: float(excess[run].sum()))[[0, -1]]
        found.append(((((low + high) / 2 + quietest) / len(spectrum)) % 1 - 0.5,
                      (high - low + 1) / len(spectrum)))
        skirt = (high - low) // 8 + 2
        excess[max(low - skirt, 0):high + skirt] = 0
    return found


def chip_rate(envelope: Any, width: float) -> float | None:
    """The line in the envelope's spectrum that suits a band of this width, if there is one."""
    size = len(envelope)
    tried = np.arange(int(0.6 * width * size), int(min(1.4 * width, 0.95) * size) + 1)
    index = (tried + size // 2) % size  # a rate over 0.5 is aliased
    excess = (envelope / background(envelope))[index]
    if not len(tried) or excess.max() < 1.5:
        return None
    rate = peak_frequency(envelope, int(index[np.argmax(excess)])) % 1
    # The envelope is real, so the line has a twin. A band is 1.15 times as wide as its rate.
    return min(rate, 1 - rate, key=lambda twin: abs(1.15 * twin - width))

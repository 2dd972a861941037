# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a survey on one page."""

import textwrap
import warnings
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from ... import plotting
from ...recording.annotations import offset_of
from ...recording.draft import Draft
from ..console import printable
from .survey import Survey

# Each outcome differs from the others in more than its colour.
LOOKS = {"ok": ("#009E73", "o", "-"), "crc": ("#D55E00", "x", "--"), "cut": ("#E69F00", "s", "-."),
         "header": ("#CC79A7", "v", ":"), "other_profile": ("#0072B2", "D", "--")}
OTHER_LOOK = ("#56B4E9", "^", "-.")
INTERFERER = "#C00000"
RANGE_DB = 60  # of the spectrogram's greys
MOST_SYMBOLS = 4000  # of each outcome
MOST_PAIRS = 4  # of antennas, in the delay profile
RESPONSE_POINTS = 256
HEIGHT, LINE_HEIGHT, LINE_LENGTH = 8.2, 0.125, 116  # inches, inches and characters


class Scale:
    """Turns samples, or cycles a sample, into an axis's unit."""

    def __init__(self, factor: float, label: str) -> None:
        self.factor, self.label = factor, label


def time_scale(samples: int, rate: float | None) -> Scale:
    if not rate:
        return Scale(1e-3, "Time (thousands of samples)")
    return Scale(1 / rate, "Time (s)") if samples > rate else Scale(1e3 / rate, "Time (ms)")


def frequency_scale(what: str, rate: float | None, per: str, span: float = 1.0) -> Scale:
    """For values up to `span` times the rate."""
    if not rate:
        return Scale(1, f"{what} (cycles a {per})")
    size, unit = next(((size, unit) for size, unit in ((1e6, "MHz"), (1e3, "kHz"))
                       if span * rate >= 2 * size), (1, "Hz"))
    return Scale(rate / size, f"{what} ({unit})")


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-30))


def leave_empty(axes: Any, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", va="center", color="0.4", transform=axes.transAxes)
    axes.set_yticks([])


def draw_spectrogram(axes: Any, side: Any, survey: Survey, time: Scale) -> None:
    place = survey.place
    scale = frequency_scale("Frequency", place.rate, "sample")
    bins = len(survey.spectrum)
    frequencies = (np.arange(bins) / bins - 0.5) * scale.factor
    levels = decibels(survey.power)
    if np.isfinite(levels).any():
        low, high = np.nanpercentile(levels, [5, 99.9])
        half_bin = scale.factor / bins / 2
        image = axes.imshow(
            levels.T, origin="lower", aspect="auto", cmap="Greys", vmin=max(low, high - RANGE_DB),
            vmax=max(high + 6, low + 20), extent=(
                0, len(levels) * survey.column_samples * time.factor,
                frequencies[0] - half_bin, frequencies[-1] + half_bin))
        axes.figure.colorbar(image, ax=side, label="dBFS in a bin", aspect=30)
        side.plot(decibels(survey.spectrum), frequencies, linewidth=0.6)
    else:
        axes.text(0.5, 0.5, "too few samples that are numbers", ha="center",
                  transform=axes.transAxes)
        side.set_xticks([])
    handles = []
    for outcome, reports in survey.bursts.kept.items():
        color, _, dashes = LOOKS.get(outcome, OTHER_LOOK)
        boxes = []
        for report in reports:
            first, length = place.span(report)
            lower, upper = place.band(first, offset_of(report))
            boxes.append(np.array([(first, lower), (first + length, lower), (first + length, upper),
                                   (first, upper)]) * (time.factor, scale.factor))
        look = {"facecolor": "none", "edgecolor": color, "linestyle": dashes}
        crowded = sum(map(len, survey.bursts.kept.values())) > 100
        axes.add_collection(PolyCollection(boxes, linewidth=0.2 if crowded else 0.9,
                                           zorder=2 + (outcome != "ok"), **look))
        seen = survey.bursts.seen[outcome]
        drawn = f" ({len(reports):,} drawn)" * (len(reports) < seen)
        handles.append(Patch(label=f"{seen:,} {outcome}{drawn}", **look))
    if lines := [frequency * scale.factor for frequency, _ in survey.interferers()]:
        handles += axes.plot([0.992] * len(lines), lines, "<", color=INTERFERER, markersize=5,
                             transform=axes.get_yaxis_transform(), label="interferer", zorder=4)
    if handles:
        axes.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=4,
                    borderaxespad=0.1, handlelength=1.6)
    axes.set(xlim=(0, place.samples * time.factor), ylim=(-scale.factor / 2, scale.factor / 2),
             ylabel=scale.label)
    side.set_title("Mean (dBFS)")
    side.tick_params(labelleft=False)
    side.grid()


def draw_series(axes: Any, survey: Survey, time: Scale, key: str, scale: Scale) -> None:
    for outcome, reports in survey.bursts.kept.items():
        color, marker, _ = LOOKS.get(outcome, OTHER_LOOK)
        known = [report for report in reports if report[key] is not None]
        spans = [survey.place.span(report) for report in known]
        axes.plot([(first + length / 2) * time.factor for first, length in spans],
                  [report[key] * scale.factor for report in known], marker, color=color,
                  markersize=3 if len(known) < 200 else 1.2)
    axes.set_ylabel(scale.label.replace(" (", "\n("))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid()
    if not survey.bursts.kept:
        leave_empty(axes, "no bursts")


def draw_delay_profile(axes: Any, channels: list[Any]) -> None:
    axes.set(title="Delay profile", xlabel="Delay (chips)", ylabel="Mean power (dB)")
    if not channels:
        return leave_empty(axes, "no bursts")
    power = np.zeros((len(channels[0]), max(gains.shape[1] for gains in channels)))
    for gains in channels:
        power[:len(gains), :gains.shape[1]] += abs(gains[:len(power)].astype(complex)) ** 2
    delays = np.arange(power.shape[1]) - np.argmax(power.sum(axis=0))
    for pair, profile in enumerate(decibels(power / power.max())[:MOST_PAIRS]):
        look = plotting.curve(pair)
        axes.vlines(delays, -50, profile.clip(-50), look["color"], linewidth=0.5)
        axes.plot(delays, profile, linestyle="none", markersize=2.5, label=f"pair {pair}", **look)
    if len(power) > 1:
        axes.legend(handlelength=0.8)
    axes.set(ylim=(-40, 3), xlim=(delays[0] - 1, delays[-1] + 1))
    axes.locator_params(axis="x", integer=True, nbins=5)


def draw_response(axes: Any, channels: list[Any], chip_rate: float | None) -> None:
    scale = frequency_scale("Frequency", chip_rate, "chip")
    axes.set(title="Frequency response", xlabel=scale.label, ylabel="Gain (dB)")
    if not channels:
        return leave_empty(axes, "no bursts")
    points: int = max(RESPONSE_POINTS, *(gains.shape[1] for gains in channels))
    power = np.fft.fftshift([abs(np.fft.fft(gains[0], points)) ** 2 for gains in channels], axes=1)
    power /= power.mean() or 1
    frequencies = np.fft.fftshift(np.fft.fftfreq(points, 1.0)) * scale.factor
    each = axes.plot(frequencies, decibels(power).T, color="0.7", linewidth=0.3)
    mean = axes.plot(frequencies, decibels(power.mean(axis=0)), color="black")
    axes.legend([each[0], mean[0]], ["bursts", "mean"], loc="lower center", ncols=2,
                handlelength=1.2)
    axes.set(ylim=(-30, 12), xlim=(frequencies[0], -frequencies[0]))
    axes.grid()


def draw_constellation(axes: Any, symbols: dict[str, Any]) -> None:
    axes.set(title="Equalised symbols", xlabel="I", ylabel="Q", aspect="equal")
    reach = 0.0
    for outcome, points in symbols.items():
        points = points[np.isfinite(points)][::len(points) // MOST_SYMBOLS + 1]
        if len(points):
            axes.plot(points.real, points.imag, ".", color=LOOKS.get(outcome, OTHER_LOOK)[0],
                      markersize=1.2, markeredgewidth=0, zorder=2 + (outcome == "ok"),
                      rasterized=True)
            reach = max(reach, 1.15 * float(np.percentile(abs(points), 99)))
    if reach:
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    else:
        leave_empty(axes, "no payloads")


def check(path: str) -> None:
    """Refuses now what would fail at the end."""
    plotting.format_of(path)
    Draft(path).discard()


def draw(survey: Survey, name: str, summary: list[str], path: str) -> None:
    lines = [part for line in summary for part in textwrap.wrap(
        printable(line), LINE_LENGTH, subsequent_indent=" " * 10, break_on_hyphens=False)]
    head = 0.35 + LINE_HEIGHT * len(lines)
    with plotting.figure(plotting.PAGE, HEIGHT + head) as figure, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name's letter that the font lacks
        top, middle, bottom = figure.subfigures(3, height_ratios=(head, HEIGHT - 2.3, 2.3))
        title = printable(name)
        top.text(0.01, 1 - 0.08 / head, title if len(title) <= 70 else "..." + title[-67:],
                 va="top", weight="bold", size=10, parse_math=False)
        top.text(0.01, 1 - 0.3 / head, "\n".join(lines), va="top", family="monospace",
                 size=plotting.SMALL_POINTS, parse_math=False)

        grid = middle.add_gridspec(4, 2, width_ratios=(6, 1), height_ratios=(3.2, 1, 1, 1))
        waterfall = middle.add_subplot(grid[0, 0])
        time = time_scale(survey.place.samples, survey.place.rate)
        draw_spectrogram(waterfall, middle.add_subplot(grid[0, 1], sharey=waterfall), survey, time)
        series = {"snr_db": Scale(1, "SNR (dB)"),
                  "carrier_offset": frequency_scale("Carrier offset", survey.chip_rate, "chip",
                                                    1e-3),
                  "clock_ppm": Scale(1, "Clock offset (ppm)")}
        above = waterfall
        for row, (key, scale) in enumerate(series.items(), 1):
            above.tick_params(labelbottom=False)
            above = middle.add_subplot(grid[row, 0], sharex=waterfall)
            draw_series(above, survey, time, key, scale)
        above.set_xlabel(time.label)

        delays, response, constellation = bottom.subplots(1, 3)
        channels = survey.channels()
        draw_delay_profile(delays, channels)
        draw_response(response, channels, survey.chip_rate)
        draw_constellation(constellation, survey.symbols())
        for axes in (delays, response, constellation):
            if not axes.has_data():
                axes.set_xticks([])
        data = plotting.render(figure, plotting.format_of(path))
    draft = Draft(path)
    try:
        draft.write(data)
        draft.flush()
        draft.rename()
    finally:
        draft.discard()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks for options that decode a recording, by running receivers on a piece of it.

The spectrum proposes formats, shifts and rates. A candidate is a list of the command's options,
and is parsed as they are, so what is suggested is what was tried.
"""

import argparse
import dataclasses
import itertools
from typing import Any, Iterable, Iterator

import numpy as np
from gnuradio import gr, mccdma

from ... import recording
from ...mccdma_python import sample_bytes
from ...recording.raw import DATATYPES
from ...terminal import Progress
from .. import Parser, options, playback
from . import spectrum
from .survey import Survey, receiver_for

PIECE_SAMPLES = 1 << 20  # for the spectra
TRIAL_CHIPS = 1 << 17
MOST_TRIAL_SAMPLES = 1 << 22
MOST_TRIALS = 160
ENVELOPE_BINS = 4096
NOMINAL_RATE = 1e6  # for a recording without one, since --shift and --chip-rate are in Hz
SIGNAL_DB = 1.5  # of contrast, below which a spectrum is taken for white
CLEAR_DB = 10.0  # and above which it surely is not
MOST_LAYOUTS = 4
USERS = 4  # that are tried

Options = list[str]


@dataclasses.dataclass
class Suggestion:
    options: Options
    packets_ok: int
    crc_failures: int
    nominal_rate: bool


@dataclasses.dataclass
class Layout:
    """A way to read the bytes."""

    options: Options
    found: recording.Recording
    channels: int
    spectrum: Any = None


def given(args: argparse.Namespace, *names: str) -> Options:
    return [word for name in names if (value := getattr(args, name)) is not None
            for word in (f"--{name.replace('_', '-')}",
                         value if isinstance(value, str) else f"{value:.12g}")]


def assignments(pairs: list[tuple[str, Any]]) -> Options:
    return [word for key, value in pairs for word in ("--set", f"{key}={value}")]


def onset(survey: Survey) -> int:
    """A sample shortly before the first strong signal. What is always there does not count."""
    power = np.nan_to_num(survey.power)
    if not len(power):
        return 0
    excess = (power - np.percentile(power, 10, axis=0)).sum(axis=1)
    column = int(np.argmax(excess >= (excess.max() + excess.min()) / 2))
    lead = min(2 * survey.column_samples, TRIAL_CHIPS // 2)
    return max(column * survey.column_samples - lead, 0)


class Search:
    def __init__(self, args: argparse.Namespace, played: playback.Playback, survey: Survey) -> None:
        self.args, self.played, self.trials = args, played, 0
        self.parser = Parser()
        add_signal_arguments(self.parser)
        options.add_shared(self.parser, {})
        found, channels = played.source.recording, played.source.channels
        self.given = Layout(given(args, "format"), found, channels)
        self.offset = onset(survey) * channels * sample_bytes(found.datatype)

    def piece(self, layout: Layout, samples: int) -> recording.Recording:
        frame = layout.channels * sample_bytes(layout.found.datatype)
        skipped = max(min(self.offset, layout.found.size() - samples * frame), 0) // frame * frame
        return layout.found.part(skipped, samples * frame)

    def layouts(self) -> list[Layout]:
        """The likeliest first. Only a file of bare samples can be read in another way."""
        found, layouts = self.given.found, [self.given]
        if found.data_path == self.args.recording and found.stretches[0].start == 0:
            for (name, datatype), channels in itertools.product(DATATYPES.items(), (1, 2, 4)):
                if (datatype, channels) != (found.datatype, self.given.channels):
                    layouts.append(Layout(["--format", name], recording.find(found.data_path, name),
                                          channels))
        for layout in layouts:
            layout.spectrum = spectrum.spectrum_of(self.piece(layout, PIECE_SAMPLES // 4),
                                                   layout.channels)
        return sorted(layouts, key=lambda layout: -spectrum.contrast_db(layout.spectrum)
                      - 3 * (layout is self.given))

    def signals(self, layout: Layout) -> Iterator[tuple[Options, float]]:
        """Options for the rate and the shift, with the samples a chip that they mean."""
        args, played = self.args, self.played
        stated = given(args, "recording_rate")
        if layout is not self.given and played.rate and not stated:
            stated = ["--recording-rate", f"{played.rate:.12g}"]
        rate = played.rate or NOMINAL_RATE
        in_hertz = stated if played.rate else ["--recording-rate", f"{rate:.12g}"]
        sps = int(played.settings.get("sps"))
        own = played.rate / played.chip_rate if played.rate and played.chip_rate else sps
        own_rate = given(args, "rate", "chip_rate") + assignments(
            [pair for pair in args.set if pair[0] == "sps"])
        yield stated + own_rate + given(args, "recording_freq", "freq", "shift"), own

        if spectrum.contrast_db(layout.spectrum) > SIGNAL_DB:
            piece = self.piece(layout, PIECE_SAMPLES)
            envelope = spectrum.spectrum_of(piece, layout.channels, ENVELOPE_BINS, envelope=True)
            for centre, width in spectrum.bands(spectrum.spectrum_of(piece, layout.channels)):
                digits = 2 - int(np.floor(np.log10(width * rate)))
                shift = ["--shift", f"{round(-centre * rate, digits):.12g}"] * bool(
                    abs(centre) > width / 12)
                for ratio in ratios(spectrum.chip_rate(envelope, width), width, rate):
                    if ratio % 1 == 0 and ratio <= playback.MAX_SPS:
                        yield ((in_hertz if shift else stated)
                               + assignments([("sps", int(ratio))]) + shift), ratio
                    else:
                        yield [*in_hertz, "--chip-rate", f"{rate / ratio:.7g}", *shift], ratio
        for ratio in (2, 1):
            yield stated + assignments([("sps", ratio)]), ratio

    def profiles(self, layout: Layout) -> Iterator[Options]:
        args = self.args
        own = given(args, "profile") + assignments(
            [pair for pair in args.set if pair[0] not in ("sps", "rx_antennas")])
        named = [["--profile", name] for name in mccdma.profiles() + mccdma.presets()]
        users = [own + assignments([("user", user)]) for user in range(1, USERS)]
        recorded: Options = []
        for profile in [own, recorded, *named, *users]:
            usual = self.usual_antennas(profile)
            yield profile + assignments([("rx_antennas", layout.channels)] * (
                not layout.found.channels and usual != layout.channels))

    def usual_antennas(self, profile: Options) -> int:
        try:
            return int(options.load_settings(self.parser.parse_args(profile)).get("rx_antennas"))
        except ValueError:
            return 0

    def candidates(self) -> Iterator[tuple[Layout, Options, float]]:
        """Interleaved channels that are read as one look like a signal too, and may even give
        some packets. So every likely layout is tried as it is, before any rate or shift."""
        layouts = self.layouts()
        best = max(spectrum.contrast_db(layout.spectrum) for layout in layouts)
        least = min(max(best / 2, SIGNAL_DB), CLEAR_DB)
        likely = [layout for layout in layouts
                  if spectrum.contrast_db(layout.spectrum) > least][:MOST_LAYOUTS]
        likely += [self.given] * all(layout is not self.given for layout in likely)

        def each(layout: Layout, signals: list[tuple[Options, float]],
                 profiles: Iterable[Options]) -> Iterator[tuple[Layout, Options, float]]:
            for profile, (signal, ratio) in itertools.product(profiles, signals):
                yield layout, layout.options + profile + signal, ratio

        for layout in likely:
            yield from each(layout, [next(self.signals(layout))], self.profiles(layout))
        for layout in likely:
            yield from each(layout, list(self.signals(layout)), self.profiles(layout))
        for layout in layouts:
            if layout.channels == self.given.channels:
                yield from each(layout, [next(self.signals(layout))], [next(self.profiles(layout))])

    def attempt(self, layout: Layout, words: Options, samples: float) -> Suggestion | None:
        """None if the options do not go together."""
        graph = gr.top_block("mccdma inspect")
        piece = self.piece(layout, min(int(samples), MOST_TRIAL_SAMPLES))
        try:
            played = playback.Playback(self.parser.parse_args(words), piece)
            receiver = receiver_for(graph, played)
        except ValueError:
            return None
        graph.run()
        self.trials += 1
        stats = receiver.stats()
        return Suggestion(words, stats["packets_ok"], stats["crc_failures"],
                          not self.played.rate and "--recording-rate" in words)

    def run(self) -> Suggestion | None:
        """The first options that give packets, or else the first that give headers."""
        progress, tried, headers = Progress(), set(), None
        try:
            for layout, words, ratio in self.candidates():
                if self.trials >= MOST_TRIALS:
                    break
                if tuple(words) in tried:
                    continue
                tried.add(tuple(words))
                progress.show(None, f"nothing decodes; trying other options ({self.trials})")
                result = self.attempt(layout, words, TRIAL_CHIPS * ratio)
                if result and not result.packets_ok and result.crc_failures == 1:
                    # One burst may be longer than the piece.
                    result = self.attempt(layout, words, MOST_TRIAL_SAMPLES)
                if result and result.packets_ok:
                    return result
                if result and result.crc_failures:
                    headers = headers or result
        finally:
            progress.clear()
        return headers


def ratios(chip_rate: float | None, width: float, rate: float) -> Iterator[float]:
    """Samples a chip. People choose round numbers, so those near the measured rate come first."""
    if chip_rate:
        if abs(round(1 / chip_rate) * chip_rate - 1) < 1e-3:
            yield round(1 / chip_rate)
        if abs((rounded := float(f"{chip_rate * rate:.3g}")) / (chip_rate * rate) - 1) < 2e-4:
            yield rate / rounded
        yield 1 / chip_rate
    yield from sorted({max(round(factor / width), 2) for factor in (1.05, 1.15, 1.25)})


def add_signal_arguments(parser: argparse.ArgumentParser) -> None:
    """Those of `rx` that say where in a recording the signal is."""
    playback.add_arguments(parser)
    parser.add_argument("--rate", metavar="SPS", type=playback.RATE,
                        help="the sender's sample rate, instead of --chip-rate")
    parser.add_argument("--freq", metavar="HZ", type=playback.FREQUENCY,
                        help="the signal's frequency, if the recording gives its own")

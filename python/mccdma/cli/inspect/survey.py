# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass over a recording, which keeps a bounded amount of what it finds."""

import json
import os
from collections import Counter
from typing import Any, Iterator

import numpy as np
import pmt
from gnuradio import gr, mccdma

from ...recording.annotations import Placement, measure
from .. import flowgraph
from ..burst_reader import BurstReader, field
from ..console import count, describe
from ..playback import Playback
from . import spectrum

MOST_DRAWN = 1024  # bursts of each outcome
MOST_ARRAYS = 32  # the same, with their channel and symbols


class Thinned:
    """For each outcome, at most `most` bursts, evenly spread over however many come."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.seen: Counter[str] = Counter()
        self.kept: dict[str, list[Any]] = {}
        self._strides: dict[str, int] = {}

    def offer(self, outcome: str, burst: Any) -> None:
        kept, stride = self.kept.setdefault(outcome, []), self._strides.setdefault(outcome, 1)
        if self.seen[outcome] % stride == 0:
            kept.append(burst)
        self.seen[outcome] += 1
        if len(kept) > self.most:
            del kept[1::2]
            self._strides[outcome] *= 2


def receiver_for(graph: gr.top_block, played: Playback) -> Any:
    receiver = mccdma.receiver(played.settings)
    receiver.set_quiet(True)
    flowgraph.connect_antennas(graph, played.source, receiver, played.source.channels)
    return receiver


class Survey:
    """Every report goes to the file `log`. The page gets a selection."""

    def __init__(self, played: Playback, log: str) -> None:
        source, settings = played.source, played.settings
        self.log, self.settings = log, settings
        samples, centres = measure(source.recording, source.channels)
        heard_rate = source.sample_rate or 0
        rate = played.rate or source.sample_rate
        self.place = Placement(
            int(settings.get("sps")), float(settings.get("rolloff")), samples, rate, centres,
            source.shifts, rate / heard_rate if rate else 1.0, source.delay)
        self.chip_rate = heard_rate / self.place.sps if rate else None

        graph = gr.top_block("mccdma inspect")
        receiver = receiver_for(graph, played)
        receiver.set_log(os.fsencode(log), False, heard_rate)
        self._arrays = Thinned(MOST_ARRAYS)
        reader = BurstReader(graph, receiver,
                             lambda burst: self._arrays.offer(field(burst, "outcome"), burst))
        spectrogram = spectrum.Spectrogram(graph, source.recording, source.channels)
        self.run = flowgraph.run(graph, lambda: (
            played.fraction(), count(receiver.stats()["bursts_heard"], "burst")))
        reader.drain()
        if receiver.log_error() or source.error:
            raise ValueError(describe(source.error) if source.error else receiver.log_error())

        self.stats = receiver.stats()
        self.cause, self.diagnosis = receiver.cause(), receiver.diagnosis()
        if wrong := played.wrong_format():
            self.cause, self.diagnosis = "wrong_format", wrong
        self.power, self.column_samples = spectrogram.power(), spectrogram.column_samples
        self.spectrum = spectrum.mean_spectrum(self.power)
        self.bursts = Thinned(MOST_DRAWN)
        for report in self.reports():
            self.bursts.offer(report["outcome"], report)

    def reports(self) -> Iterator[dict[str, Any]]:
        with open(self.log) as file:
            yield from map(json.loads, file)

    def interferers(self) -> list[tuple[float, float]]:
        """Cycles a sample and dBFS: the lines of the mean spectrum, and the front end's find."""
        found = spectrum.lines(self.spectrum)
        if self.stats["interferer_frequency"] is not None:
            place = self.place
            seen = (self.stats["interferer_frequency"] / (place.sps * place.step)
                    - place.shifts[0][1] + 0.5) % 1 - 0.5
            if all(abs(seen - frequency) > 4 / spectrum.BINS for frequency, _ in found):
                found.insert(0, (seen, self.stats["interferer_level_db"]))
        return found

    def channels(self) -> list[Any]:
        """Estimates by antenna pair and tap. Without a header a lock may be false, so those
        bursts count only if there are no others."""
        kept = self._arrays.kept
        bursts = [burst for outcome in kept if outcome != "header" for burst in kept[outcome]]
        return [np.reshape(gains, (field(burst, "rx_antennas") * field(burst, "streams"), -1))
                for burst in bursts or kept.get("header", [])
                if len(gains := field(burst, "channel"))
                and np.isfinite(gains).all() and gains.any()]

    def symbols(self) -> dict[str, Any]:
        return {outcome: np.concatenate([pmt.to_python(pmt.cdr(burst)) for burst in bursts])
                for outcome, bursts in self._arrays.kept.items()}

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reception from a stream that may never end, whether a radio's or a pipe's."""

import argparse
import math
from typing import Any

from gnuradio import gr

from .. import recording
from ..recording.annotations import Placement
from . import console, flowgraph, options
from .burst_reader import BurstSpool
from .console import Result, count
from .reception import Reception, written_paths

LIVE_OPTIONS = ("timeout", "duration", "record")
QUIET_SECONDS = 5.0  # after which a test whose last bursts were lost is over


class LiveReception(Reception):
    """Adds --record, --timeout, progress, and a diagnosis while there is time to act on it."""

    def __init__(self, graph: gr.top_block, antennas: list[Any], settings: Any,
                 args: argparse.Namespace, rate: float | None,
                 frequency: float | None = None) -> None:
        super().__init__(graph, antennas, settings, args, rate)
        self.timeout: float = getattr(args, "timeout", None) or math.inf
        self.keep_listening: bool = getattr(args, "keep_listening", False)
        self.timed_out = self._gone_quiet = False
        self._stored, self._stored_at = 0, 0.0
        self._cause = "none"
        self._diagnoses_at_close: list[dict[str, str]] = [{}]
        self.recorder = None
        if args.record:
            self.recorder = recording.sigmf_sink(args.record, len(antennas), rate, frequency,
                                                 settings)
            options.refuse_clash(self.recorder.paths, written_paths(args, settings))
            if getattr(args, "file", None):
                options.refuse_overwrite([args.file], self.recorder.paths)
            flowgraph.connect_antennas(graph, antennas, self.recorder, len(antennas))
            self._bursts = BurstSpool(graph, self.receiver)
            self._place = Placement(int(settings.get("sps")), float(settings.get("rolloff")), 0,
                                    rate, [(0, frequency)])

    def samples(self) -> int:
        return int(self.receiver.stats()["samples"])

    def status(self) -> str:
        (arrived, expected, _), heard = self.progress(), self.receiver.stats()
        text = "listening"
        if expected:
            text = f"{arrived:,} of {count(expected, 'packet')}"
        if heard["power_db"] is not None:
            text += f", level {heard['power_db']:.0f} dBFS"
        return text

    def failed(self) -> bool:
        return bool(self.error() or (self.recorder and self.recorder.error))

    def satisfied(self) -> bool:
        """The file is whole or the test is over, and nobody wants what follows."""
        return not self.keep_listening and (self._gone_quiet or self.progress()[2] == 0)

    def advance(self, seconds: float) -> None:
        """`seconds` is the time on the stream's own clock."""
        stored = self.progress()[0]
        if stored > self._stored:
            self._stored, self._stored_at = stored, seconds
        self.timed_out = seconds - self._stored_at > self.timeout
        if self.test and stored and self.timeout == math.inf:
            longest_burst = self._stored_at / stored
            self._gone_quiet = seconds - self._stored_at > QUIET_SECONDS + 2 * longest_burst

    def warn_of_faults(self) -> None:
        recent = self.diagnosis(recent=True)
        if recent["diagnosis"] and recent["cause"] != self._cause:
            console.warn(recent["diagnosis"])
        self._cause = recent["cause"]

    def close(self) -> None:
        """Ending the stream may cut a burst off, which says nothing about the link."""
        self._diagnoses_at_close = [run.diagnosis() for run in (self, *self.variants)]

    def result(self, run: flowgraph.Run, sent: dict[str, int] | None = None) -> Result:
        result = super().result(run, sent)
        whole = self.progress()[2] == 0 if self.test else result.complete
        result.fields.update(timed_out=(self.timed_out or self._gone_quiet) and not whole,
                             recording=None)
        if whole and not run.ended_early:
            result.fields.update(self._diagnoses_at_close[0])
            for fields, diagnosis in zip(result.fields.get("runs", []), self._diagnoses_at_close):
                fields.update(diagnosis)
        return result

    def describe_recording(self, result: Result) -> Result:
        if self.recorder and self.recorder.samples and not self.recorder.error:
            self._place.samples = self.recorder.samples
            self.recorder._annotate(self._place.annotations(self._bursts.reports()))
            if left_out := self.receiver.stats()["messages_left_out"]:
                result.warnings.append(f"the host was too busy to annotate "
                                       f"{count(left_out, 'burst')}; run mccdma inspect --annotate")
        if self.recorder and self.recorder.error:
            result.error = result.error or console.describe(self.recorder.error)
        elif self.recorder and self.recorder.samples:
            result.fields["recording"] = self.recorder.paths
            result.summary.append(f"recorded  {count(self.recorder.samples, 'sample')} to "
                                  + " and ".join(self.recorder.paths))
        return result

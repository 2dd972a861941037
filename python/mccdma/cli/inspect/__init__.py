# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma inspect`: what is in a recording, as a page, and what would decode it."""

import argparse
import dataclasses
import os
import shlex
import tempfile
from typing import Any

from ... import recording
from ...device import hertz
from ...recording import annotations
from ...recording.draft import is_stream
from .. import options, signals
from ..console import Result, count
from ..playback import Playback
from ..reception import describe_interference
from .search import Search, Suggestion, add_signal_arguments
from .survey import Survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", type=options.input_path,
                        help="SigMF, by any of its names; IQ WAV; file-meta; or raw samples")
    parser.add_argument("-o", "--output", metavar="FILE", type=options.output_path,
                        help="draw the page, as .png, .svg or .pdf (default: only report)")
    parser.add_argument("--annotate", action="store_true",
                        help="write an annotation for each burst into the SigMF metadata")
    add_signal_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    options.refuse_channel_keys(args)
    found = recording.find(args.recording, args.format)
    if is_stream(found.data_path):
        raise ValueError("inspect reads a recording more than once, so it needs a file, not a pipe")
    played = Playback(args, found)
    if not annotations.measure(found, played.source.channels)[0]:
        raise ValueError(f"{found.data_path} holds no samples")
    if args.annotate:
        annotations.metadata_path(found)
    if args.output:
        from . import page  # Matplotlib is slow to import, and optional
        options.refuse_overwrite(played.paths, [args.output])
        page.check(args.output)

    with tempfile.TemporaryDirectory(prefix="mccdma-") as folder:
        survey = Survey(played, os.path.join(folder, "bursts"))
        result = describe(survey, played)
        try:
            with signals.as_keyboard_interrupt():
                if survey.run.interrupted:
                    raise KeyboardInterrupt
                if not survey.stats["packets_ok"] and survey.cause != "all_zeros":
                    suggest(result, Search(args, played, survey))
                if args.output:
                    page.draw(survey, args.recording, result.summary, args.output)
                    result.fields["output"] = args.output
                    result.summary.append(f"drew      {args.output}")
                if args.annotate:
                    annotations.annotate(found, survey.place.annotations(survey.reports()))
                    result.fields["annotations"] = heard = survey.stats["bursts_heard"]
                    result.summary.append(f"annotated {count(heard, 'burst')} in {found.paths[1]}")
        except KeyboardInterrupt:
            result.complete, result.fields["interrupted"] = False, True
            result.warnings.append("interrupted")
    return result


def describe(survey: Survey, played: Playback) -> Result:
    stats, place, source = survey.stats, survey.place, played.source
    outcomes = dict(survey.bursts.seen.most_common())
    lines = survey.interferers()
    interferers = [{"frequency": frequency, "hz": place.rate and frequency * place.rate,
                    "level_db": level} for frequency, level in lines]
    fields: dict[str, Any] = {
        **stats, "outcomes": outcomes, "interferers": interferers, "cause": survey.cause,
        "diagnosis": survey.diagnosis, "recording_samples": place.samples,
        "sample_rate": place.rate, "chip_rate": survey.chip_rate, "suggestion": None, "trials": 0,
        "output": None, "annotations": None, "interrupted": False}
    del fields["bytes"], fields["messages_left_out"]

    length = ""
    if place.rate:
        length = f", {place.samples / place.rate:.3g} s at {hertz(place.rate, 'S/s')}"
    summary = [
        f"recording {count(place.samples, 'sample')} of {source.recording.datatype} in "
        f"{count(source.channels, 'channel')}{length}; read as {played.settings.get('scheme')}",
        "bursts    " + (", ".join(f"{number:,} {outcome}" for outcome, number in outcomes.items())
                        or "none found")]
    if stats["burst_snr_db"] is not None and stats["burst_level_db"] is not None:
        summary.append(f"signal    SNR {stats['burst_snr_db']:.1f} dB, level "
                       f"{stats['burst_level_db']:.1f} dBFS, carrier offset "
                       f"{stats['burst_carrier_offset']:+.5f} cycles a chip")
    if interferers:
        summary.append("spectrum  interferers at " + ", ".join(
            (f"{frequency * place.rate / 1e3:+.1f} kHz" if place.rate
             else f"{frequency:+.4f} cycles a sample") + f" ({level:.0f} dBFS)"
            for frequency, level in lines))
    summary += describe_interference(fields)
    summary.append(f"diagnosis {survey.diagnosis or 'all is well'}")
    warnings = list(played.remarks)
    return Result(bool(stats["packets_ok"]), fields, summary, warnings)


def suggest(result: Result, search: Search) -> None:
    found: Suggestion | None = search.run()
    result.fields["trials"] = search.trials
    if not found or (not found.packets_ok and result.fields["crc_failures"]):
        result.summary.append(f"tried     {count(search.trials, 'set')} of options on a piece of "
                              "the recording, and none gave a packet")
        return
    result.fields["suggestion"] = dataclasses.asdict(found)
    gave = (count(found.packets_ok, "packet") if found.packets_ok
            else f"{count(found.crc_failures, 'header')}, but no packet,")
    result.summary += [f"try       {shlex.join(found.options) or 'no options at all'}",
                       f"          which gave {gave} from a piece of the recording"]
    if found.nominal_rate:
        result.summary.append("          the recording gives no rate, so only the ratios of these "
                              "frequencies are known")

# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma sound`: the channel that a recording's bursts crossed, as figures and as a file."""

import argparse
import math
import os
from typing import Any

import numpy as np
from gnuradio import gr

from .. import channel_files, plotting
from ..mccdma_python import _sounder
from ..sweep import files
from . import flowgraph, options, playback, sound_plot
from .console import Result, count

LOW_SNR_DB = 10.0  # under it, weak paths drown in the error of the estimates
SHARED = {"packet_bytes": {"help": argparse.SUPPRESS}, "seed": {"help": argparse.SUPPRESS},
          "profile": {"help": "the transmitter's profile, as a name or a file (default: the "
                              "recording's, or fde)"}}
LABELS = {"delay_spread": "delay spread", "doppler_spread": "Doppler spread",
          "k_factor": "K factor", "rx_correlation": "rx correlation",
          "tx_correlation": "tx correlation"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", type=options.input_path,
        help="SigMF, by any of its names; IQ WAV; file-meta; or raw samples")
    add("-o", "--output", metavar="FILE.npz", type=options.output_path,
        help="where the responses go, for --channel (default: only print the figures)")
    add("--plot", metavar="FILE", type=options.input_path, action="append", default=[],
        help="draw the responses as .png, .svg or .pdf; may be repeated")
    playback.add_arguments(parser)


class SounderSink(gr.sync_block):
    def __init__(self, settings: Any) -> None:
        super().__init__("sounder", [np.complex64] * int(settings.get("rx_antennas")), [])
        self.sounder = _sounder(settings)

    def work(self, inputs: list[Any], _outputs: list[Any]) -> int:
        return len(inputs[0]) if self.sounder.process(np.array(inputs)) else -1


def figure_text(key: str, value: float, chip_rate: float | None) -> str:
    if key == "delay_spread":
        return f"{value:.2f} chips RMS" + (f", {1e9 * value / chip_rate:,.0f} ns" if chip_rate
                                           else "")
    if key == "doppler_spread":
        return f"{value:.2g} cycles a chip RMS" + (f", {value * chip_rate:.3g} Hz" if chip_rate
                                                   else "")
    if key == "k_factor" and value > 0:
        return f"{value:.2f}, {10 * math.log10(value):.1f} dB"
    return f"{value:.2f}"


def summary(found: dict[str, Any], chip_rate: float | None) -> list[str]:
    bursts, receiving, sending, taps = found["taps"].shape
    rows = {"sounded": f"{count(bursts, 'burst')}, {sending}x{receiving} antennas, "
                       f"{count(taps, 'tap')}, at a mean SNR of {found['snr_db']:.1f} dB"}
    for key, (value, reason) in found["estimates"].items():
        rows[LABELS[key]] = f"unknown: {reason}" if reason else figure_text(key, value, chip_rate)
    rows["replay"] = (f"moves from burst to burst in {found['period']:,.0f} chips"
                      if found["period"] else "holds one burst's response for each draw")
    return [f"{label:<16}{text}" for label, text in rows.items()]


def doubts(found: dict[str, Any]) -> list[str]:
    told = {
        f"{count(found['faded'], 'burst')} went missing in fades; weak copies of their neighbours "
        "stand in for them": found["faded"],
        f"left out {count(found['skipped'], 'missing burst')}, which no fade explains":
            found["skipped"],
        f"{count(found['far_echoes'], 'burst')} had a strong echo that the responses lack; send "
        "with a longer prefix or delay_spread": found["far_echoes"],
        f"under {LOW_SNR_DB:g} dB of SNR weak paths are lost; send with more power":
            found["snr_db"] < LOW_SNR_DB,
        "the bursts are too far apart to follow the channel, so a replay lacks its Doppler; send "
        "shorter packets": not found["period"] and not found["estimates"]["doppler_spread"][1],
        "a channel file holds no more bursts, so the rest of the recording is left out":
            found["full"]}
    return [text for text, applies in told.items() if applies]


def run(args: argparse.Namespace) -> Result:
    options.refuse_channel_keys(args)
    plots = [(path, plotting.format_of(path)) for path in args.plot]
    paths = [args.output] * bool(args.output) + args.plot
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise ValueError("-o and --plot need different files")
    played = playback.Playback(args)
    options.refuse_overwrite(played.paths + [args.profile] * bool(args.profile), paths)
    for path in paths:
        files.check_writable(path)

    graph, sink = gr.top_block("mccdma sound"), SounderSink(played.settings)
    flowgraph.connect_antennas(graph, played.source, sink, int(played.settings.get("rx_antennas")))
    outcome = flowgraph.run(graph, lambda: (played.fraction(), "sounding"))
    found = sink.sounder.finish()
    if not len(found["taps"]):
        return played.amend(Result(False, {"bursts": 0}, warnings=[
            "found no burst of this profile, and wrote nothing; `mccdma inspect` may tell why"]))

    chip_rate = played.chip_rate or played.rate and played.rate / int(played.settings.get("sps"))
    estimates = found["estimates"]
    remarks = [*played.remarks, *filter(None, [played.wrong_format()])]
    notes = {"snr_db": found["snr_db"], "level_db": found["level_db"],
             "chip_rate": chip_rate or math.nan, **{key: estimates[key][0] for key in estimates}}
    result = Result(not outcome.interrupted and not played.source.error, {
        **dict(zip(("bursts", "rx_antennas", "streams", "taps"), found["taps"].shape)), **notes,
        **{key: found[key] for key in ("period", "faded", "skipped")},
        "unknown": {key: reason for key, (_, reason) in estimates.items() if reason},
        "interrupted": outcome.interrupted},
        summary(found, chip_rate), doubts(found) + ([] if played.source.error else remarks))
    contents = [(path, sound_plot.draw(found, chip_rate, kind)) for path, kind in plots]
    if args.output:
        contents.append((args.output, channel_files.encode(
            found["taps"], found["period"], time=found["time"], measured=found["measured"],
            **notes)))
    for path, data in contents:
        if partial := files.write_result(path, data, result.complete):
            result.warnings.append(f"what there is so far is in {partial}")
    return played.amend(result) if played.source.error else result

# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma rx`: recording or USRP, receiver, file packet sink."""

import argparse

from gnuradio import gr

from . import flowgraph, options, playback, radio
from .console import Result
from .reception import Reception, add_log_arguments, written_paths

SECONDS = options.ranged(float, 1e-3, 1e9)
OF_RECORDINGS = ("format", "chip_rate", "recording_rate", "shift")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", nargs="?", type=options.input_path,
                        help="SigMF, by any of its names; IQ WAV; file-meta; or raw samples")
    parser.add_argument("-o", "--output", metavar="FILE", type=options.output_path,
                        help="where the file goes; - for standard output (default: only verify)")
    add_log_arguments(parser)
    parser.add_argument("--timeout", metavar="SECONDS", type=SECONDS,
                        help="on a USRP, give up after this long without a new part of the file")
    parser.add_argument("--duration", metavar="SECONDS", type=SECONDS,
                        help="on a USRP, listen for at most this long")
    playback.add_arguments(parser)
    radio.add_arguments(parser, transmit=False, receive=True)


def run(args: argparse.Namespace) -> Result:
    options.refuse_channel_keys(args)
    if (args.recording is None) == (args.usrp is None):
        raise ValueError("give either a RECORDING or --usrp")
    return listen(args) if radio.chosen(args, without_radio=OF_RECORDINGS) else play(args)


def listen(args: argparse.Namespace) -> Result:
    settings = radio.load_settings(args, receive=True)
    usrp = radio.open_usrp(args, settings, transmit=False)
    from .live import Listening  # needs gr-uhd

    graph = gr.top_block("mccdma rx")
    listening = Listening(graph, usrp, settings, args, args.timeout, args.duration)
    usrp.align_clocks()
    return listening.result(flowgraph.run(graph, listening.status, listening))


def play(args: argparse.Namespace) -> Result:
    played = playback.Playback(args)
    options.refuse_overwrite(played.paths, written_paths(args))

    graph = gr.top_block("mccdma rx")
    reception = Reception(graph, played.source, played.settings, args, played.source.sample_rate)
    outcome = flowgraph.run(graph, lambda: (played.fraction(), reception.status()))
    return played.amend(reception.result(outcome))

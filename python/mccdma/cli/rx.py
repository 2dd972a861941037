# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma rx`: recording, pipe or radio, receiver, file packet sink."""

import argparse

from gnuradio import gr, mccdma

from . import flowgraph, options, playback, radio, start, testing, vary
from .console import Result
from .live_reception import LIVE_OPTIONS
from .reception import Reception, add_log_arguments, written_paths

SECONDS = options.ranged(float, 1e-3, 1e9)
OF_RECORDINGS = ("format", "chip_rate", "recording_rate", "recording_freq", "shift")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", nargs="?", type=options.input_path,
                        help="SigMF, by any of its names; IQ WAV; file-meta; or raw samples")
    parser.add_argument("-o", "--output", metavar="FILE", type=options.output_path,
                        help="where the file goes; - for standard output (default: only verify)")
    testing.add_argument(parser, "in place of a file, count the errors in the N packets of tx "
                                 "--test, with the same --seed")
    parser.add_argument("--all-users", action="store_true",
                        help="receive every user below --set users=N, even where their bursts "
                             "overlap; -o out.bin writes out.user0.bin, out.user1.bin and so on")
    parser.add_argument("--threads", metavar="N", default=1,
                        type=options.ranged(int, 1, mccdma.receiver.max_threads),
                        help="decode this many bursts at once, with the same results; --all-users "
                             "uses one thread (default: 1)")
    vary.add_arguments(parser)
    add_log_arguments(parser)
    parser.add_argument("--timeout", metavar="SECONDS", type=SECONDS,
                        help="on a radio or pipe, give up after this long without a new part of "
                             "the file or test")
    parser.add_argument("--duration", metavar="SECONDS", type=SECONDS,
                        help="on a radio or pipe, listen for at most this long")
    parser.add_argument("--keep-listening", action="store_true",
                        help="go on when the file is whole, until --duration, --timeout, Ctrl-C "
                             "or the end of the input")
    playback.add_arguments(parser)
    radio.add_arguments(parser, transmit=False, receive=True)


def run(args: argparse.Namespace) -> Result:
    vary.plan(args)
    options.refuse_channel_keys(args)
    if (args.recording is None) == (args.usrp is None and args.soapy is None):
        raise ValueError("give either a RECORDING or --usrp or --soapy")
    return listen(args) if radio.chosen(args, without_radio=OF_RECORDINGS) else play(args)


def listen(args: argparse.Namespace) -> Result:
    settings = radio.load_settings(args, receive=True)
    device = radio.open_radio(args, settings, transmit=False)
    from .live import Listening  # gnuradio.blocks is slow to import

    graph = gr.top_block("mccdma rx")
    listening = Listening(graph, device, settings, args)
    device.align_clocks()
    first = None if args.start_at is None else start.wait_for(device, args.start_at)
    result = listening.result(flowgraph.run(graph, listening.status, listening))
    result.fields["start_at"] = first
    return result


def play(args: argparse.Namespace) -> Result:
    played = playback.Playback(args)
    options.refuse_overwrite(played.paths, written_paths(args, played.settings))

    graph = gr.top_block("mccdma rx")
    if played.source.is_pipe():
        from .pipe import Piped
        piped = Piped(graph, played, args)
        return played.amend(piped.result(flowgraph.run(graph, piped.status, piped)))
    radio.refuse(args, LIVE_OPTIONS, "needs --usrp, --soapy or a pipe")
    reception = Reception(graph, played.source, played.settings, args, played.source.sample_rate)
    outcome = flowgraph.run(graph, lambda: (played.fraction(), reception.status()))
    return played.amend(reception.result(outcome))

# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma rx`: recording, receiver, file packet sink."""

import argparse

from gnuradio import gr

from . import flowgraph, options, playback
from .console import Result
from .reception import Reception, written_paths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", type=options.input_path,
                        help="SigMF, by any of its names; IQ WAV; file-meta; or raw samples")
    parser.add_argument("-o", "--output", metavar="FILE", type=options.output_path,
                        help="where the file goes; - for standard output (default: only verify)")
    playback.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    played = playback.Playback(args)
    options.refuse_overwrite(played.paths, written_paths(args.output))

    graph = gr.top_block("mccdma rx")
    reception = Reception(graph, played.source, played.settings, args.output)
    outcome = flowgraph.run(graph, lambda: (played.fraction(), reception.status()))
    return played.amend(reception.result(outcome))

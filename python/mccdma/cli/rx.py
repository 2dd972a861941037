# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma rx`: recording, receiver, file packet sink."""

import argparse

from gnuradio import gr

from .. import recording
from . import flowgraph, options
from .console import Result, describe
from .reception import Reception, written_paths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", type=options.input_path,
                        help="a SigMF recording, by either file or its bare name; or raw samples")
    parser.add_argument("-o", "--output", metavar="FILE", type=options.output_path,
                        help="where the file goes; - for standard output (default: only verify)")
    parser.add_argument("--format", choices=recording.FORMATS,
                        help="needed for raw samples unless their name is like x.cf32")


def run(args: argparse.Namespace) -> Result:
    found = recording.find(args.recording, args.format)
    fixed = {"rx_antennas": found.channels} if found.channels else {}
    settings = options.load_settings(args, None if args.profile else found.settings(), **fixed)
    antennas = int(settings.get("rx_antennas"))
    if found.channels not in (None, antennas):
        raise ValueError(f"rx_antennas is {antennas}, but the recording's core:num_channels is "
                         f"{found.channels}")
    options.refuse_overwrite(found.paths, written_paths(args.output))

    graph = gr.top_block("mccdma rx")
    source = recording.Source(found.data_path, antennas)
    reception = Reception(graph, source, settings, args.output)
    outcome = flowgraph.run(graph, lambda: (source.fraction(), reception.status()))
    result = reception.result(outcome)
    if source.error and not result.complete:
        result.error = describe(source.error)
    return result

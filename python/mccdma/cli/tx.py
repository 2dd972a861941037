# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma tx`: file packet source, transmitter, recording."""

import argparse

from gnuradio import gr, mccdma

from .. import recording
from . import flowgraph, options
from .console import Result, count, describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=options.input_path,
                        help="the file to send; - for standard input")
    parser.add_argument("-o", "--output", metavar="NAME", type=options.output_path, required=True,
                        help="writes NAME.sigmf-meta and NAME.sigmf-data, or raw samples to NAME")
    parser.add_argument("--format", choices=recording.WRITTEN_FORMATS,
                        help="default: by a name like x.cs16; cf32 for a device; otherwise sigmf")


def run(args: argparse.Namespace) -> Result:
    settings = options.load_settings(args)
    antennas = int(settings.get("tx_antennas"))
    source = mccdma.file_packet_source(args.file, args.packet_bytes)
    transmitter = mccdma.transmitter(settings, "tagged")
    transmitter.set_min_output_buffer(recording.BUFFER_SAMPLES)
    writer = recording.writer_for(args.output, args.format, antennas, settings.to_dict(),
                                  getattr(args, "rate", None), getattr(args, "freq", None))
    options.refuse_overwrite([args.file], writer.paths)
    packets = source.stats()["packets"]

    def status() -> tuple[float, str]:
        return sink.bursts / packets, count(sink.bursts, "burst") + " written"

    with writer:
        graph = gr.top_block("mccdma tx")
        sink = recording.Sink(writer, antennas)
        graph.connect(source, transmitter)
        flowgraph.connect_antennas(graph, transmitter, sink, antennas)
        outcome = flowgraph.run(graph, status)
        error = describe(sink.error) if sink.error else source.error()
        if error or outcome.interrupted:
            return Result(fields={"interrupted": outcome.interrupted}, error=error,
                          warnings=["interrupted; no recording was kept"])
        writer.commit()

    sent = source.stats()
    fields = {"file_bytes": sent["file_bytes"], "packet_bytes": sent["packet_bytes"],
              "packets": packets, "samples": sink.samples, "channels": antennas,
              "limited": transmitter.stats()["limited"], "files": writer.paths,
              "seconds": outcome.seconds, "interrupted": False}
    return Result(True, fields, [
        f"sent      {count(sent['file_bytes'], 'byte')} in {count(packets, 'packet')}",
        f"wrote     {count(sink.samples, 'sample')} on {count(antennas, 'channel')} "
        f"to {' and '.join(writer.paths)}",
        f"speed     {1e-6 * sink.samples / outcome.seconds:.3g} Msample/s, {outcome.seconds:.2f} s",
    ])

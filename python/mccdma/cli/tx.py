# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma tx`: file packet source, transmitter, recording or radio."""

import argparse
from typing import Any

from gnuradio import gr, mccdma

from .. import recording
from ..keys import modem_values
from . import downlink, flowgraph, options, radio, start, testing
from .console import Result, count, describe, warn

FOR_EVER = 0
BUFFER_SAMPLES = 1 << 19  # makes the wake-ups of the threads rare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    file = parser.add_argument("file", metavar="FILE", type=options.input_path,
                               help="the file to send, unless --test is given; - for standard "
                                    "input")
    downlink.add_argument(parser)
    testing.add_argument(parser, "in place of a file, send N packets that follow from --seed, for "
                                 "rx --test", replaces=file)
    parser.add_argument("-o", "--output", metavar="NAME", type=options.output_path,
                        help="writes NAME.sigmf-meta and NAME.sigmf-data, or raw samples to NAME")
    parser.add_argument("--format", choices=recording.WRITTEN_FORMATS,
                        help="default: by a name like x.cs16; cf32 for a device; otherwise sigmf")
    parser.add_argument("--repeat", metavar="N", nargs="?", type=options.ranged(int, 1, 10**9),
                        default=1, const=FOR_EVER,
                        help="send the file N times; on a radio without N, until Ctrl-C")
    radio.add_arguments(parser, transmit=True, receive=False)


def run(args: argparse.Namespace) -> Result:
    options.refuse_channel_keys(args)
    if args.file and args.test:
        raise ValueError("give either a FILE or --test")
    if args.test and args.repeat != 1:
        raise ValueError("--repeat is for a file; raise --test instead")
    on_radio = radio.chosen(args, without_radio=("output", "format"))
    if not on_radio and args.output is None:
        raise ValueError("give either -o/--output or --usrp or --soapy")
    if not on_radio and args.repeat == FOR_EVER:
        raise ValueError("--repeat needs a count for a recording")
    settings = downlink.share(args, options.load_settings(args))
    source = downlink.Sources([
        testing.Packets(user, args.seed, args.test, args.packet_bytes) if args.test else
        mccdma.file_packet_source(own.file, options.packet_bytes(args, user), passes=args.repeat)
        for own, user in downlink.each_user(args, settings)])
    return (send if on_radio else record)(args, settings, source)


def report(source: Any, passes: int, outcome: flowgraph.Run) -> Result:
    sent = source.stats()
    fields = {key: sent[key] for key in ("file_bytes", "packet_bytes", "packets")}
    fields.update(passes=passes, seconds=outcome.seconds, interrupted=outcome.interrupted)
    what = f"{count(sent['file_bytes'], 'byte')} in {count(sent['packets'], 'packet')}"
    if isinstance(source.each[0], testing.Packets):
        what = source.each[0].describe()
    elif len(source.each) > 1:
        what = f"{count(sent['file_bytes'], 'byte')} in {count(sent['packets'], 'burst')}"
    amount = {0: f"part of {what}", 1: what}.get(passes, f"{what}, {passes:,} times")
    summary = [f"sent      {amount}"]
    if len(source.each) > 1:
        fields["packets_by_user"] = [one.stats()["packets"] for one in source.each]
        summary.append(f"downlink  to {len(source.each)} users; each receives with multiplex=on "
                       "and its own user")
    return Result(True, fields, summary)


def send(args: argparse.Namespace, settings: Any, source: Any) -> Result:
    device = radio.open_radio(args, settings, transmit=True)
    from .live import Sending  # gnuradio.blocks is slow to import

    def status() -> tuple[float | None, str]:
        return sending.fraction(), f"{count(sending.bursts(), 'burst')}, {sending.list_faults()}"

    if settings.uses_feedback():
        warn("these settings need feedback, and tx has no receiver to give it: bursts go open "
             "loop; link and loopback --usrp close the loop")
    graph = gr.top_block("mccdma tx")
    sending = Sending(graph, device, source, settings, args.padding, args.repeat)
    device.align_clocks()
    first = None if args.start_at is None else start.wait_for(device, args.start_at)
    if first is not None or args.time_source or len(device.ports) > 1:
        sending.time_bursts(first)
    outcome = flowgraph.run(graph, status, sending)
    if outcome.ended_early:
        sending.fail(sending.samples())

    passes = sending.bursts() // sending.packets
    result = sending.amend(report(source, passes, outcome))
    result.fields.update(samples=sending.samples(), channels=len(device.ports), start_at=first)
    result.complete = passes > sum(sending.faults().values()) and not result.error
    if not passes:
        result.warnings.append(f"interrupted before the whole {'test' if args.test else 'file'} "
                               "was sent")
    return result


def record(args: argparse.Namespace, settings: Any, source: Any) -> Result:
    antennas = int(settings.get("tx_antennas"))
    padding = options.PADDING if args.padding is None else args.padding
    transmitter = mccdma.transmitter(settings, "tagged", padding=padding)
    transmitter.set_min_output_buffer(BUFFER_SAMPLES // antennas)
    writer = recording.writer_for(args.output, args.format, antennas, modem_values(settings),
                                  args.rate, args.freq)
    options.refuse_overwrite(downlink.files(args), writer.paths)
    bursts = source.stats()["packets"] * args.repeat

    def status() -> tuple[float, str]:
        return sink.bursts / bursts, count(sink.bursts, "burst") + " written"

    with writer:
        graph = gr.top_block("mccdma tx")
        sink = recording.Sink(writer, antennas)
        source.connect(graph, transmitter)
        flowgraph.connect_antennas(graph, transmitter, sink, antennas)
        outcome = flowgraph.run(graph, status)
        error = describe(sink.error) if sink.error else source.error()
        if error or outcome.interrupted:
            return Result(fields={"interrupted": outcome.interrupted}, error=error,
                          warnings=["interrupted; no recording was kept"])
        writer.commit()

    result = report(source, args.repeat, outcome)
    result.fields.update(samples=sink.samples, channels=antennas, files=writer.paths,
                         limited=transmitter.stats()["limited"])
    result.summary += [
        f"wrote     {count(sink.samples, 'sample')} on {count(antennas, 'channel')} "
        f"to {' and '.join(writer.paths)}",
        f"speed     {1e-6 * sink.samples / outcome.seconds:.3g} Msample/s, {outcome.seconds:.2f} s",
    ]
    return result

# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma link`: a radio's source, the Link block, and the radio's sink.

The options name the directions as forward, from the base, and reverse, so that both ends can be
given the same ones."""

import argparse
from typing import Any

from gnuradio import gr, mccdma

from ...device import Device
from ...keys import channel_defaults
from .. import flowgraph, options, radio
from ..console import Result
from ..reception import add_log_arguments, file_paths
from .peer import Peer
from .report import report
from .session import Session

STATIONS = 16
TIMEOUT = 15.0  # seconds; long enough to start the other end again
SHARED = {
    "profile": {"help": "a profile's name or file, for both directions unless --reverse-profile is "
                        "given (default: fde)"},
    "packet_bytes": {"help": argparse.SUPPRESS},
    "seed": {"help": argparse.SUPPRESS},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--role", choices=("base", "station"), required=True,
        help="the base polls, and a station answers; either may start first")
    add("--send", metavar="FILE", type=options.input_path,
        help="send this file; - for standard input")
    add("--receive", metavar="FILE", type=options.output_path,
        help="receive the other end's file; - for standard output")
    add("--tun", metavar="NAME", type=options.input_path,
        help="carry the IP packets of this network interface; without files, until Ctrl-C")
    add("--station", metavar="N", type=options.ranged(int, 0, STATIONS - 1), default=0,
        help="a station's address, which also gives its user on an uplink (default: 0)")
    add("--stations", metavar="N", type=options.ranged(int, 1, STATIONS),
        help="the base polls the addresses below N (default: 1); with several, --receive got.bin "
             "gives got.station0.bin and so on, and --tun air gives air0")
    add("--timeout", metavar="SECONDS", type=options.ranged(float, 0.1, 86400),
        help="give up on a peer that is silent for this long (default: a file waits for ever for "
             f"its peer to appear, and {TIMEOUT:g} s for it to come back)")
    add("--one-by-one", action="store_true",
        help="the base polls stations in turn, although an uplink lets them answer in one slot")
    add("--power-spread", metavar="DB", type=options.ranged(float, 0.1, 100), default=0,
        help="the base turns the stations in a slot down to this much over the weakest "
             "(default: 10)")
    add_log_arguments(parser)

    add = parser.add_argument_group("give these alike at both ends").add_argument
    add("--reverse-profile", metavar="NAME|FILE", type=options.input_path,
        help="the profile from station to base, which --set then leaves alone")
    add("--reverse-set", metavar="KEY=VALUE", type=options.assignment, action="append", default=[],
        help="change one setting from station to base; may be repeated")
    add("--reverse-freq", metavar="HZ", type=options.hertz(0, 1e12),
        help="the frequency from station to base (default: --freq, by turns)")
    add("--fixed-mode", action="store_true",
        help="keep the profile's codes, modulation and code rate instead of adapting them")
    add("--untimed", action="store_true",
        help="send without times, behind wider guards, as --soapy always does")
    add("--turnaround", metavar="SECONDS", type=options.ranged(float, 1e-4, 1), default=0,
        help="from the end of a turn to its answer; raise it if bursts are late")
    add("--turn", metavar="SECONDS", type=options.ranged(float, 1e-3, 1), default=0,
        help="the longest turn; longer ones raise the goodput and the delay")
    add("--queue-time", metavar="SECONDS", type=options.ranged(float, 1e-3, 60), default=0,
        help="drop IP packets rather than keep them waiting for longer")
    radio.add_arguments(parser, transmit=True, receive=True, padding=False)


def load_directions(args: argparse.Namespace) -> tuple[Any, Any]:
    """The settings with which this end sends, and those with which it receives."""
    options.refuse_channel_keys(args)
    forward = options.load_settings(args)
    try:
        reverse = (mccdma.settings(args.reverse_profile, {"sps": forward.get("sps")})
                   if args.reverse_profile else options.load_settings(args))
        for key, value in args.reverse_set:
            if key in channel_defaults(reverse):
                raise ValueError(f"{key} describes a simulated channel, and this command has none")
            reverse.set(key, value)
        reverse.check()
    except ValueError as error:
        raise ValueError(f"the reverse direction: {error}") from error
    return (forward, reverse) if args.role == "base" else (reverse, forward)


def list_peers(args: argparse.Namespace) -> list[Peer]:
    stations = args.stations or 1
    if args.role == "station":
        if args.stations and args.station >= stations:
            raise ValueError(f"--station must be below --stations, which is {stations}")
        return [Peer("the base", args.station, args.send, args.receive, args.tun)]
    if args.station:
        raise ValueError("--station is a station's own address; a base takes --stations")
    if stations == 1:
        return [Peer("the station", 0, args.send, args.receive, args.tun)]
    if "-" in (args.send, args.receive):
        raise ValueError("several stations cannot share standard input or output")
    return [Peer(f"station {address}", address, args.send,
                 options.own_path(args.receive, f"station{address}", "receive") or None,
                 args.tun and f"{args.tun}{address}")
            for address in range(stations)]


def open_radios(args: argparse.Namespace, sending: Any, receiving: Any) -> tuple[Device, Device]:
    """A B210 cannot use two channels one way and one the other, so a spare one runs idle."""
    antennas = int(sending.get("tx_antennas")), int(receiving.get("rx_antennas"))
    most = max(antennas)
    if args.channels and len(args.channels) != most:
        raise ValueError(f"this end sends on {antennas[0]} and receives on {antennas[1]} antennas, "
                         f"so --channels must list {most}, not {len(args.channels)}")
    channels = args.channels or list(range(most))
    frequencies = [args.freq, args.freq if args.reverse_freq is None else args.reverse_freq]
    if args.role == "station":
        frequencies.reverse()
    sender, listener = (
        radio.open_channels(args, channels[:max(needed, 2)], frequency, transmit)
        for needed, frequency, transmit in zip(antennas, frequencies, (True, False)))
    listener.refuse_port_of(sender)
    return sender, listener


def run(args: argparse.Namespace) -> Result:
    if not (args.send or args.receive or args.tun):
        raise ValueError("give --send, --receive or --tun")
    if args.packet_bytes:
        raise ValueError("--packet-bytes has no effect on a link, which sizes its own packets")
    if args.log_arrays and not args.log:
        raise ValueError("--log-arrays needs --log")
    if args.usrp is None and args.soapy is None:
        raise ValueError("give --usrp or --soapy; mccdma air makes virtual radios")
    radio.chosen(args)
    sending, receiving = load_directions(args)
    peers = list_peers(args)
    inputs, logs = [args.send] if args.send else [], [args.log] if args.log else []
    outputs = [path for peer in peers for path in file_paths(peer.receive)]
    options.refuse_clash(logs, outputs, "the log")
    options.refuse_overwrite(inputs, outputs + logs)

    sender, listener = open_radios(args, sending, receiving)
    link = mccdma.link(
        sending, args.role, listener.rate, receiving, station=args.station,
        stations=len(peers), untimed=args.untimed or not sender.keeps_time,
        two_frequencies=abs(sender.frequency - listener.frequency) >= listener.rate,
        fixed_mode=args.fixed_mode, turnaround=args.turnaround, turn=args.turn,
        queue_time=args.queue_time, timeout=args.timeout or TIMEOUT, one_by_one=args.one_by_one,
        power_spread=args.power_spread)
    graph = gr.top_block("mccdma link")
    session = Session(graph, link, peers, sender, listener, args.timeout)
    session.connect(int(sending.get("tx_antennas")), int(receiving.get("rx_antennas")))
    if args.record:
        paths = session.record(args.record, receiving)
        options.refuse_clash(paths, outputs + logs)
        options.refuse_overwrite(inputs, paths)
    session.open(args.log or "", args.log_arrays)
    max(sender, listener, key=lambda device: len(device.ports)).align_clocks()
    return report(session, args.role, flowgraph.run(graph, session.status, session))

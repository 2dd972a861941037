# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma ber`: a scheme's bit error rate, starting from its paper's set-up."""

import argparse

from gnuradio import mccdma

from . import console, options, sweeping

SHARED = {
    "profile": {"help": "start from this profile of the scheme, not from the paper's set-up"},
    "packet_bytes": {"default": None, "help": "the same as --message-bits 8N"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scheme", metavar="SCHEME",
                        help=f"one of {', '.join(mccdma.profiles())}; or a preset, whose keys "
                             "change its scheme's set-up")
    sweeping.add_arguments(parser, "ber", "SNRs in dB, on the axis of the scheme's paper")
    parser.add_argument("--message-bits", metavar="N", type=sweeping.count,
                        help="with FEC, the bits in a codeword's message (default: 1018)")
    parser.add_argument("--theory", action=argparse.BooleanOptionalAction,
                        help="add the theory curves, which takes longer (default: with --plot)")


def run(args: argparse.Namespace) -> console.Result:
    if args.message_bits and args.packet_bytes:
        raise ValueError("give either --message-bits or --packet-bytes, not both")
    paper = mccdma.paper_settings(console.printable(args.scheme.strip()))
    scheme = paper.get("scheme")
    settings = options.load_settings(args) if args.profile else paper.changed(dict(args.set))
    if settings.get("scheme") != scheme:
        raise ValueError(f"the profile is for {settings.get('scheme')}, not {scheme}")
    message_bits = args.message_bits or 8 * (args.packet_bytes or 0)
    theory = bool(args.plot) if args.theory is None else args.theory
    return sweeping.run(args, "ber", settings, message_bits, theory)

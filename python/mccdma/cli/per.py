# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma per`: the packet error rate of the whole modem."""

import argparse

from ..sweep.api import PACKET_BYTES, packet_bits
from . import console, options, sweeping

SHARED = {
    "packet_bytes": {
        "help": f"bytes in a packet (default: {PACKET_BYTES}, or what fills an uplink's slot)"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeping.add_arguments(parser, "per", "Eb/N0 in dB, counting all the energy sent")


def run(args: argparse.Namespace) -> console.Result:
    settings = options.load_settings(args)
    return sweeping.run(args, "per", settings, packet_bits(settings, args.packet_bytes))

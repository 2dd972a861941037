# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma per`: the packet error rate of the whole modem."""

import argparse

from ..sweep.api import PACKET_BYTES
from . import console, options, sweeping

SHARED = {
    "packet_bytes": {"default": PACKET_BYTES, "help": "bytes in a packet (default: %(default)s)"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeping.add_arguments(parser, "per", "Eb/N0 in dB, counting all the energy sent")


def run(args: argparse.Namespace) -> console.Result:
    return sweeping.run(args, "per", options.load_settings(args), 8 * args.packet_bytes)

# SPDX-License-Identifier: GPL-3.0-or-later
"""`--test N`: a payload that both ends know in place of a file, and the report of its errors."""

import argparse
from typing import Any

from gnuradio import mccdma

from ..keys import uplink_users
from . import options
from .console import count

MOST_BURSTS = 2_000_000_000
RATES = [name + end for name in ("raw_ber", "ber", "per") for end in ("", "_low", "_high")]
GROUPS = {"by_user": ("user", "user {}"), "by_stream": ("stream", "stream {}"),
          "by_snr": ("bin_db", "{:.0f} dB")}
REMARKS = {
    "foreign": "left out {} with another payload: give the sender's --seed, and send with --test",
    "outside": "left out {} numbered beyond --test: give the sender's number",
    "duplicates": "left out {} that had come before",
}

Row = dict[str, Any]
Rows = dict[str, list[Row]]  # as the receiver's test_counts gives them


def add_argument(parser: argparse.ArgumentParser, text: str,
                 replaces: argparse.Action | None = None) -> None:
    """`replaces` is an argument that is required only without --test."""
    def bursts(value: str) -> float:
        if replaces:
            replaces.required = False
        return options.ranged(int, 1, MOST_BURSTS)(value)

    parser.add_argument("--test", metavar="N", type=bursts, help=text)


class Packets:
    """A user's test payloads, in the form of a file packet source; 0 of them never end."""

    def __init__(self, settings: Any, seed: int, packets: int, length: int | None = None) -> None:
        most = int(mccdma.transmitter(settings).capacity())
        length = length or (most if uplink_users(settings) else options.PACKET_BYTES)
        if uplink_users(settings) and not 0 < length <= most:
            raise ValueError(f"this user's share of the slot holds {count(most, 'byte')}: lower "
                             "--packet-bytes, or raise slot")
        own_seed = (seed + int(settings.get("user"))) % 2**64
        self._block = mccdma.test_source(8 * length, own_seed, packets, "packets")
        self._stats = {"file_bytes": packets * length, "packet_bytes": length, "packets": packets}
        self.to_basic_block, self.set_linger = self._block.to_basic_block, self._block.set_linger

    def stats(self) -> dict[str, int]:
        return self._stats

    def error(self) -> str:
        return ""

    def describe(self) -> str:
        return (f"{count(self._stats['packets'], 'test packet')} of "
                + count(self._stats["packet_bytes"], "byte"))


def fields(rows: Rows) -> dict[str, Any]:
    """For --json."""
    total = rows["total"][0]
    return {**{key: total[key] for key in RATES}, "test": total,
            **{group: rows[group] for group in GROUPS}}


def rate(row: Row, key: str) -> str:
    if row.get(key) is None:
        return "-"
    return f"{row[key]:.2e} ({row[key + '_low']:.1e} to {row[key + '_high']:.1e})"


def summary(rows: Rows) -> list[str]:
    """The counts, and a table in which a group appears if it has several rows."""
    total = rows["total"][0]
    lines = [f"test      {count(total['bursts'] + total['missed'], 'burst')}: "
             f"{total['bursts'] - total['failed']:,} good, {total['failed']:,} failed, "
             f"{total['missed']:,} missed"]
    if not total["bursts"]:
        return lines
    table = [("all", total)] + [(label.format(row[key]), row)
                                for group, (key, label) in GROUPS.items()
                                for row in rows[group] if len(rows[group]) > 1]
    lines.append(f"{'':9} {'heard':>6}  {'raw BER (95% interval)':29}  {'BER':29}  PER")
    return lines + [f"{label:9} {row['bursts']:6}  {rate(row, 'raw_ber'):29}  "
                    f"{rate(row, 'ber'):29}  {rate(row, 'per')}" for label, row in table]


def warnings(rows: Rows) -> list[str]:
    total = rows["total"][0]
    lines = [text.format(count(total[key], "burst")) for key, text in REMARKS.items() if total[key]]
    if total["restarts"]:
        lines.append(f"the sequence numbers started again {count(total['restarts'], 'time')}, and "
                     "each run counts in full")
    return lines

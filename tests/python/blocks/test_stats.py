# SPDX-License-Identifier: GPL-3.0-or-later
"""Each block's stats() has the keys that the manual lists, and no others."""

import re
from pathlib import Path

import pytest
from gnuradio import mccdma

DOCS = Path(__file__).resolve().parents[3] / "docs"
# The page and the heading after which each block's table comes, and how to make the block.
BLOCKS = {
    "transmitter": ("blocks.md", "Transmitter", lambda: mccdma.transmitter(mccdma.settings())),
    "receiver": ("blocks.md", "Receiver", lambda: mccdma.receiver(mccdma.settings())),
    "link": ("blocks.md", "Link", lambda: mccdma.link("fde", "base", 1e6)),
    "front_end": ("real-air.md", "In a flowgraph of your own", lambda: mccdma.front_end("fde")),
    "error_counter": ("blocks.md", "Counting errors", lambda: mccdma.error_counter(8)),
    "burst_framer": ("own-chain.md", "The Burst Framer", lambda: mccdma.burst_framer("raw")),
    "burst_synchronizer": ("own-chain.md", "The Burst Synchroniser",
                           lambda: mccdma.burst_synchronizer("raw")),
    "file_packet_source": ("reference/files.md", "Sending",
                           lambda: mccdma.file_packet_source(__file__)),
    "file_packet_sink": ("reference/files.md", "Receiving", lambda: mccdma.file_packet_sink("")),
}


def documented(page, heading):
    section = re.split(rf"^#+ {heading}\n", (DOCS / page).read_text(), flags=re.M)[1]
    table = re.search(r"^\| `stats\(\)` \|.*\n((?:\|.*\n)+)", section, re.M)[1]
    return {key for row in table.splitlines() for key in re.findall(r"`(\w+)`", row.split("|")[1])}


@pytest.mark.parametrize("name", BLOCKS)
def test_the_keys_are_those_of_the_manual(name):
    page, heading, make = BLOCKS[name]
    assert set(make().stats()) == documented(page, heading)


def test_every_block_with_stats_is_checked():
    assert {name for name in mccdma.__all__
            if hasattr(getattr(mccdma, name), "stats")} == set(BLOCKS)

# SPDX-License-Identifier: GPL-3.0-or-later
"""usrp_link.grc and `mccdma link` on virtual radios."""

import re
import subprocess

import numpy as np
from companion import ROOT, grcc, wait_for_text, window_of
from roomed import Room, virtual


def serve_as_base(script):
    station = ["mccdma", "link", "--role", "station", "--usrp", virtual("station"),
               "--freq", "915e6", "--rate", "1e6", "--receive", "received"]
    with window_of(script, args=virtual("base"), freq=915e6, tx_gain=30, send="sent") as graph:
        wait_for_text(graph, "status", "no link yet")
        with subprocess.Popen(station) as process:
            try:
                status = wait_for_text(graph, "status", "100% sent")
                return status, graph.link.stats()
            finally:
                process.kill()


def test_usrp_link(radio, tmp_path):
    (tmp_path / "sent").write_bytes(np.random.default_rng(1).bytes(10_000))
    Room(radio)
    status, stats = radio.call(serve_as_base, grcc(ROOT / "examples/usrp_link.grc", tmp_path))
    assert (tmp_path / "received").read_bytes() == (tmp_path / "sent").read_bytes()
    assert re.search(r"link up.*sending .* codes.*SNR [\d.]+ dB.*kbit/s out.*\d+ retries", status)
    assert stats["timed"] and stats["acknowledged"] > 0

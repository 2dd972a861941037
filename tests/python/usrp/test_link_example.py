# SPDX-License-Identifier: GPL-3.0-or-later
"""Two copies of usrp_link.grc on virtual radios."""

import re
import subprocess
import sys

import numpy as np
from companion import ROOT, grcc, wait_for_text, window_of
from roomed import Room, virtual


def serve_as_base(script):
    station = [sys.executable, script, "--args", virtual("station"), "--freq", "915M",
               "--rate", "250k", "--tx-gain", "70", "--role", "station", "--receive", "received"]
    with window_of(script, args=virtual("base"), freq=915e6, rate=250e3, tx_gain=70,
                   send="sent") as graph:
        wait_for_text(graph, "status", "no link yet")
        with subprocess.Popen(station) as process:
            try:
                return wait_for_text(graph, "status", "100% sent"), graph.link.stats()
            finally:
                process.kill()


def test_usrp_link(radio, tmp_path):
    (tmp_path / "sent").write_bytes(np.random.default_rng(1).bytes(10_000))
    Room(radio)
    status, stats = radio.call(serve_as_base, grcc(ROOT / "examples/usrp_link.grc", tmp_path))
    assert (tmp_path / "received").read_bytes() == (tmp_path / "sent").read_bytes()
    assert re.search(r"link up.*sending .* codes.*SNR [\d.]+ dB.*kbit/s out.*\d+ retries", status)
    assert stats["timed"] and stats["acknowledged"] > 0

# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma rx` on a recording that is partly ruined, and a short run of the soak."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from waiting import PATIENCE

SOAK = Path(__file__).parents[2] / "bench" / "soak.py"


def test_only_the_ruined_packets_are_lost(command, recorded):
    samples = np.fromfile("rec.sigmf-data", np.complex64)
    notes = json.loads(Path("rec.sigmf-meta").read_text())["annotations"]
    bursts = [samples[note["core:sample_start"]:][:note["core:sample_count"]] for note in notes]
    bursts[0][::500] = np.nan
    bursts[1][2000:] = np.inf
    bursts[2] *= 1e4
    bursts[3] *= 1e-4
    bursts[4][:1200] = 3e38
    bursts[5] += 100
    bursts[6][3000:] = 1e-42
    samples.tofile("broken.cf32")

    report = command.json("rx", "broken.cf32", "--profile", "fde", "-o", "out", status=1)
    assert (report["packets_ok"], report["packets_missing"]) == (7, 3)
    assert not Path("out").exists()
    partial = Path("out.partial").read_bytes()
    assert partial[:900] == recorded[:900] and partial[7000:] == recorded[7000:]


def test_a_short_soak_loses_nothing():
    done = subprocess.run([sys.executable, SOAK, "--packets", "1500"], capture_output=True,
                          timeout=PATIENCE)
    report = json.loads(done.stdout)
    assert (report["packets"], report["wrong_bytes"], report["wrong_tags"]) == (1500, 0, 0)
    assert report["private_growth_megabytes"] < 2  # so short a run is still filling its buffers

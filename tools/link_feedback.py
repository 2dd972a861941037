#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what feedback gains between two virtual radios, for docs/reference/feedback.md.

    ./dev python tools/link_feedback.py [CHANNELS [ROW...]]

Each row sends a file through the same still 16-path channels, one for each seed of `mccdma air`,
and prints the mean share of bursts that were lost at the first try."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

FEW_CODES = "--set codes=16 --set equalizer="
UNCODED_MIMO = ("--reverse-profile fde --profile mimo-sic --set delay_spread=20 --set fec=none "
                "--set power=")
ROWS = [  # the link's options, SNR per chip in dB, and the bytes of the file
    (FEW_CODES + "receive", -10.5, 24_000),
    (FEW_CODES + "joint", -12.5, 24_000),
    (UNCODED_MIMO + "equal", 20, 80_000),
    (UNCODED_MIMO + "two-stage", 20, 80_000),
]
AT_ONCE = 4  # a run mostly waits for its room
PATIENCE = 180  # seconds, after which a run counts with the bursts that it has sent


def send(options: str, snr: float, size: int, seed: int) -> Any:
    """Returns the base's JSON."""
    with tempfile.TemporaryDirectory() as folder:
        def start(arguments: str) -> "subprocess.Popen[bytes]":
            return subprocess.Popen(["unshare", "-rn", "mccdma", *arguments.split(), "--json"],
                                    cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

        Path(folder, "sent").write_bytes(os.urandom(size))
        room = start(f"air room --set paths=16 --snr {snr} --seed {seed}")
        while room.poll() is None and not Path(folder, "room").exists():
            time.sleep(0.05)
        base, station = (
            start(f"link --role {role} {file} --fixed-mode {options} --freq 915M "
                  f"--usrp type=virtual,room=room,name={role}")
            for role, file in (("base", "--send sent"), ("station", "--receive got")))
        try:
            base.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            pass
        outputs = []
        for process in (base, station, room):
            process.terminate()
            outputs.append(process.communicate()[0])
        return json.loads(outputs[0])


def main(channels: int = 8, *chosen: int) -> None:
    for options, snr, size in [ROWS[row] for row in chosen] or ROWS:
        with ThreadPoolExecutor(AT_ONCE) as pool:
            runs = list(pool.map(partial(send, options, snr, size), range(channels)))
        losses = [run["first_losses"] / run["first_tries"] if run["first_tries"] else 1
                  for run in runs]
        tries, bursts, precoded = (sum(run[key] for run in runs)
                                   for key in ("first_tries", "bursts", "precoded"))
        print(f"{options.split()[-1]:18} {snr:5.1f} dB: {sum(losses) / channels:4.0%} of {tries} "
              f"first tries lost, {precoded} of {bursts} bursts precoded; by channel",
              *(f"{loss:.0%}" for loss in losses), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

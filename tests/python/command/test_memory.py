# SPDX-License-Identifier: GPL-3.0-or-later
import random
import re
from pathlib import Path

LINK = ("--format", "cf32", "--set", "sps=1", "--set", "fec=none")


def peak_kilobytes(process):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


def test_memory_does_not_grow_with_length(command):
    """Between the two looks pass 160 MB of samples, in 7,000 packets that carry 3.5 MB.

    GNU Radio maps a buffer twice, and up to 2 MB of the second mapping may be touched late.
    """
    data = random.Random(1).randbytes(5_000_000)
    Path("in").write_bytes(data)
    with (command.start("tx", "in", "-o", "-", "--packet-bytes", "500", *LINK) as tx,
          command.start("rx", "-", "-o", "out", *LINK) as rx):
        peaks = []
        for megabytes in (30, 160):
            for _ in range(megabytes):
                rx.stdin.write(tx.stdout.read(1_000_000))
            peaks.append([peak_kilobytes(tx), peak_kilobytes(rx)])
        rx.communicate(tx.stdout.read())
    assert (tx.returncode, rx.returncode) == (0, 0)
    assert Path("out").read_bytes() == data
    for early, late in zip(*peaks):
        assert late - early < 3000 and late < 200_000

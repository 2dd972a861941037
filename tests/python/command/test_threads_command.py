# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --threads`."""

import random
from pathlib import Path


def test_threads_give_the_file_and_the_log_of_one(command):
    data = random.Random(1).randbytes(5000)
    Path("in").write_bytes(data)
    command("tx", "in", "-o", "air.cf32", "--packet-bytes", 200)
    for threads in (1, 4):
        command("rx", "air.cf32", "--threads", threads, "-o", f"out{threads}", "--log",
                f"log{threads}", "--vary", "retries=0,3")
    assert Path("out4").read_bytes() == data
    assert Path("log4").read_text() == Path("log1").read_text()
    assert "from 1 to 8" in command.refuses("rx", "air.cf32", "--threads", 9)

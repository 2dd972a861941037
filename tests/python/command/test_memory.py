# SPDX-License-Identifier: GPL-3.0-or-later
import json
import random
import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.mccdma.cli import COMMANDS
from waiting import PATIENCE, wait_until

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


def within(megabytes, *command):
    """The outcome, having checked that any failure is the one line."""
    done = subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=PATIENCE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2))
    if done.returncode:
        assert (done.returncode, done.stderr.count("\n")) == (2, 1), (megabytes, done.stderr)
        assert done.stderr.startswith(f"mccdma: out of memory: `ulimit -v` is {megabytes << 10}")
    return done


def test_each_limit_up_to_one_that_is_enough_gets_one_line(command, recorded):
    """The steps meet libraries that do not load, Python's imports, buffers and threads."""
    megabytes = 40
    while (done := within(megabytes, command.program, "rx", "rec", "-o", "out",
                          "--json")).returncode:
        assert "out of memory" in json.loads(done.stdout)["error"]
        assert not json.loads(done.stdout)["complete"] and megabytes < 4000
        megabytes += max(megabytes // 10, 20)
    assert megabytes > 40 and Path("out").read_bytes() == recorded


@pytest.mark.parametrize("name", COMMANDS)
def test_every_subcommand_says_so(command, name):
    assert within(40, command.program, name).returncode == 2


@pytest.mark.parametrize("death",
                         ["os.abort()", "ctypes.string_at(0)", "ctypes.CDLL(None).exit(1)"])
def test_a_library_that_dies_is_excused_only_if_memory_is_short(command, death):
    script = (sys.executable, "-c", f"""if True:
        import ctypes, os, resource, runpy, sys
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        sys.addaudithook(lambda event, given: event == "import" and given[0] == "gnuradio"
                         and {death})
        runpy.run_path({command.program!r})""")
    assert within(100, *script).returncode == 2
    done = subprocess.run(script, capture_output=True, timeout=PATIENCE)
    assert done.returncode not in (0, 2) and b"memory" not in done.stderr


def test_a_failure_in_another_thread_leaves_the_partial_file(command, recorded):
    script = f"""if True:
        import ctypes, runpy, signal, threading
        def ask_too_much():
            new = ctypes.CDLL("libstdc++.so.6")._ZnwmRKSt9nothrow_t
            new(ctypes.c_size_t(1 << 60), None)
        signal.signal(signal.SIGUSR1, lambda *_: threading.Thread(target=ask_too_much).start())
        runpy.run_path({command.program!r})"""
    samples, partial = Path("rec.sigmf-data").read_bytes(), Path("out.partial")
    with subprocess.Popen([sys.executable, "-c", script, "rx", "-", "--format=cf32", "-o", "out"],
                          stdin=subprocess.PIPE, stderr=subprocess.PIPE) as rx:
        rx.stdin.write(samples[:len(samples) // 16 * 8])
        rx.stdin.flush()
        wait_until(lambda: partial.exists() and partial.read_bytes().startswith(recorded[:100]), rx)
        rx.send_signal(signal.SIGUSR1)
        assert rx.wait(PATIENCE) == 2
        last = rx.stderr.read().decode().splitlines()[-1]
    assert re.fullmatch(r"mccdma: out of memory; what arrived is in \S*out.partial", last)
    assert partial.read_bytes().startswith(recorded[:100]) and not Path("out").exists()

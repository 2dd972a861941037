# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` leaves a pipe that a radio feeds, and reads one that a recording feeds to its end."""

import contextlib
import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.mccdma.cli.pipe import Pace
from waiting import PATIENCE

DATA = Path("rec.sigmf-data")


def as_rtl_sdr(samples):
    return np.round(127.5 + 127 * samples.view(np.float32)).astype(np.uint8).tobytes()


def listen(command, first, then, *options):
    """The writer sends `first`, then `then` for ever at a radio's pace, and never closes."""
    with command.start("rx", "-", "--json", *options) as rx:
        deadline = time.monotonic() + PATIENCE
        with contextlib.suppress(BrokenPipeError), rx.stdin:
            rx.stdin.write(first)
            while rx.poll() is None and time.monotonic() < deadline:
                rx.stdin.write(then)
                rx.stdin.flush()
                time.sleep(0.1)
        assert time.monotonic() < deadline, "it did not end by itself"
        return json.loads(rx.stdout.read())


def test_a_radio_is_left_when_the_file_is_whole_though_bursts_keep_coming(command, recorded):
    sent = as_rtl_sdr(np.fromfile(DATA, np.complex64))
    report = listen(command, sent, sent[:40000], "--format", "cu8", "-o", "out")
    assert Path("out").read_bytes() == recorded
    assert report["complete"] and not report["timed_out"]


def test_a_writer_that_falls_silent_is_left_and_what_it_sent_is_recorded(command, recorded):
    sent = DATA.read_bytes() + bytes(80000)
    report = listen(command, sent, b"", "--format", "cf32", "--record", "kept", "--rate", "1M")
    assert report["complete"] and report["recording"] == ["kept.sigmf-data", "kept.sigmf-meta"]
    kept = Path("kept.sigmf-data").read_bytes()
    assert sent.startswith(kept) and len(kept) == 8 * report["samples"]
    assert command.json("rx", "kept")["complete"]


def test_a_recording_is_read_to_its_end_and_its_writer_survives(command, recorded):
    script = 'cat $(yes "$1" | head -20) | "$0" rx - --format cf32 --json'
    done = subprocess.run(["bash", "-o", "pipefail", "-c", script, command.program, DATA],
                          capture_output=True, check=True)
    report = json.loads(done.stdout)
    assert (report["packets_ok"], report["samples"]) == (200, 20 * DATA.stat().st_size // 8)
    assert done.stderr == b""


def test_keep_listening_records_the_whole_duration(command, recorded):
    report = listen(command, DATA.read_bytes(), bytes(800000), "--format", "cf32", "--rate", "1M",
                    "--keep-listening", "--duration", "1.25", "--record", "kept")
    assert report["complete"] and report["samples"] == 1250000
    assert Path("kept.sigmf-data").stat().st_size == 8 * 1250000


@pytest.mark.parametrize("then, options", [(bytes(80000), ["--rate", "1M"]), (bytes(800), []),
                                           (b"", ["--rate", "1M"])],
                         ids=["by samples", "by the clock", "in silence"])
def test_timeout(command, then, options):
    report = listen(command, b"", then, "--format", "cf32", "--timeout", "0.02", *options)
    assert report["timed_out"] and not report["complete"]


def test_a_redirected_file_is_no_pipe(command, recorded):
    with DATA.open() as file:
        line = command.refuses("rx", "-", "--format", "cf32", "--duration", "1", stdin=file)
    assert "--duration needs --usrp, --soapy or a pipe" in line


@pytest.mark.parametrize("rate, speed, empty_of_ten, live", [
    (1e6, 1e6, 10, True), (None, 1e6, 9, True), (None, 0, 10, True),
    (None, 1e6, 5, False),  # we are what holds it up
    (1e6, 1e7, 10, False),  # a slow disk, but faster than the air
])
def test_pace(rate, speed, empty_of_ten, live):
    pace = Pace(rate)
    verdicts = [pace.is_live(look / 10, speed * look / 10, look % 10 < empty_of_ten)
                for look in range(100)]
    assert any(verdicts) == live and not any(verdicts[:20])

# SPDX-License-Identifier: GPL-3.0-or-later
"""`--log`, and the figures over all bursts."""

import json
import os
import resource
import signal
from pathlib import Path

import pytest
from waiting import PATIENCE

FAILING = "loopback", "--snr", -3, "--paths", 0, "--packet-bytes", 100, "in"


def lines(path="log"):
    text = Path(path).read_text()
    assert text.endswith("\n")
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def test_rx_logs_each_burst(command, recorded):
    command("rx", "rec", "--log", "log", "--recording-rate", "1e6")
    assert [(line["outcome"], line["sequence"]) for line in lines()] == [
        ("ok", number) for number in range(10)]
    assert all(line["time"] == line["start"] / 1e6 and "symbols" not in line for line in lines())
    piped = command("rx", "rec", "--log", "-", "--log-arrays").stdout.splitlines()
    assert [len(json.loads(line)["symbols"][0]) for line in piped] == [2] * 10


def test_a_link_that_loses_everything_is_still_measured(command, recorded):
    result = command.json(*FAILING, "--log", "log", status=1)
    assert result["snr_db"] is None and result["bursts_heard"] == len(lines()) > 80
    assert result["burst_snr_db"] == pytest.approx(-3, abs=0.4)
    assert result["burst_carrier_offset"] == pytest.approx(0.01, abs=1e-4)
    assert sum(line["outcome"] == "header" for line in lines()) == result["header_failures"]
    assert f"SNR {result['burst_snr_db']:.1f} dB" in command(*FAILING, status=1).stdout.decode()


def test_a_full_disk_leaves_whole_lines(command, recorded):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    command("rx", "rec", "--log", "whole", "--log-arrays")
    line = command.refuses("rx", "rec", "--log", "log", "--log-arrays", preexec_fn=limit)
    assert "cannot write the log log: File too large" in line
    assert 0 < len(lines()) < 10 and lines() == lines("whole")[:len(lines())]


def test_ctrl_c_leaves_a_line_for_every_burst_heard(command):
    Path("in").write_bytes(bytes(20_000_000))
    process = command.start("loopback", "in", "--log", "log", "--json")
    try:
        command.wait_for(lambda: os.path.exists("log") and os.path.getsize("log"))
    finally:
        process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert result["interrupted"] and len(lines()) == result["bursts_heard"]


@pytest.mark.parametrize("args, words", [
    (["--log", "rec.sigmf-data"], "it is the input"),
    (["--log", "out", "-o", "out"], "both the log and the file"),
    (["--log", "-", "-o", "-"], "cannot share standard output"),
    (["--log", "absent/log"], "cannot write the log absent/log: No such file"),
    (["--log-arrays"], "needs --log"),
])
def test_refusals(command, recorded, args, words):
    assert words in command.refuses("rx", "rec", *args)

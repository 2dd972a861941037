# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma measure` on the stand-in, and between two virtual radios."""

import csv
import json
import signal

import pytest
from pytest import approx
from roomed import Room, virtual
from waiting import PATIENCE, wait_until

SMALL = "--packet-bytes", 32, "--json"


def measure(standin, *arguments, status=0):
    done = standin.mccdma("measure", *SMALL, *arguments)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def column(report, key):
    return [point[key] for point in report["points"]]


@pytest.mark.parametrize("library", ["--usrp", "--soapy"])
def test_a_gain_changes_between_the_bursts_of_two_steps(standin, library):
    """Any burst that got the other step's gain would be lost, or else heard."""
    device = "driver=uhd," * (library == "--soapy") + standin.args(loss=100)
    report = measure(standin, library, device, "--freq", "915M", "--rx-gain", 0, "--bursts", 10,
                     "--step", "tx-gain=70,10", "--draws", 0)
    assert column(report, "per") == [0, 1] and column(report, "missed") == [0, 10]
    assert column(report, "snr_inferred") == [False, True]
    assert column(report, "snr_db")[0] - column(report, "snr_db")[1] == approx(60)
    assert report["radio"]["tx"]["gain"] == 10


def test_the_receive_gain_steps_and_ctrl_c_keeps_the_steps_so_far(standin, tmp_path):
    process = standin.start("measure", *SMALL, "--usrp", standin.args(loss=40), "--freq", "915M",
                            "--step", "rx-gain=0:70:5", "--bursts", 10, "--csv", "curve.csv")
    wait_until(lambda: standin.log.exists()
               and '"rx0/gain", "value": 15' in standin.log.read_text(), process)
    process.send_signal(signal.SIGINT)
    report = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert process.returncode == 1 and report["interrupted"]
    rows = list(csv.DictReader((tmp_path / "curve.csv.partial").open()))
    assert [row["rx_gain"] for row in rows[:2]] == ["0", "5"] and len(rows) < 15
    assert float(rows[1]["snr_db"]) - float(rows[0]["snr_db"]) == approx(5, abs=0.7)
    assert {row["missed"] for row in rows} == {"0"} and not (tmp_path / "curve.csv").exists()


def test_a_gain_out_of_range_is_refused_before_anything_is_sent(standin):
    report = measure(standin, "--usrp", standin.args(), "--freq", "915M", "--step",
                     "tx-gain=10,95", status=2)
    assert "must be 0 to 89.75 dB" in report["error"] and not standin.bursts()


def test_two_hosts_need_no_side_channel(standin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    room = Room(standin, "--snr", 10)
    plan = "--freq", "915M", "--step", "level=-40,-12,-18,-39", "--bursts", 12
    rx = standin.start("measure", *SMALL, *plan, "--role", "rx", "--usrp", virtual("bob"),
                       "--csv", "curve.csv", "--timeout", 1)
    room.expect("bob joined")
    sent = measure(standin, *plan, "--role", "tx", "--usrp", virtual("alice"))
    report = json.loads(rx.communicate(timeout=PATIENCE)[0])
    assert sent["bursts"] == 48 and report["complete"]
    assert column(report, "per") == column(report, "simulated_per") == [1, 0, 0, 1]
    assert column(report, "snr_db")[1:3] == approx([10, 4], abs=1)
    saved = json.loads((tmp_path / "curve.json").read_text())
    assert saved["radio"]["rx"]["frequency"] == 915e6 and saved["device"] == virtual("bob")
    assert saved["settings"]["scheme"] == "fde" and saved["version"] == report["version"]

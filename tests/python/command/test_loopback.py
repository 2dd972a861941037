# SPDX-License-Identifier: GPL-3.0-or-later
import os
import random
from pathlib import Path

import pytest


@pytest.mark.parametrize("size, packet_bytes, packets", [
    (0, 1000, 1), (1, 1000, 1), (2000, 1000, 2), (12345, 1000, 13), (7, 1, 7), (16384, 8192, 3)])
def test_any_size_comes_back(command, size, packet_bytes, packets):
    data = random.Random(size).randbytes(size)
    Path("in").write_bytes(data)
    report = command.json("loopback", "in", "-o", "out", "--packet-bytes", packet_bytes,
                          "--seed", size)
    assert Path("out").read_bytes() == data
    assert sorted(os.listdir()) == ["in", "out"]
    assert (report["complete"], report["packets_ok"]) == (True, packets)


def test_without_files_it_verifies_and_reports(command):
    text = command("loopback", "--packet-bytes", 20).stdout.decode()
    assert "5,000 bytes, CRC verified" in text and "SNR" in text and "Mbit/s" in text
    assert os.listdir() == []


def test_pipes_at_both_ends(command):
    data = random.Random(2).randbytes(70001)
    assert command("loopback", "-", "-o", "-", input=data).stdout == data


@pytest.mark.parametrize("sps, antennas", [(1, 1), (4, 1), (2, 2)])
def test_receiver_measures_the_channel_asked_for(command, sps, antennas):
    report = command.json("loopback", "-", "--snr", 12, "--carrier-offset", "-2e-2",
                          "--set", "paths=0", "--set", f"sps={sps}",
                          "--set", f"rx_antennas={antennas}",
                          input=random.Random(3).randbytes(10000))
    assert report["snr_db"] == pytest.approx(12 + 3 * (antennas - 1), abs=1)
    assert report["carrier_offset"] == pytest.approx(-0.02, abs=1e-4)


def test_the_fast_preset_gets_the_snr_that_it_needs(command):
    report = command.json("loopback", "-", "--profile", "fde-fast",
                          input=random.Random(4).randbytes(20000))
    assert report["complete"] and report["snr_db"] > 28


def test_few_codes_work_below_the_noise(command):
    assert command.json("loopback", "-", "--set", "codes=4", "--snr", -3, input=b"deep")["complete"]


def test_hopeless_channel_leaves_the_old_output(command):
    Path("out").write_text("old")
    report = command.json("loopback", "-", "-o", "out", "--snr", -30, input=bytes(2500), status=1)
    assert (report["complete"], report["packets_missing"], report["snr_db"]) == (False, 3, None)
    assert os.listdir() == ["out"] and Path("out").read_text() == "old"


def test_slow_profile_gets_fewer_random_packets(command):
    report = command.json("loopback", "--profile", "code-select", "--paths", 0)
    assert report["complete"] and 1 <= report["packets_ok"] < 10

# SPDX-License-Identifier: GPL-3.0-or-later
"""Several transmit antennas, through the channel model and through recordings."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

MIMO = ("--profile", "mimo-sic")
DATA = random.Random(7).randbytes(2400)
TOO_FEW = "too few antennas and paths to separate the streams"
META, SAMPLES = Path("rec.sigmf-meta"), Path("rec.sigmf-data")


@pytest.fixture
def file(command):
    Path("in").write_bytes(DATA)
    return "in"


@pytest.fixture
def four(command, file):
    """The samples of the recording `rec`, of six packets, with a column for each of 4 antennas."""
    command("tx", file, "-o", "rec", *MIMO, "--set", "tx_antennas=4", "--packet-bytes", 400)
    return np.fromfile(SAMPLES, "<c8").reshape(-1, 4)


def hear(sent, gains):
    """Rewrites `rec` as heard through gains[path, tx, rx], with the paths a chip apart."""
    heard = sum(np.roll(sent, 2 * path, axis=0) @ matrix for path, matrix in enumerate(gains))
    heard *= np.exp(0.01j * np.arange(len(heard)))[:, None] / np.std(heard)
    heard += np.random.default_rng(1).normal(0, 0.03, (len(heard), 2 * len(heard.T))).view(complex)
    (0.1 * heard).astype("<c8").tofile(SAMPLES)
    meta = json.loads(META.read_text())
    meta["global"]["core:num_channels"] = len(heard.T)
    meta["global"].pop("core:sha512", None)
    META.write_text(json.dumps(meta))


def rayleigh(paths, tx, rx):
    return np.random.default_rng(rx).normal(size=(paths, tx, 2 * rx)).view(complex)


def test_four_antennas_are_interleaved_with_their_own_data(command, four):
    assert json.loads(META.read_text())["global"]["core:num_channels"] == 4
    likeness = abs(np.corrcoef(four.T))
    assert np.std(four, axis=0) == pytest.approx(np.std(four), rel=0.1)
    assert (likeness - np.eye(4)).max() < 0.4
    assert command.json("rx", "rec", "-o", "out")["packets_ok"] == 6
    assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("channels", [3, 4, 6])
def test_the_recording_decides_the_receive_antennas(command, four, channels):
    hear(four, rayleigh(4, 4, channels))
    assert command.json("rx", "rec", "-o", "out")["crc_failures"] == 0
    assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("gains", [rayleigh(1, 4, 1), np.ones((1, 4, 4), complex)],
                         ids=["one channel", "four alike"])
def test_a_channel_that_merges_the_streams_is_named(command, four, gains):
    hear(four, gains)
    errors = command("rx", "rec", "-o", "out", status=1).stderr.decode()
    assert TOO_FEW in errors and not Path("out").exists()
    assert ("4 antennas send, but the receiver has only 1" in errors) == (gains.shape[2] == 1)


def test_raw_samples_need_their_channel_count(command, four):
    four.tofile("raw.cf32")
    receive = ("rx", "raw.cf32", *MIMO, "--set", "tx_antennas=4")
    assert b"took the raw samples for 2 channels" in command(*receive, status=1).stderr
    assert command.json(*receive, "--set", "rx_antennas=4")["packets_ok"] == 6


def test_settings_that_cannot_separate_the_streams_are_refused(command):
    line = command.refuses("loopback", *MIMO, "--set", "delay_spread=0", "--set", "rx_antennas=1")
    assert TOO_FEW in line


def test_loopback_without_echoes_needs_as_many_antennas(command, file):
    report = command.json("loopback", file, *MIMO, "--set", "rx_antennas=1", "--paths", 0,
                          "--set", "modulation=16qam", status=1)
    assert TOO_FEW in report["diagnosis"] and report["packets_ok"] == 0
    assert report["crc_failures"] >= report["inseparable"] > report["crc_failures"] / 2


def test_loopback_closes_the_loop(command):
    """The file must outlast the flowgraph's buffers, or no feedback would come in time."""
    Path("in").write_bytes(DATA * 25)
    report = command.json("loopback", "in", "-o", "out", *MIMO, "--set", "power=two-stage")
    assert report["channel"]["paths"] > 1 and report["precoded"] > 0
    assert Path("out").read_bytes() == DATA * 25

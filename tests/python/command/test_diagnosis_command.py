# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` says of a recording that was spoilt."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

SAMPLES = Path("rec.sigmf-data")


@pytest.fixture
def samples(command):
    Path("in").write_bytes(random.Random(3).randbytes(4000))
    command("tx", "in", "-o", "rec", "--rate", "2M", "--packet-bytes", 400)
    return np.fromfile(SAMPLES, "<c8")


def replace(samples):
    samples.astype("<c8").tofile(SAMPLES)
    path = Path("rec.sigmf-meta")
    meta = json.loads(path.read_text())
    meta["global"].pop("core:sha512", None)
    path.write_text(json.dumps({**meta, "annotations": []}))


def test_an_interferer_is_given_in_hz(command, samples):
    replace(samples / 20 + 0.5 * np.exp(-2j * np.pi * 0.0615 * np.arange(len(samples))))
    found = command.json("rx", "rec", "--set", "front_end=off", status=1)
    assert found["cause"] == "interference" and found["excised"] == 0
    assert "-123.0 kHz" in found["diagnosis"] and "front_end=on" in found["diagnosis"]
    found = command.json("rx", "rec")
    assert (found["cause"], found["diagnosis"]) == ("none", "") and found["excised"] > 0
    assert found["interferer_hz"] == pytest.approx(-123e3, abs=300)
    assert found["interferer_level_db"] == pytest.approx(-6, abs=0.5)


def test_a_file_whose_first_burst_came_too_early_has_a_diagnosis(command, samples):
    replace(samples[np.flatnonzero(samples)[0] + 1000:])
    found = command.json("rx", "rec", status=1)
    assert (found["packets_missing"], found["cause"]) == (1, "missed")
    assert "begin too late" in found["diagnosis"]

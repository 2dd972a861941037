# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma measure` to and from recordings, with noise from NumPy."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

SMALL = "--packet-bytes", 64


def written(command, *plan):
    command("measure", *plan, "-o", "air.cf32")
    return np.fromfile("air.cf32", np.complex64)


def column(report, key):
    return [point[key] for point in report["points"]]


def test_levels_in_white_noise_follow_the_closed_form_and_the_simulation(command):
    plan = *SMALL, "--step", "level=-40,-25,-14", "--bursts", 60
    samples = written(command, *plan)
    noise = np.random.default_rng(1).normal(size=(len(samples), 2)) @ [1, 1j]
    # At two samples a chip, a level of -25 dBFS is then an SNR of -1.5 dB.
    (samples + noise * 10 ** (-23.5 / 20)).astype(np.complex64).tofile("heard.cf32")
    report = command.json("measure", "heard.cf32", *plan, "--csv", "a.csv", "--plot", "a.pdf")

    assert column(report, "snr_db") == approx([-16.5, -1.5, 9.5], abs=0.5)
    unheard, middle, strong = report["points"]
    assert (unheard["missed"], unheard["per"], unheard["ber"], strong["per"]) == (60, 1, None, 0)
    ideal, with_loss = (math.erfc(math.sqrt(10 ** (db / 10) / 2)) / 2 for db in (-1.5, -2))
    assert ideal < middle["raw_ber"] < with_loss
    assert 0.1 < middle["per"] < 0.9 and middle["failed"]
    for point in report["points"]:
        assert point["per_low"] <= point["simulated_per_high"]
        assert point["per_high"] >= point["simulated_per_low"]
    rows = list(csv.DictReader(Path("a.csv").open()))
    assert [float(row["per"]) for row in rows] == approx(column(report, "per"))
    assert rows[0]["level"] == "-40" and Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_a_setting_changes_exactly_between_two_steps(command):
    plan = *SMALL, "--step", "code-rate=1/2,3/4,1/2", "--bursts", 5
    samples = written(command, *plan)
    report = command.json("measure", "air.cf32", *plan, "--draws", 0)
    first, second, third = column(report, "raw_bits")
    assert first == third == approx(1.5 * second, rel=0.05) and column(report, "per") == [0] * 3

    samples[:len(samples) // 2].tofile("cut.cf32")
    report = command.json("measure", "cut.cf32", *plan, "--draws", 0, "--csv", "a.csv", status=1)
    assert column(report, "missed") == [0, 0] and report["files"][0] == "a.csv.partial"


def test_the_simulated_curve_can_be_that_of_a_sounded_channel(command):
    plan = *SMALL, "--step", "level=-20", "--bursts", 4
    samples = written(command, *plan)
    noise = np.random.default_rng(1).normal(size=(len(samples), 2)) @ [1, 1j]
    (samples + noise * 10 ** (-20 / 20)).astype(np.complex64).tofile("heard.cf32")
    np.savez("fades.npz", taps=np.array([1, 0.01], np.complex64).repeat(20).reshape(-1, 1, 1, 1))
    report = command.json("measure", "heard.cf32", *plan, "--draws", 40, "--channel", "fades.npz")
    assert column(report, "per") == [0] and 0.2 < column(report, "simulated_per")[0] < 0.8


@pytest.mark.parametrize("arguments, words", [
    ("--step sps=2,4 -o x", "takes one of level, tx_gain, rx_gain, fec"),
    ("--step level=-50 -o x", "must be -40 to 0 dBFS"),
    ("--step level=-20,-10 --bursts 40000 -o x", "more than the 65,536"),
    ("--step tx-gain=1,2 -o x", "no gain to step"),
    ("--step level=-20 -o x --csv y", "for the end that receives"),
])
def test_refusals(command, arguments, words):
    assert words in command.refuses("measure", *arguments.split())

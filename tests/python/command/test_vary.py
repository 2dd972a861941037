# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --vary`, against `rx --set` and against the order of detectors in Tan's thesis."""

from pathlib import Path

import numpy as np
import pytest

MC_CDMA = ["--profile", "mc-cdma", "--set", "fec=none", "--set", "modulation=bpsk"]


def fade(name, bursts, snr_db, paths=4):
    """Gives each of the file's equal bursts its own Rayleigh paths, a chip apart, and noise."""
    random = np.random.default_rng(1)

    def gaussian(*shape):
        return random.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)

    sent = np.fromfile(name, np.complex64)
    taps = np.kron(gaussian(bursts, paths), [1, 0]) / np.sqrt(paths)
    faded = np.concatenate([np.convolve(burst, response)[:len(burst)]
                            for burst, response in zip(np.array_split(sent, bursts), taps)])
    noise = np.sqrt(2 * 10 ** (-(12 + snr_db) / 10)) * gaussian(len(faded))
    (faded + noise).astype(np.complex64).tofile(name)


def usual(fields):
    """The last digits of the power depend on how the scheduler cut the stream."""
    return {**fields, "seconds": 0, "set": 0, "runs": 0, "power_db": round(fields["power_db"], 2)}


def test_one_recording_ranks_the_detectors_as_the_thesis_does(command):
    command("tx", "--test", 300, "--packet-bytes", 64, "-o", "air.cf32", *MC_CDMA)
    fade("air.cf32", 300, snr_db=10)
    receive = ["rx", "air.cf32", "--test", 300, *MC_CDMA]
    report = command.json(*receive, "--vary", "detector=mf,mf-sic,zf,zf-sic,mmse,mmse-sic")
    runs = {run["set"]["detector"]: run for run in report["runs"]}
    ber = {detector: run["raw_ber"] for detector, run in runs.items()}
    assert ber["mf"] > ber["zf"] > ber["mmse"] > ber["mmse-sic"] > 0
    assert ber["mf"] > ber["mf-sic"] and ber["zf"] > ber["zf-sic"] > ber["mmse-sic"]
    assert usual(report) == usual(runs["mf"])
    assert usual(runs["zf-sic"]) == usual(command.json(*receive, "--set", "detector=zf-sic"))


def test_each_run_gets_what_it_would_of_a_file(command, recorded):
    command("tx", "in", "-o", "air.cf32", "--set", "fec=none")
    fade("air.cf32", 1, snr_db=19, paths=12)
    varied = ["--vary", "criterion=zf,mmse", "--vary", "retries=0,3"]
    report = command.json("rx", "air.cf32", *varied)
    assert [run["set"] for run in report["runs"]] == [
        {"criterion": criterion, "retries": retries}
        for criterion in ("zf", "mmse") for retries in "03"]
    first, *_, last = report["runs"]
    assert last["complete"] and not first["complete"]
    for run in first, last:
        keys = [f"--set={key}={value}" for key, value in run["set"].items()]
        assert usual(run) == usual(command.json("rx", "air.cf32", *keys, status=run is first))

    table = command("rx", "-", "--format", "cf32", "-o", "out", "--set", "criterion=zf",
                    "--vary", "retries=3,0", input=Path("air.cf32").read_bytes()
                    ).stdout.decode().splitlines()
    assert Path("out").read_bytes() == recorded
    assert [(row.split()[0], row.split()[-1]) for row in table[1:4]] == [
        ("retries", "file"), ("3", "whole"), ("0", "incomplete")]
    command("rx", "air.cf32", "-o", "other", *varied, status=1)


@pytest.mark.parametrize("varied, words", [
    (["pilot_interval=1536,512"], "cannot vary pilot_interval: both ends"),
    (["front_end=on,off"], "cannot vary front_end: it belongs to the synchroniser"),
    (["modulation=qpsk,bpsk"], "cannot vary modulation: the transmitter"),
    (["criterion=zf,best"], "best"),
    (["criterion=zf"], "two or more"),
    (["retries=0,1", "retries=2,3"], "once"),
    ([f"{key}=1,2,3,4,5" for key in ("retries", "iterations", "cancellations")], "64 comb"),
])
def test_what_cannot_vary_is_refused(command, recorded, varied, words):
    assert words in command.refuses("rx", "rec", "-o", "out", *(f"--vary={one}" for one in varied))
    assert not list(Path().glob("out*"))

# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --all-users` on the sum of several users' recordings, and `per --load`."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.sweep import api
from gnuradio.mccdma.sweep.random_access import AccessJob

FDE = ["--set", "codes=16", "--packet-bytes", 50]
EVERYONE = ["rx", "sum.cf32", "--all-users", "--set"]


def mix(command, sources, kept=slice(None)):
    """Each user is 10 dB under the one before it, later, and on another carrier."""
    signals = []
    for user, source in enumerate(sources):
        command("tx", *source, "-o", "one.cf32", *FDE, "--set", f"user={user}")
        sent = np.concatenate([np.zeros(1777 * user), np.fromfile("one.cf32", np.complex64)])
        turning = np.exp(2e-3j * (user - 0.7) * np.arange(len(sent)))
        signals.append(10 ** (-user / 2) * sent * turning)
    signals[-1] = signals[-1][kept]
    total = 3e-3 * np.random.default_rng(1).normal(size=2 * max(map(len, signals))).view(complex)
    for signal in signals:
        total[:len(signal)] += signal
    total.astype(np.complex64).tofile("sum.cf32")


def test_each_user_gets_a_file_whole_or_partial(command):
    data = [random.Random(user).randbytes(200) for user in range(3)]
    for user, content in enumerate(data):
        Path(f"in{user}").write_bytes(content)
    mix(command, [[f"in{user}"] for user in range(3)], kept=slice(70_000))
    report = command.json(*EVERYONE, "users=4", "-o", "out.bin", "--log", "log", status=1)
    assert [Path(f"out.user{user}.bin").read_bytes() for user in range(2)] == data[:2]
    cut = report["files"][2]
    assert 0 < cut["packets_stored"] < 4 and cut["partial"].endswith("out.user2.bin.partial")
    arrived = cut["holes"][0]["offset"]
    assert Path(cut["partial"]).read_bytes()[:arrived] == data[2][:arrived]
    assert len(list(Path().glob("out*"))) == 3
    assert report["packets_by_user"] == [4, 4, cut["packets_stored"], 0]
    lines = [json.loads(line) for line in Path("log").read_text().splitlines()]
    good = [line["user"] for line in lines if line["outcome"] == "ok"]
    assert [good.count(user) for user in range(4)] == report["packets_by_user"]

    Path("folder").mkdir()
    report = command.json(*EVERYONE, "users=2", "-o", "folder", "--vary", "retries=0,1")
    assert [Path(f"folder/user{user}").read_bytes() for user in range(2)] == data[:2]
    assert [file["complete"] for run in report["runs"] for file in run["files"]] == [True] * 4
    assert "several files" in command.refuses(*EVERYONE, "users=2", "-o", "-")
    assert "both" in command.refuses(*EVERYONE, "users=2", "-o", "a", "--log", "a.user1")


def test_a_test_counts_every_user_even_one_never_heard(command):
    mix(command, [["--test", 4]] * 2)
    report = command.json(*EVERYONE, "users=3", "--test", 4)
    assert report["packets_by_user"] == [4, 4, 0]
    assert [(row["user"], row["per"]) for row in report["by_user"]] == [(0, 0), (1, 0), (2, 1)]


def test_cancelling_carries_a_load_that_aloha_cannot(command):
    report = command.json("per", "--set", "users=3", "--set", "codes=16", "--packet-bytes", 32,
                          "--at", 25, "--spread", 30, "--load", 2, "--draws", 1, "--plot", "a.svg")
    [point] = report["points"]
    assert point["throughput"] > 1.8 > 1.5 > point["uncancelled_throughput"] > 0.5
    assert point["aloha_throughput"] == pytest.approx(2 * (np.exp(-2) / 3) ** 2)
    assert Path("a.svg").stat().st_size > 10000


def test_a_cluster_gives_the_same_throughput(tmp_path):
    distributed = pytest.importorskip("distributed")
    job = AccessJob(**vars(api.make_job("per", mccdma.settings("fde", {"users": 2, "sps": 1}), 8,
                                        False, 1, 1, None, None)), eb_n0_db=30, spread_db=10)
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False,
                                  protocol="tcp", host="127.0.0.1", dashboard_address=None,
                                  local_directory=tmp_path) as cluster:
        there = api.run(job, [1.0], None, cluster.scheduler_address, None, progress=False)
    assert there.points == api.run(job, [1.0], 1, None, None, progress=False).points


def test_traffic_has_the_load_and_the_overlaps_of_the_closed_form():
    settings = mccdma.settings("fde").changed({"users": 2, "sps": 1})
    simulation = mccdma.simulation.random_access(settings, np.inf, message_bits=8)
    counts = simulation.run(0.6, 1, 0, 20)
    packets, overlapped, _ = counts["overlapped"]
    assert packets == pytest.approx(20 * 24, rel=0.1)
    assert 1 - overlapped / packets == pytest.approx(0.7 * np.exp(-3 / 7), abs=0.08)
    assert counts["packets"][1] <= counts["uncancelled"][1] <= overlapped
    assert simulation.run(0.6, 1, 3, 1) == simulation.run(0.6, 1, 3, 1)


@pytest.mark.parametrize("keys, arguments, words", [
    ({"users": 2}, (10,), "offered load must be from 0.05 to users=2"),
    ({"users": 4}, (10, 61), "spread"),
    ({"users": 4}, (np.nan,), "Eb/N0"),
    ({"users": 4, "direction": "uplink"}, (10,), "in step")])
def test_random_access_refuses(keys, arguments, words):
    settings = mccdma.settings("mc-cdma" if "direction" in keys else "fde").changed(keys)
    with pytest.raises(ValueError, match=words):
        mccdma.simulation.random_access(settings, *arguments).run(3, 1, 0, 1)

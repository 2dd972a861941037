# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma ber` and `mccdma per`, alone and on a Dask cluster on loopback."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import mccdma
from waiting import PATIENCE

ENDLESS = ("ber", "fde", "--at", "4,8", "--draws", "1e12", "--json")


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state" / "mccdma"


def test_ber(command, state):
    report = command.json("ber", "fde", "--at", "-2:2:2,inf", "--set", "codes=16", "--draws", 50,
                          "--csv", "a.csv", "--plot", "a.svg")
    assert [point["x"] for point in report["points"]] == [-2, 0, 2, "inf"]
    sweep = mccdma.ber("fde", [-2, 0, 2, float("inf")], {"codes": 16}, draws=50)
    assert report["points"] == sweep.rows() and report["complete"]
    for point in report["points"]:
        assert point["bits"] == 50 * 32
        assert point["low"] <= point["ber"] == point["errors"] / point["bits"] < point["high"]
    assert Path("a.csv").read_text().startswith("x,ber,errors,bits,low,high,draws")
    assert "conditional" in Path("a.svg").read_text()
    assert not list(state.iterdir())


def test_per(command):
    report = command.json("per", "--at", "-5,20", "--draws", 10)
    assert report["message_bits"] == 8 * 256
    assert [(point["per"], point["packets"]) for point in report["points"]] == [(1, 10), (0, 10)]


@pytest.mark.parametrize("args, cause", [
    ("--at 1,,2", "must list numbers"), ("--at 4:0:1", "must step"), ("--at nan", "dB or inf"),
    ("--at 1 --draws 0", "whole number"), ("--at 1 --draws 5 --errors 5", "either"),
    ("--at 1 --set codes=999", "codes"), ("--at 1 --plot a.gif", ".png or .svg"),
    ("--at 1 --draws 1e12 --csv no/a.csv", "no/a.csv"), ("--at 1 --scheduler=", "empty"),
    ("--at 1 --scheduler tcp://127.0.0.1:abc", "tcp://HOST:8786"),
    ("--at 1 --checkpoint notes", "not a sweep's checkpoint")])
def test_refusals(command, args, cause):
    Path("notes").write_text("mine")
    assert cause in command.refuses("ber", "fde", *args.split())
    assert Path("notes").read_text() == "mine"


def test_a_kill_and_ctrl_c_keep_the_counts(command, state):
    def stop(number, after):
        process = command.start(*ENDLESS)
        try:
            command.wait_for(lambda: saved() > after)
            process.send_signal(number)
            return *process.communicate(timeout=PATIENCE), process.returncode
        finally:
            process.kill()

    def saved():
        return sum(point["draws"] for path in state.glob("*.json")
                   for point in json.loads(path.read_text())["points"])

    stop(signal.SIGKILL, 0)
    kept = saved()
    output, log, status = stop(signal.SIGINT, kept)
    assert status == 1 and f"resuming with {kept:,} draws" in log.decode()
    assert b"the same command resumes" in log
    points = json.loads(output)["points"]
    assert sum(point["draws"] for point in points) == saved()
    assert points[0] == mccdma.ber("fde", 4, draws=points[0]["draws"], theory=False).rows()[0]


class Cluster:
    def __init__(self):
        self.processes = []

    def start(self, program, *args, **environment):
        with open(f"{program}{len(self.processes)}.log", "w") as log:
            self.processes.append(subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1",
                 "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *args],
                stdout=log, stderr=log, env=os.environ | environment))
        return self.processes[-1]

    def add_worker(self, name, **environment):
        return self.start("worker", self.address, "--name", name, "--nthreads", "1", "--no-nanny",
                          "--local-directory", os.getcwd(), **environment)


@pytest.fixture
def cluster(command):
    distributed = pytest.importorskip("distributed")
    cluster = Cluster()
    try:
        cluster.start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file = Path("scheduler.json")
        command.wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        cluster.address = json.loads(file.read_text())["address"]
        with distributed.Client(cluster.address) as cluster.client:
            yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_a_killed_worker_changes_nothing(command, cluster):
    victim, _ = cluster.add_worker("victim"), cluster.add_worker("survivor")
    cluster.client.wait_for_workers(2, timeout=PATIENCE)
    args = ("ber", "fde", "--at", "8,14,18", "--errors", "20000", "--max-draws", "40000")
    process = command.start(*args, "--scheduler", cluster.address, "--json")
    cluster.processes.append(process)

    def busy(dask_worker):
        state = dask_worker.state
        return dask_worker.name == "victim" and state.executed_count > 3 and state.executing_count

    command.wait_for(lambda: any(cluster.client.run(busy).values()))
    victim.kill()
    assert process.poll() is None
    output, log = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, log
    assert json.loads(output)["points"] == command.json(*args)["points"]


def test_unfit_clusters_are_named(cluster, monkeypatch):
    from gnuradio.mccdma.sweep import cluster as module

    def refused(kind, cause):
        with pytest.raises(kind, match=cause):
            mccdma.ber("fde", 4, scheduler=cluster.address)

    monkeypatch.setattr(module, "CONNECT_SECONDS", 1.0)
    refused(ConnectionError, "has no workers")
    other = Path("other/gnuradio")
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    cluster.add_worker("unfit", PYTHONPATH=str(other.parent.resolve()))
    cluster.client.wait_for_workers(1, timeout=PATIENCE)
    refused(ValueError, "cannot import gnuradio.mccdma")
    (other / "mccdma.py").write_text("def version(): return '0.0.1'")
    refused(ValueError, "has gnuradio.mccdma 0.0.1")
    cluster.client.close()
    cluster.processes[0].kill()
    refused(ConnectionError, "cannot reach")
    monkeypatch.setitem(sys.modules, "distributed", None)
    refused(ValueError, "needs Dask: .*install .*distributed")

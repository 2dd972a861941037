# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma link --tun`. Each end is alone in its network namespace, and only a room joins them."""

import itertools
import json
import re
import shutil
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.mccdma_python import _room
from roomed import virtual
from waiting import PATIENCE

pytestmark = pytest.mark.usefixtures("may_make_interfaces")


@pytest.fixture
def may_make_interfaces(standin_build):
    if not all(map(shutil.which, ("ip", "iperf3", "ping"))):
        pytest.skip("needs ip, iperf3 and ping")
    probe = subprocess.run("unshare -rn ip tuntap add dev probe mode tun".split(), text=True,
                           capture_output=True)
    if probe.returncode:
        pytest.skip(f"cannot make a TUN device in a network namespace: {probe.stderr.strip()}")


class TimedRoom(threading.Thread):
    """A room that remembers what its clock said at each time of the wall clock."""

    def __init__(self, snr_db):
        super().__init__()
        self.room, self.wanted, self.readings = _room(mccdma.settings(), snr_db, 1), True, []
        self.room.open(b"room")

    def run(self):
        while self.wanted:
            self.room.serve(1e-3)
            self.readings.append((time.time(), self.room.time()))
        self.room.close()

    def let_pass(self, seconds):
        end = self.room.time() + seconds
        while self.room.time() < end:
            time.sleep(0.01)

    def between(self, start, end):
        return np.ptp(np.interp([start, end], *np.transpose(self.readings)))


@pytest.fixture
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    room = TimedRoom(snr_db=20)
    room.start()
    yield room
    room.wanted = False
    room.join()


class End:
    def __init__(self, standin, name, *arguments):
        self.standin = standin
        self.link = standin.start("link", "--usrp", virtual(name), "--freq", "915M", "--rate", "1M",
                                  "--tun", "air", "--json", *arguments)

    def start(self, command):
        """In this end's namespace."""
        process = subprocess.Popen(
            ["nsenter", "-t", str(self.link.pid), "-U", "-n", "--preserve-credentials",
             *command.split()], text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.standin.processes.append(process)
        return process

    def run(self, command):
        return output_of(self.start(command))

    def give_address(self, interface, own, peer):
        """Once the link says that its peer is up, its namespace and its interface are there."""
        assert any(" is up" in line for line in self.link.stderr)
        self.run(f"ip address add {own} peer {peer} dev {interface}")
        self.run(f"ip link set {interface} up")

    def stop(self):
        self.link.send_signal(signal.SIGINT)
        output, errors = self.link.communicate(timeout=PATIENCE)
        assert self.link.returncode == 0, errors
        return json.loads(output)


def output_of(process):
    output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0, output
    return output


def ping(address, size=56):
    return f"ping -n -D -c 1 -W {PATIENCE} -s {size} {address}"


def round_trip(room, output):
    arrival, milliseconds = map(float, re.search(r"\[([\d.]+)\].*time=([\d.]+)", output).groups())
    return room.between(arrival - milliseconds / 1e3, arrival)


def test_ping_stays_quick_during_a_tcp_transfer(standin, room):
    base = End(standin, "base", "--role", "base")
    station = End(standin, "station", "--role", "station")
    base.give_address("air", "10.9.0.1", "10.9.0.2")
    station.give_address("air", "10.9.0.2", "10.9.0.1")
    idle = round_trip(room, base.run(ping("10.9.0.2")))
    server = base.start("iperf3 --server --one-off --forceflush --bind 10.9.0.1")
    assert any("listening" in line for line in server.stdout)

    # In reverse, the client ends when it has received the bytes, and not when it has queued them.
    client = station.start("iperf3 --client 10.9.0.1 --reverse --bytes 250K --length 10K --json")
    began, pings = room.room.time(), []
    for end, address in itertools.cycle([(base, "10.9.0.2"), (station, "10.9.0.1")]):
        pings.append(end.start(ping(address)))
        room.let_pass(0.07)
        if client.poll() is not None or room.room.time() > began + 20:
            break
    seconds = room.room.time() - began
    received = json.loads(output_of(client))["end"]["sum_received"]["bytes"]
    trips = [round_trip(room, output_of(process)) for process in pings]
    print(f"ping {1e3 * idle:.0f} ms idle; median {1e3 * np.median(trips):.0f} ms and most "
          f"{1e3 * max(trips):.0f} ms of {len(trips)} at {8e-3 * received / seconds:.0f} kbit/s")
    assert received >= 250 * 1024 and seconds < 20
    assert max(trips) < 0.15
    results = base.stop(), station.stop()
    assert results[0]["dropped"] > 0  # so TCP did fill the queue
    assert [result["late_bursts"] for result in results] == [0, 0]


def test_a_base_sends_each_station_its_own_packets(standin, room):
    base = End(standin, "base", "--role", "base", "--stations", 2)
    stations = [End(standin, f"s{k}", "--role", "station", "--stations", 2, "--station", k)
                for k in range(2)]
    for k, station in enumerate(stations):
        base.give_address(f"air{k}", "10.9.0.1", f"10.9.0.1{k}")
        station.give_address("air", f"10.9.0.1{k}", "10.9.0.1")
    sizes = 1400, 300
    for k, size in enumerate(sizes):
        base.run(ping(f"10.9.0.1{k}", size))
    for station, size in zip(stations, sizes):
        counts = json.loads(station.run("ip -json -statistics link show air"))[0]["stats64"]["rx"]
        solicitations = 48 * (counts["packets"] - 1)  # of IPv6 routers, which the kernel adds
        assert counts["bytes"] == size + 28 + solicitations


def test_a_refusal_names_its_cause_and_the_remedy():
    script = """if True:
        from gnuradio import mccdma
        for name in "air", "air%d", "a" * 16:
            try:
                mccdma.link(mccdma.settings(), "base", 1e6).open_tun(name)
            except (ValueError, RuntimeError) as error:
                print(error)"""
    # The inner user namespace has no rights over the network of the outer one.
    unprivileged, *misnamed = subprocess.check_output(
        ["unshare", "-rn", "unshare", "-r", sys.executable, "-c", script], text=True).splitlines()
    assert "sudo ip tuntap add dev air mode tun user $USER" in unprivileged
    assert ["1 to 15 letters" in line for line in misnamed] == [True, True]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Each profile through every subcommand that runs the modem. A new scheme adds its rows."""

import json
import random

import numpy as np
import pytest
from gnuradio import mccdma

# The profile, its receive antennas, and an Eb/N0 in dB at which `per` must lose nothing.
PROFILES = [
    ("mdmc", 1, 30),
    ("mdmc", 2, 20),
    ("mc-cdma", 1, 30),
    ("mc-cdma", 2, 20),
    ("mimo-sic", 2, 25),
    ("code-select", 2, 20),
]
DATA = random.Random(5).randbytes(1900)
SMALL = ("--packet-bytes", 200)  # ten packets


@pytest.fixture(params=PROFILES, ids=lambda row: f"{row[0]}-{row[1]}")
def row(request, tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    return request.param


def report(standin, row, *arguments):
    done = standin.mccdma(*arguments, "--profile", row[0], "--set", f"rx_antennas={row[1]}",
                          "--json")
    assert done.returncode == 0, done.stderr + done.stdout
    return json.loads(done.stdout)


def assert_delivered(standin, found):
    assert (found["complete"], found["packets_ok"], found["crc_failures"]) == (True, 10, 0)
    assert (standin.folder / "out").read_bytes() == DATA


def test_every_profile_has_a_row():
    """The default, fde, is what the other tests of the command use."""
    assert {"fde", *(profile for profile, *_ in PROFILES)} == set(mccdma.profiles())


def test_loopback(standin, row):
    assert_delivered(standin, report(standin, row, "loopback", "in", "-o", "out", *SMALL))


def test_tx_then_rx(standin, row):
    """With several antennas, the first is deaf for the first half and the last for the second."""
    report(standin, row, "tx", "in", "-o", "sent", *SMALL)
    meta = json.loads((standin.folder / "sent.sigmf-meta").read_text())
    streams = meta["global"].get("core:num_channels", 1)
    sent = np.fromfile(standin.folder / "sent.sigmf-data", np.complex64).reshape(-1, streams)
    rng = np.random.default_rng(6)
    apart = np.exp(2j * np.pi * np.outer(range(streams), range(row[1])) / max(streams, row[1]))
    heard = sent @ (apart * np.exp(2j * np.pi * rng.random(row[1])))
    heard += 0.4j * np.roll(heard, 5, axis=0)
    if row[1] > streams:
        middle = meta["annotations"][5]["core:sample_start"]
        heard[:middle, 0] = heard[middle:, -1] = 0
    heard *= np.exp(0.01j * np.arange(len(heard)))[:, None]
    heard += rng.normal(0, 0.01, (len(heard), 2 * row[1])).view(complex)
    heard.astype(np.complex64).tofile(standin.folder / "heard.sigmf-data")
    (standin.folder / "heard.sigmf-meta").write_text(json.dumps({
        "global": {"core:datatype": "cf32_le", "core:version": "1.0.0",
                   "core:num_channels": row[1]},
        "captures": [], "annotations": []}))
    assert_delivered(standin, report(standin, row, "rx", "heard", "-o", "out"))


def test_per(standin, row):
    points = report(standin, row, "per", "--at", f"-10,{row[2]}", "--draws", 10)["points"]
    assert [(point["per"], point["packets"]) for point in points] == [(1, 10), (0, 10)]


def test_standin_usrp(standin, row):
    device = standin.args(cfo=3000, delay=7.4, noise=-40, capture="sent.cf32",
                          mix=[0.6, 0, 0, 0.5, 0, 0.8, 0.5, 0])
    found = report(standin, row, "loopback", "in", "-o", "out", *SMALL, "--usrp", device,
                   "--freq", "915M")
    assert_delivered(standin, found)
    assert found["radio"]["rx"]["channels"] == list(range(row[1]))
    assert [burst["clipped"] for burst in standin.bursts()] == [0] * 10
    streams = int(mccdma.settings(row[0]).get("tx_antennas"))
    sent = np.fromfile(standin.folder / "sent.cf32", np.complex64).reshape(-1, max(streams, row[1]))
    assert sent.any(0).tolist() == [port < streams for port in range(sent.shape[1])]


def test_two_streams_on_one_receive_channel(standin):
    """The device refuses two channels out with one in. The spare is neither decoded nor kept."""
    (standin.folder / "in").write_bytes(DATA)
    done = standin.mccdma("loopback", "in", "--profile", "mimo-sic", "--set", "rx_antennas=1",
                          "--set", "modulation=16qam", "--record", "heard", "--freq", "915M",
                          "--usrp", standin.args(mix=[0.6, 0, 0.5, 0, 0, 0.6, 0, -0.5]))
    assert done.returncode == 1 and "too few antennas and paths" in done.stderr, done.stderr
    meta = json.loads((standin.folder / "heard.sigmf-meta").read_text())
    assert meta["global"].get("core:num_channels", 1) == 1


def test_uplink_of_two_radios(standin):
    """Each user sends from a radio of its own. A third hears the sum, as if they began together."""
    def run(*arguments):
        done = standin.mccdma(*arguments, "--profile", "mc-cdma", "--set", "direction=uplink",
                              "--set", "users=2", "--set", "rates=8,4", "--freq", "915M", "--json")
        assert done.returncode == 0, done.stderr + done.stdout
        return json.loads(done.stdout)

    air, packets = np.zeros(200_000, np.complex64), []
    for user, (data, gain, delay) in enumerate([(DATA[:300], 0.7, 0), (DATA[300:900], 0.3j, 7)]):
        (standin.folder / "in").write_bytes(data)
        packets.append(run("tx", "in", "--set", f"user={user}",
                           "--usrp", standin.args(capture="sent.cf32"))["bursts"])
        sent = np.fromfile(standin.folder / "sent.cf32", np.complex64)
        air[delay:delay + len(sent)] += gain * sent
    air.tofile(standin.folder / "air.cf32")
    found = run("rx", "-o", "out", "--set", "user=1", "--duration", 1, "--usrp",
                standin.args(play="air.cf32", play_from=-3000, cfo=2000, noise=-45))
    assert found["packets_by_user"] == packets
    assert (standin.folder / "out").read_bytes() == DATA[300:900]

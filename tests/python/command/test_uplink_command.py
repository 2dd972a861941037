# SPDX-License-Identifier: GPL-3.0-or-later
import random
from pathlib import Path

import numpy as np
import pytest
from gnuradio import mccdma

KEYS = {"direction": "uplink", "users": 2, "rates": "8,4"}
UPLINK = ["--profile", "mc-cdma", *(f"--set={key}={value}" for key, value in KEYS.items())]


def test_loopback_has_the_other_user_sending_too(command):
    data = random.Random(1).randbytes(2000)
    report = command.json("loopback", "-", "-o", "out", *UPLINK, "--set", "user=1", "--paths", 4,
                          "--set", "isr=10", input=data)
    assert Path("out").read_bytes() == data
    assert report["packets_by_user"] == [report["packets_expected"]] * 2
    assert report["foreign"] == 0


def test_rx_takes_either_file_from_the_sum_of_two_recordings(command):
    signals = []
    for user in range(2):
        Path(f"in{user}").write_bytes(random.Random(user).randbytes(1000))
        command("tx", f"in{user}", "-o", f"{user}.cf32", *UPLINK, "--set", f"user={user}")
        signals.append(np.fromfile(f"{user}.cf32", np.complex64))
    signals[1][:len(signals[0])] += 0.3j * signals[0]  # the fast user is done first
    signals[1].tofile("sum.cf32")
    for user in range(2):
        command("rx", "sum.cf32", "-o", "out", *UPLINK, "--set", f"user={user}")
        assert Path("out").read_bytes() == Path(f"in{user}").read_bytes()
    assert b"try --set user=1" in command("rx", "1.cf32", *UPLINK, status=1).stderr


def test_packets_must_fit_the_slot(command):
    assert "slot" in command.refuses("loopback", *UPLINK, "--packet-bytes", 1000)
    assert "slot" in command.refuses("per", "--at", 5, *UPLINK, "--packet-bytes", 200)


def test_per_counts_every_user_or_the_desired_one():
    def sweep(**keys):
        return mccdma.per("mc-cdma", [-3, 10], KEYS | {"sps": 1} | keys, draws=8, workers=1)

    assert (list(sweep().trials), list(sweep().errors)) == ([16, 16], [16, 0])
    assert sweep(isr=-20).errors[1] == 8  # user 1 is too weak
    alone = sweep(isr=-20, desired=0)
    assert (alone.trials[1], alone.errors[1]) == (8, 0)


def test_power_control_saves_a_weak_user():
    keys = KEYS | {"sps": 1, "fec": "none", "slot": 64, "paths": 8, "isr": -10, "retries": 0}
    equal, controlled = (mccdma.per("mc-cdma", [28], keys | {"power": power}, draws=48, workers=1)
                         for power in ("equal", "equal-ber"))
    assert controlled.others["open_loop"][0] < 0.05
    assert 2 * controlled.errors[0] < equal.errors[0]


@pytest.mark.parametrize("rates, stretch, least", [([1, 2, 4, 4], 2, 0.3), ([1] * 16, 2, 0.25)])
def test_the_preset_reaches_its_sum_rate(rates, stretch, least):
    """The chips and bits are counted as in docs/frame-format.md."""
    keys = {"users": len(rates), "rates": ",".join(map(str, rates)), "sps": 1}
    sweep = mccdma.per("mc-cdma-uplink", [-10, 14], keys, draws=1, workers=1)
    chips = len(rates) * (640 * stretch + 13 * 48) + 832 * 24
    bits = sum(832 * rate - 40 for rate in rates)  # less the CRC, and a byte for the code's tail
    assert list(sweep.others["sum"]) == [0, pytest.approx(bits / chips)]
    assert sweep.others["sum"][1] >= least


def test_the_preset_carries_a_file(command):
    data = random.Random(2).randbytes(500)
    command("loopback", "-", "-o", "out", "--profile", "mc-cdma-uplink", "--set", "user=3",
            "--paths", 4, input=data)
    assert Path("out").read_bytes() == data

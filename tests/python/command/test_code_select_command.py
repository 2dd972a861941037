# SPDX-License-Identifier: GPL-3.0-or-later
"""Two code-select users who keep no step, in one recording."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

SELECT = ("--profile", "code-select")


@pytest.mark.parametrize("antennas, lag", [(2, 777), (4, 4_321)])
def test_each_user_is_decoded_from_the_sum(command, antennas, lag):
    rng = np.random.default_rng(lag)
    link = (*SELECT, "--set", f"tx_antennas={antennas}")
    files = [random.Random(user).randbytes(120) for user in range(2)]
    heard = []
    for user, data in enumerate(files):
        Path("in").write_bytes(data)
        command("tx", "in", "-o", f"sent{user}", *link, "--set", f"user={user}",
                "--packet-bytes", 60)
        sent = np.fromfile(f"sent{user}.sigmf-data", "<c8").reshape(-1, antennas)
        part = sum(np.roll(sent, 3 * path, axis=0)
                   @ rng.normal(size=(antennas, 2 * antennas)).view(complex) for path in range(2))
        part *= np.exp(1j * rng.uniform(-0.02, 0.02) * np.arange(len(part)))[:, None]
        heard.append(np.pad(part / np.std(part), ((user * lag, lag - user * lag), (0, 0))))
    air = sum(heard) + rng.normal(0, 0.1, (len(heard[0]), 2 * antennas)).view(complex)
    (0.1 * air).astype("<c8").tofile("air.sigmf-data")
    Path("air.sigmf-meta").write_text(json.dumps({
        "global": {"core:datatype": "cf32_le", "core:version": "1.0.0",
                   "core:num_channels": antennas},
        "captures": [], "annotations": []}))

    for user, data in enumerate(files):
        found = command.json("rx", "air", "-o", f"out{user}", *link, "--set", f"user={user}")
        assert (found["packets_ok"], found["header_failures"], found["crc_failures"]) == (2, 0, 0)
        assert Path(f"out{user}").read_bytes() == data


def test_more_users_than_codes_are_refused(command):
    errors = command("loopback", *SELECT, "--set", "users=17", status=2).stderr.decode()
    assert "users must be at most 16" in errors and "family=gold" in errors

# SPDX-License-Identifier: GPL-3.0-or-later
"""A room that replays a measured channel, sounded again through virtual radios."""

import json

import numpy as np
from pytest import approx

from roomed import Room
from test_room import on
from waiting import PATIENCE


def test_a_room_replays_the_file(standin, tmp_path):
    np.savez(tmp_path / "echo", taps=np.tile([1, 0, 0, 0.5j], (2, 1, 1, 1)), period=5000)
    (tmp_path / "sent").write_bytes(bytes(8000))
    room = Room(standin, "--snr", 25, "--channel", "echo.npz")
    rx = standin.start("rx", "--record", "capture", *on("bob"))
    room.expect("bob joined")
    standin.start("tx", "sent", "--repeat", *on("alice"))
    rx.communicate(timeout=PATIENCE)
    found = json.loads(standin.start("sound", "capture", "--json").communicate(timeout=PATIENCE)[0])
    assert found["delay_spread"] == approx(1.2, abs=0.05)
    assert found["snr_db"] == approx(25, abs=1)

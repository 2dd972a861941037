# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations of `mccdma link` that answer in one slot, between virtual radios."""

import json
import random

from pytest import approx
from roomed import Room, virtual
from waiting import PATIENCE

SCENE = """
[radio base]
ppm = -10
[radio near]
ppm = 10
[radio far]
ppm = -4
[path base far]
loss = 20
delay = 60e-6
[path near far]
loss = 20
"""


def test_stations_with_their_own_crystals_send_files_at_once(standin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def start(name, *arguments):
        return standin.start("link", "--usrp", virtual(name), "--freq", "915M", "--rate", "500k",
                             "--reverse-profile", "mc-cdma-uplink", "--fixed-mode", "--turn", 0.45,
                             "--json", *arguments)

    room, ends = Room(standin, "--snr", 25, scene=SCENE), []
    for address, name in enumerate(("near", "far")):
        (tmp_path / name).write_bytes(random.Random(address).randbytes(5000))
        ends.append(start(name, "--role", "station", "--station", address, "--send", name))
        room.expect(f"{name} joined")
    ends.append(start("base", "--role", "base", "--stations", 2, "--receive", "got",
                      "--power-spread", 6))
    outputs = [end.communicate(timeout=PATIENCE) for end in ends]
    assert [end.returncode for end in ends] == [0] * 3, outputs
    near, far, base = (json.loads(output) for output, _ in outputs)
    assert (tmp_path / "got.station0").read_bytes() == (tmp_path / "near").read_bytes()
    assert (tmp_path / "got.station1").read_bytes() == (tmp_path / "far").read_bytes()
    assert min(near["slots"], far["slots"], base["slots"]) >= 2
    assert far["advance"] - near["advance"] == approx(30, abs=2)
    assert [near["clock_ppm"], far["clock_ppm"]] == approx([20, 6], abs=2)
    assert near["attenuation_db"] - far["attenuation_db"] in (0, approx(14, abs=2))

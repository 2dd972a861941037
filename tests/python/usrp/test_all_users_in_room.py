# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --all-users` between virtual radios."""

import json
import random

from roomed import Room, virtual
from waiting import PATIENCE


def test_a_weak_sender_is_heard_under_a_strong_one(standin, tmp_path, monkeypatch):
    """The strong one sends without a pause, from before the weak one starts."""
    def on(name):
        return "--usrp", virtual(name), "--freq", "915M", "--set", "codes=16"

    monkeypatch.chdir(tmp_path)
    room = Room(standin, "--snr", 30, scene="[path user1 base]\nloss = 18\n")
    data = [random.Random(user).randbytes(1000) for user in range(2)]
    for user in range(2):
        (tmp_path / f"in{user}").write_bytes(data[user])
        standin.start("tx", f"in{user}", "--repeat", "--packet-bytes", 256, "--set", f"user={user}",
                      *on(f"user{user}"))
        room.expect(f"user{user} joined")
    rx = standin.start("rx", "--all-users", "--set", "users=2", "-o", "got", "--json", *on("base"))
    result = json.loads(rx.communicate(timeout=PATIENCE)[0])
    assert result["complete"] and min(result["packets_by_user"]) >= 4
    assert [(tmp_path / f"got.user{user}").read_bytes() for user in range(2)] == data

# SPDX-License-Identifier: GPL-3.0-or-later
"""A multiplexed downlink between virtual radios."""

import json
import random

from roomed import Room, virtual
from waiting import PATIENCE

DOWNLINK = ("--profile", "mc-cdma", "--set", "users=2", "--set", "rates=12,4", "--set",
            "multiplex=on", "--freq", "915M")


def test_two_radios_each_get_their_own_file(standin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sent = [random.Random(size).randbytes(size) for size in (3000, 1500)]
    room = Room(standin, "--snr", 18, scene="[radio user0]\nppm = 3\n[radio user1]\nppm = -2\n")
    receivers = []
    for user, data in enumerate(sent):
        (tmp_path / f"sent{user}").write_bytes(data)
        receivers.append(standin.start("rx", "-o", f"got{user}", "--json", *DOWNLINK, "--set",
                                       f"user={user}", "--usrp", virtual(f"user{user}")))
    for user in range(2):
        room.expect(f"user{user} joined")
    standin.start("tx", "sent0", "sent1", "--repeat", *DOWNLINK, "--set", "user_backoff=3,0",
                  "--usrp", virtual("base"))
    for user, receiver in enumerate(receivers):
        assert json.loads(receiver.communicate(timeout=PATIENCE)[0])["complete"]
        assert (tmp_path / f"got{user}").read_bytes() == sent[user]


def test_a_loopback_on_one_radio_waits_for_the_longer_file(standin, tmp_path):
    sent = [random.Random(size).randbytes(size) for size in (500, 2500)]
    for user, data in enumerate(sent):
        (tmp_path / f"sent{user}").write_bytes(data)
    done = standin.mccdma("loopback", "sent0", "sent1", "-o", "got", *DOWNLINK, "--usrp",
                          standin.args())
    assert done.returncode == 0, done.stderr
    assert [(tmp_path / f"got.user{user}").read_bytes() for user in range(2)] == sent

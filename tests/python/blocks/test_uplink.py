# SPDX-License-Identifier: GPL-3.0-or-later
"""Separate Transmitters, each through its own GNU Radio Channel Model, into one Receiver."""

import random

import pmt
import pytest
from flowgraphs import collect, feed, messages, pdu, run, running, store_messages, wait_until
from gnuradio import blocks, channels, gr, mccdma

UPLINK = {"direction": "uplink", "users": 2, "rates": "8,4", "slot": 128}
TAPS = [[0.8, 0, 0, 0.5j, 0, -0.3], [0, 0, 0, 0, 0, 0.6j, 0.5, 0, 0, -0.6]]  # two a chip
OFFSETS = [0.0041, 0.0039]  # cycles a chip


def join(graph, transmitters, receiver, gains_db, snr_db):
    adder = blocks.add_cc()
    for user, (transmitter, gain_db) in enumerate(zip(transmitters, gains_db)):
        taps = [tap * 10 ** (gain_db / 20) for tap in TAPS[user]]
        noise = 0 if user else (2 * 10 ** (-(12 + snr_db) / 10)) ** 0.5
        graph.connect(transmitter, channels.channel_model(noise, OFFSETS[user] / 2, 1, taps, 7),
                      (adder, user))
    graph.connect(adder, receiver)


def of_user(store, user):
    return [(about, bytes(data)) for about, data in messages(store) if about["user"] == user]


@pytest.mark.parametrize("gains_db", [(0, -15), (-15, 0), (0, -200), (-200, 0)])
def test_each_user_gets_its_own_packets_back(gains_db):
    settings = mccdma.settings("mc-cdma", UPLINK)
    graph, transmitters, sent = gr.top_block(), [], []
    for user in range(2):
        own = settings.changed({"user": user})
        size = mccdma.transmitter(own).capacity()
        transmitters.append(mccdma.transmitter(own, "stream", size))
        sent.append(random.Random(user).randbytes(10 * size))
        feed(graph, transmitters[user], sent[user])
    receiver = mccdma.receiver(settings, stream_user=1)
    join(graph, transmitters, receiver, gains_db, snr_db=27)
    store, stream = store_messages(graph, receiver, "pdus"), collect(graph, receiver)
    run(graph)

    audible = [user for user in range(2) if gains_db[user] > -100]
    assert len(sent[0]) > 2 * len(sent[1])
    assert receiver.packets_by_user() == {user: 10 for user in audible}
    assert receiver.diagnosis() == ""
    assert bytes(stream.data()) == (sent[1] if 1 in audible else b"")
    for user in audible:
        assert b"".join(data for _, data in of_user(store, user)) == sent[user]
        for about, _ in of_user(store, user):
            assert about["carrier_offset"] == pytest.approx(OFFSETS[user], abs=5e-5)


def test_the_stream_can_only_be_kept_to_a_user_who_exists():
    with pytest.raises(ValueError, match="stream_user must be -1 to 1, not 2"):
        mccdma.receiver(mccdma.settings("mc-cdma", UPLINK), stream_user=2)


@pytest.mark.parametrize("keys", [UPLINK, {}], ids=["uplink", "downlink"])
def test_power_control_runs_on_the_feedback_ports(keys):
    settings = mccdma.settings("mc-cdma", keys | {"power": "equal-ber"})
    users = range(int(settings.get("users")))
    graph, receiver = gr.top_block(), mccdma.receiver(settings)
    transmitters = [mccdma.transmitter(settings.changed({"user": user})) for user in users]
    join(graph, transmitters, receiver, (0, -10), snr_db=25)
    for transmitter in transmitters:
        graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    store = store_messages(graph, receiver, "pdus")
    with running(graph):
        for slot in range(1, 4):
            for transmitter in transmitters:
                transmitter.to_basic_block()._post(pmt.intern("pdus"), pdu(bytes(range(50))))
            wait_until(lambda: store.num_messages() == slot * len(users) and all(
                each.stats()["feedback_taken"] == slot for each in transmitters))

    for user in users:
        assert [about["feedback_age"] for about, _ in of_user(store, user)] == [0, 1, 1]
        assert transmitters[user].stats()["feedback_refused"] == 0
    if len(users) > 1:
        weak = [about["evm"] for about, _ in of_user(store, 1)]
        assert weak[2] < 0.8 * weak[0]

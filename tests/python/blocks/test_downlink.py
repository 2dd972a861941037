# SPDX-License-Identifier: GPL-3.0-or-later
"""One Transmitter whose bursts carry several users' packets, and a Receiver for each user."""

import random

import pmt
from flowgraphs import feed, payloads, run, running, store_messages, wait_until
from gnuradio import channels, gr, mccdma

DOWNLINK = mccdma.settings("mc-cdma", {"users": 3, "rates": "8,4,2", "multiplex": "on"})


def listen(graph, transmitter):
    stores = []
    for user in range(3):
        receiver = mccdma.receiver(DOWNLINK.changed({"user": user}))
        channel = channels.channel_model(0.02, 0.001 * user, 1, [0.8, *[0] * user, 0.5j], 7)
        graph.connect(transmitter, channel, receiver)
        stores.append(store_messages(graph, receiver, "pdus"))
    return stores


def test_pdus_that_wait_together_share_a_burst():
    graph = gr.top_block()
    transmitter = mccdma.transmitter(DOWNLINK.changed({"user": 1}), padding=8000)
    stores = listen(graph, transmitter)
    for about, data in [({"user": 0}, b"a"), ({"user": 0}, b"bb"), ({"user": 2}, b"ccc"),
                        ({}, b"unnamed"), ({"user": 3}, b"x"), ({"user": -1}, b"x"),
                        ({"user": "0"}, b"x"), ({"user": 2, "tx_time": 5.0}, b"timed")]:
        transmitter._post(pmt.intern("pdus"),
                          pmt.cons(pmt.to_pmt(about), pmt.init_u8vector(len(data), list(data))))
    with running(graph):
        wait_until(lambda: sum(store.num_messages() for store in stores) == 5)
    assert list(map(payloads, stores)) == [[b"a", b"bb"], [b"unnamed"], [b"ccc", b"timed"]]
    assert (transmitter.stats()["bursts"], transmitter.stats()["refused"]) == (3, 3)


def test_streams_share_bursts_until_each_ends():
    graph, transmitter = gr.top_block(), mccdma.transmitter(DOWNLINK, "stream", 50)
    sent = [random.Random(size).randbytes(size) for size in (70, 260, 100)]
    for user, data in enumerate(sent):
        feed(graph, transmitter, data, chunk=7 + user, port=user)
    stores = listen(graph, transmitter)
    run(graph)
    assert [b"".join(payloads(store)) for store in stores] == sent
    assert transmitter.stats()["bursts"] == 6

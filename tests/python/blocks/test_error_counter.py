# SPDX-License-Identifier: GPL-3.0-or-later
"""The Test Source and the Error Counter, against the payload's definition in the manual."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import collect, feed, pdu, run, running, store_messages, tag, tags_of, wait_until
from gnuradio import blocks, gr, mccdma


def splitmix(seed, index):
    z = (seed + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def payload(seed, sequence, bits):
    words = [splitmix(splitmix(seed, sequence), k) for k in range(bits // 64 + 1)]
    return np.unpackbits(np.array(words, ">u8").view(np.uint8))[:bits]


def mark(offset, length, sequence, **more):
    return tag(offset, "burst", dict(length=length, sequence=sequence, **more))


def count(counter, bursts, chunk=None):
    """Sends (sequence, items) pairs, and returns the counts."""
    starts = np.cumsum([0] + [len(items) for _, items in bursts])
    tags = [mark(int(at), len(items), n) for at, (n, items) in zip(starts, bursts)]
    graph = gr.top_block()
    feed(graph, counter, np.concatenate([items for _, items in bursts]), tags, chunk)
    run(graph)
    return counter.stats()


def given(source, chunk=1000):
    graph = gr.top_block()
    source.set_max_noutput_items(chunk)
    sink = collect(graph, source)
    run(graph)
    return sink


@pytest.mark.parametrize("seed, chunk", [(0, 7), (2**64 - 1, 1000)])
def test_the_source_gives_the_defined_payload(seed, chunk):
    sink = given(mccdma.test_source(200, seed, 3), chunk)
    wanted = np.concatenate([payload(seed, n, 200) for n in range(3)])
    assert sink.data() == wanted.tolist()
    assert tags_of(sink, "burst") == [(200 * n, dict(length=200, sequence=n)) for n in range(3)]
    sink = given(mccdma.test_source(200, seed, 3, "packets"), chunk)
    assert sink.data() == np.packbits(wanted).tolist()
    assert tags_of(sink, "packet_len") == [(25 * n, 25) for n in range(3)]


def test_the_payload_never_changes():
    data = bytes(given(mccdma.test_source(96, 7, 2, "packets")).data())
    assert data.hex() == "b8b4c2977eabce45a65305fd8254fd5b2111dce4c052c5bc"


def test_source_and_counter_wrap_together():
    graph, counter = gr.top_block(), mccdma.error_counter(64, 5)
    graph.connect(mccdma.test_source(64, 5, 65540), counter)
    run(graph)
    stats = counter.stats()
    assert [stats[key] for key in ("bursts", "missed", "restarts", "ber")] == [65540, 0, 0, 0]


@pytest.mark.parametrize("chunk", [None, 1, 37])
@pytest.mark.parametrize("kind", ["bits", "llrs"])
def test_errors_filling_and_short_bursts(kind, chunk):
    rng = np.random.default_rng(1)
    bursts, errors = [], []
    for sequence, length, rate in [(4, 1100, 0), (5, 1130, 0.1), (8, 60, 0), (9, 1200, 0)]:
        wrong = rng.random(length) < rate
        wrong[1100:] = True
        bits = payload(3, sequence, length) ^ wrong
        bursts.append((sequence, bits if kind == "bits" else (0.5 - bits) * rng.random(length)))
        errors.append(wrong[:1100].sum())
    stats = count(mccdma.error_counter(1100, 3, kind), bursts, chunk)
    wanted = dict(bits=3360, bit_errors=sum(errors), bursts=4, bad_bursts=2, short_bursts=1,
                  missed=2, ber=sum(errors) / 3360, per=4 / 6)
    assert {key: stats[key] for key in wanted} == wanted


@pytest.mark.parametrize("sequences, sent, missed, duplicates, restarts", [
    ([500, 501, 504], 0, 2, 0, 0),
    ([500, 501, 504], 510, 507, 0, 0),
    ([10, 60000], 0, 59989, 0, 0),
    ([65533, 65534, 1, 2], 0, 2, 0, 0),
    ([65534, 0, 65535, 0, 65534, 1], 0, 0, 2, 0),
    ([0, 0, 1, 2, 3, 3, 2, 4], 0, 0, 3, 0),
    ([20, 23, 21, 21], 0, 1, 1, 0),
    ([0, 1, 2, 0, 1, 2], 0, 0, 0, 1),
    ([40000, 40001, 3, 5], 0, 1, 0, 1),
    ([900, 901, 700, 701], 0, 0, 0, 1),
    ([1, 2, 7, 2, 3], 10, 15, 0, 1),
])
def test_sequence_numbers(sequences, sent, missed, duplicates, restarts):
    stats = count(mccdma.error_counter(64, bursts=sent),
                  [(n, payload(0, n, 64)) for n in sequences])
    assert [stats[key] for key in ("missed", "duplicates", "restarts", "bursts", "bit_errors")] == [
        missed, duplicates, restarts, len(sequences) - duplicates, 0]


def test_plain_lengths_other_tags_other_users_and_cut_bursts():
    items = np.concatenate([[1] * 5, payload(0, 0, 64), payload(0, 1, 30), payload(9, 7, 64),
                            payload(0, 2, 10)])
    tags = [tag(5, "burst", 64), tag(9, "burst", True), tag(69, "burst", 64),
            mark(99, 64, 7, user=2), mark(163, 64, 2, user=1)]
    graph, counter = gr.top_block(), mccdma.error_counter(64, user=1)
    feed(graph, counter, items, tags)
    run(graph)
    stats = counter.stats()
    assert [stats[key] for key in ("bursts", "short_bursts", "bits", "ber")] == [3, 2, 104, 0]


def test_the_interval_covers_errors_that_cluster():
    """One burst in ten is bad. An interval for independent bits would hold the truth far less."""
    rng = np.random.default_rng(2)
    sent = [payload(0, n, 256) for n in range(50)]
    held = naive = 0
    for _ in range(100):
        wrong = rng.random((50, 256)) < 0.2 * (rng.random((50, 1)) < 0.1)
        counter = mccdma.error_counter(256)
        counter.set_quiet(True)
        stats = count(counter, list(enumerate(sent ^ wrong)))
        held += stats["ber_low"] <= 0.02 <= stats["ber_high"]
        naive += abs(stats["ber"] - 0.02) <= 1.96 * (0.02 * 0.98 / wrong.size)**0.5
    assert held >= 93 and naive < 50


def test_messages_are_few_and_the_last_is_whole(capfd):
    graph, counter = gr.top_block(), mccdma.error_counter(64, bursts=5010)
    graph.connect(mccdma.test_source(64, bursts=5000), counter)
    store = blocks.message_debug()
    graph.msg_connect(counter, "stats", store, "store")
    began = time.monotonic()
    run(graph)
    assert 1 <= store.num_messages() <= 1 + 10 * (time.monotonic() - began)
    assert pmt.to_python(store.get_message(store.num_messages() - 1)) == counter.stats()
    assert "10 missed and 0 bad of 5010 bursts" in capfd.readouterr().out


def test_an_input_without_marks_is_named():
    graph, counter = gr.top_block(), mccdma.error_counter(64)
    feed(graph, counter, np.zeros(100))
    run(graph)
    assert counter.stats()["ber"] is None and "no burst tag" in counter.summary()


def test_reset_and_the_message_before_a_silence():
    graph, counter = gr.top_block(), mccdma.error_counter(64, input="pdu")
    store = store_messages(graph, counter, "stats")

    def send(*sequences):
        for n in sequences:
            packet = pmt.cdr(pdu(np.packbits(payload(0, n, 64)).tolist()))
            counter._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(dict(sequence=n)), packet))

    def shown(**wanted):
        number = store.num_messages()
        return number and wanted.items() <= pmt.to_python(store.get_message(number - 1)).items()

    with running(graph):
        for junk in (pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.PMT_T)):
            counter._post(pmt.intern("pdus"), junk)
        send(1, 4)
        wait_until(lambda: shown(bursts=2, missed=2, bit_errors=0))
        counter._post(pmt.intern("reset"), pmt.PMT_T)
        wait_until(lambda: shown(bursts=0, missed=0))
        send(50, 52)
        wait_until(lambda: shown(bursts=2, missed=1))


def test_through_the_modem():
    settings, graph = mccdma.settings("fde"), gr.top_block()
    receiver, counter = mccdma.receiver(settings), mccdma.error_counter(800, 4, "pdu", bursts=21)
    graph.connect(mccdma.test_source(800, 4, 20, "packets"), mccdma.transmitter(settings, "tagged"),
                  receiver)
    graph.msg_connect(receiver, "pdus", counter, "pdus")
    run(graph)
    stats = counter.stats()
    assert [stats[key] for key in ("bursts", "missed", "bits", "ber")] == [20, 1, 16000, 0]


@pytest.mark.parametrize("make, arguments, cause", [
    (mccdma.test_source, dict(bits=0), "bits must be 1 to"),
    (mccdma.test_source, dict(bits=12, output="packets"), "multiple of 8"),
    (mccdma.test_source, dict(bits=8, seed=-1), "seed must be"),
    (mccdma.test_source, dict(bits=8, bursts=-1), "bursts must be"),
    (mccdma.error_counter, dict(bits=65544, input="pdu"), "bits must be 1 to 65536"),
    (mccdma.error_counter, dict(bits=8, input="soft"), "bits, llrs, pdu"),
    (mccdma.error_counter, dict(bits=8, user=-2), "user must be"),
])
def test_refusals(make, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make(**arguments)


def test_two_counters_may_have_one_label(capfd):
    counters = [mccdma.error_counter(8) for _ in range(2)]
    for counter in counters:
        counter.set_label("errors")
        graph = gr.top_block()
        graph.connect(mccdma.test_source(8, bursts=1), counter)
        run(graph)
    assert capfd.readouterr().out.count("errors: BER 0") == 2

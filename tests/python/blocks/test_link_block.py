# SPDX-License-Identifier: GPL-3.0-or-later
"""Link blocks, each in its own flowgraph, on radios that share a clock and go in step with them."""

import os
import queue

import numpy as np
import pmt
import pytest
from flowgraphs import gaussian, messages, store_messages, tag, wait_until
from gnuradio import gr, mccdma
from waiting import PATIENCE

RATE = 1e6
STEP = 12_000  # samples
TIMING = {"turnaround": 0.015, "turn": 0.05}
EPOCH = 1000  # the radios' time at the first sample
NOISE = 0.01 * gaussian(np.random.default_rng(1), 1 << 18)


class Source(gr.sync_block):
    def __init__(self):
        super().__init__("source", None, [np.complex64])
        self.steps, self.rest = queue.SimpleQueue(), []

    def work(self, _, outputs):
        if not len(self.rest):
            try:
                self.rest, stamp = self.steps.get(timeout=0.02)
            except queue.Empty:
                return 0
            if stamp is not None:
                self.add_item_tag(0, tag(self.nitems_written(0), "rx_time", EPOCH + stamp / RATE))
        count = min(len(self.rest), len(outputs[0]))
        outputs[0][:count], self.rest = self.rest[:count], self.rest[count:]
        return count


class Sink(gr.sync_block):
    """Keeps whole turns, as their tags by name and their samples."""

    def __init__(self):
        super().__init__("sink", [np.complex64], None)
        self.turns, self.pieces, self.tags = [], [], {}

    def work(self, inputs, _):
        self.pieces.append(inputs[0].copy())
        for each in self.get_tags_in_window(0, 0, len(inputs[0])):
            self.tags[str(each.key)] = each.offset, pmt.to_python(each.value)
        if "tx_eob" in self.tags:
            self.turns.append((self.tags, np.concatenate(self.pieces)))
            self.pieces, self.tags = [], {}
        return len(inputs[0])


class End:
    def __init__(self, role, stamped=True, **options):
        self.link = mccdma.link("fde", role, RATE, **TIMING, **options)
        self.link.set_quiet(True)
        self.source, self.sink, self.graph = Source(), Sink(), gr.top_block()
        self.graph.connect(self.source, self.link, self.sink)
        self.store = store_messages(self.graph, self.link, "pdus")
        self.stamped, self.first, self.due, self.aired = stamped, None, None, 0

    def post(self, payload, **metadata):
        data = pmt.init_u8vector(len(payload), list(payload))
        self.link._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(metadata), data))

    def hear(self, now, samples):
        if self.first is None:
            self.first = now
            self.graph.start()
        self.source.steps.put((samples, now if self.stamped and now != self.due else None))
        self.due = now + STEP

    def caught_up(self):
        stats = self.link.stats()
        return self.link.error() or (round(stats["seconds"] * RATE) == self.due - self.first
                                     and stats["turns"] == len(self.sink.turns))


class Air:
    def __init__(self):
        self.now, self.ends, self.made, self.turns = 0, [], [], []

    def add(self, role, **options):
        self.made.append(End(role, **options))
        self.ends.append(self.made[-1])
        return self.made[-1]

    def step(self):
        samples = NOISE[self.now % (len(NOISE) - STEP):][:STEP].copy()
        self.turns = [(start, turn) for start, turn in self.turns if start + len(turn) > self.now]
        for start, turn in self.turns:
            part = turn[max(self.now - start, 0):max(self.now + STEP - start, 0)]
            samples[max(start - self.now, 0):][:len(part)] += part
        for end in self.ends:
            end.hear(self.now, samples)
        self.now += STEP
        for end in self.ends:
            wait_until(end.caught_up)
            for tags, turn in end.sink.turns[end.aired:]:
                timed = tags.get("tx_time")
                start = round((sum(timed[1]) - EPOCH) * RATE) if timed else self.now + 3000
                self.turns.append((start, turn))
            end.aired = len(end.sink.turns)

    def until(self, condition, seconds=10):
        limit = self.now + seconds * RATE
        while not condition():
            assert self.now < limit, [end.link.stats() for end in self.ends]
            self.step()

    def finish(self):
        for end in self.ends:
            end.link.close_when_done()
        self.until(lambda: all(end.link.wait(0) for end in self.ends))
        return [end.link.wait(0) for end in self.ends]


@pytest.fixture
def air():
    made = Air()
    yield made
    for end in made.made:
        end.graph.stop()
    for end in made.made:
        end.graph.wait()


def random_file(path, size):
    path.write_bytes(np.random.default_rng(size).bytes(size))
    return path


def transfer(air, folder, size, **options):
    """A base that is part of the way through sending the file `a` to the file `b` of a station."""
    base, station = air.add("base", **options), air.add("station", **options)
    base.link.send_file(random_file(folder / "a", size))
    station.link.receive_file(folder / "b")
    air.until(lambda: base.link.stats()["sent_bytes"] > 0)
    assert station.link.stats()["received_bytes"] < size
    return base, station


@pytest.mark.parametrize("stamped, untimed", [(True, False), (False, False), (True, True)])
def test_files_go_both_ways_in_tagged_turns(air, tmp_path, stamped, untimed):
    ends = [air.add(role, stamped=stamped, untimed=untimed) for role in ("base", "station")]
    sizes = 20_000, 0 if untimed else 3000
    for k, end in enumerate(ends):
        end.link.send_file(random_file(tmp_path / f"from{k}", sizes[k]))
        end.link.receive_file(tmp_path / f"to{k}")
    assert ends[0].link.state() == "absent" and ends[0].link.stats()["receive_bytes"] is None
    assert air.finish() == ["closed", "closed"]
    for k, end in enumerate(ends):
        assert (tmp_path / f"to{k}").read_bytes() == (tmp_path / f"from{1 - k}").read_bytes()
        wanted = {"sent_bytes": sizes[k], "received_bytes": sizes[1 - k], "send_complete": 1,
                  "receive_complete": 1, "timed": stamped and not untimed, "unwanted": 0}
        assert {key: end.link.stats()[key] for key in wanted} == wanted
        first = 0
        for tags, turn in end.sink.turns:
            assert tags["packet_len"] == (first, len(turn)) and tags["tx_sob"] == (first, True)
            assert tags["tx_eob"] == (first + len(turn) - 1, True)
            assert ("tx_time" in tags) == wanted["timed"]
            first += len(turn)


def test_pdus_reach_their_station_in_order(air):
    base = air.add("base", stations=2)
    stations = [air.add("station", station=k) for k in range(2)]
    sent = [[bytes([k, n]) * (1 + 37 * n) for n in range(12)] + [bytes(8192)] for k in range(2)]
    for k in range(2):
        for payload in sent[k]:
            base.post(payload, station=k)
    air.until(lambda: stations[1].link.state() == "up")
    stations[1].post(b"packet", flow="ip")
    for payload, metadata in ((b"", {}), (bytes(8193), {}), (b"x", {"station": 2}),
                              (b"x", {"station": "one"}), (b"x", {"flow": "file"})):
        base.post(payload, **metadata)
    assert air.finish() == ["closed"] * 3
    for k, station in enumerate(stations):
        wait_until(lambda: station.store.num_messages() >= len(sent[k]))
        assert [bytes(data) for _, data in messages(station.store)] == sent[k]
    wait_until(base.store.num_messages)
    assert [(metadata, bytes(data)) for metadata, data in messages(base.store)] == [
        ({"station": 1, "flow": "ip"}, b"packet")]
    assert base.link.stats()["pdus_refused"] == 5


def test_turns_keep_their_time_after_a_gap(air, tmp_path):
    base, station = transfer(air, tmp_path, 30_000)
    air.ends.remove(station)
    for _ in range(8):
        air.step()
    air.ends.append(station)
    assert air.finish() == ["closed", "closed"]
    stats = station.link.stats()
    assert (stats["overflows"], stats["lost_samples"]) == (1, 8 * STEP)
    assert (tmp_path / "b").read_bytes() == (tmp_path / "a").read_bytes()


def test_a_restarted_receiver_gets_the_whole_file(air, tmp_path):
    base, station = transfer(air, tmp_path, 30_000)
    air.ends.remove(station)
    air.add("station").link.receive_file(tmp_path / "c")
    assert air.finish() == ["closed", "closed"]
    assert (tmp_path / "c").read_bytes() == (tmp_path / "a").read_bytes()
    assert (base.link.stats()["restarts"], base.link.stats()["sent_bytes"]) == (1, 30_000)


def test_a_restarted_sender_may_bring_another_file(air, tmp_path):
    base, _ = transfer(air, tmp_path, 30_000)
    air.ends.remove(base)
    air.add("base").link.send_file(random_file(tmp_path / "c", 5000))
    assert air.finish() == ["closed", "closed"]
    assert (tmp_path / "b").read_bytes() == (tmp_path / "c").read_bytes()


def test_a_gone_peer_leaves_a_partial_file(air, tmp_path):
    base, station = transfer(air, tmp_path, 100_000, timeout=0.5)
    air.ends.remove(base)
    assert air.finish() == ["gone"] and station.link.state() == "gone"
    assert station.link.partial_path() == str(tmp_path / "b.partial")
    count = station.link.stats()["received_bytes"]
    assert count >= base.link.stats()["sent_bytes"] and not (tmp_path / "b").exists()
    assert (tmp_path / "b.partial").read_bytes()[:count] == (tmp_path / "a").read_bytes()[:count]
    base.graph.stop()
    assert base.link.wait(PATIENCE) == "stopped"


def test_a_file_that_cannot_be_stored_is_not_acknowledged(air, tmp_path):
    base, station = air.add("base", timeout=0.5), air.add("station")
    base.link.send_file(random_file(tmp_path / "a", 100))
    (tmp_path / "folder").mkdir()
    station.link.receive_file(tmp_path / "folder/b")
    (tmp_path / "folder").rmdir()
    assert air.finish() == ["gone", "failed"]
    assert "folder/b" in station.link.error() and not base.link.stats()["send_complete"]


def test_a_file_that_will_not_come_is_not_awaited(air, tmp_path):
    air.add("base")
    station = air.add("station")
    station.link.receive_file(tmp_path / "b")
    assert air.finish() == ["closed", "closed"] and not station.link.stats()["receive_complete"]


@pytest.mark.parametrize("size", [10, 300000])
def test_a_file_that_the_peer_throws_away_is_not_complete(air, tmp_path, size):
    base = air.add("base")
    station = air.add("station")
    station.graph.msg_disconnect(station.link, "pdus", station.store, "store")
    base.link.send_file(random_file(tmp_path / "a", size))
    assert air.finish() == ["closed", "closed"]
    stats = base.link.stats()
    assert stats["file_refused"] and not stats["send_complete"] and stats["sent_bytes"] < 300000


def test_an_unread_pipe_does_not_hold_up_the_link(air, tmp_path):
    base, station = air.add("base"), air.add("station")
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    filling = os.write(writing, bytes(1 << 20))
    os.set_blocking(writing, True)
    base.link.send_file(random_file(tmp_path / "a", 3000))
    station.link.receive_file(f"/dev/fd/{writing}")
    os.close(writing)
    air.until(lambda: base.link.stats()["send_complete"])
    assert not station.link.stats()["receive_complete"]
    with open(reading, "rb") as pipe:
        assert pipe.read(filling + 3000)[filling:] == (tmp_path / "a").read_bytes()
    assert air.finish() == ["closed", "closed"] and station.link.stats()["receive_complete"]


def test_late_turns_are_counted(air):
    base = air.add("base")
    air.until(lambda: base.sink.turns)
    report = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"),
                          pmt.list1(pmt.intern("time_error")))
    for _ in range(3):  # one for each packet of the turn
        base.link._post(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), report))
    air.until(lambda: len(base.sink.turns) > 1)
    assert base.link.stats()["late_bursts"] == 1


def test_bad_arguments_are_named(tmp_path):
    for key, value in (("role", "master"), ("sample_rate", 0), ("station", 16), ("stations", 0),
                       ("turnaround", -1), ("timeout", float("nan"))):
        with pytest.raises(ValueError, match=key.replace("_", ".")):
            mccdma.link(**{"sending": "fde", "role": "base", "sample_rate": RATE, key: value})
    link = mccdma.link("mimo-sic", "station", RATE, receiving="fde", station=3)
    assert (link.input_signature().max_streams(), link.output_signature().max_streams()) == (1, 2)
    with pytest.raises(ValueError, match="station must be 3 to 3"):
        link.stats(0)
    with pytest.raises(OSError, match="missing"):
        link.send_file(tmp_path / "missing")
    link.receive_file(tmp_path / "b")
    with pytest.raises(ValueError, match="already has a file to receive"):
        link.receive_file(tmp_path / "c")
    assert link.wait(0.01) == ""

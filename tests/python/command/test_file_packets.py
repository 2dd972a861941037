# SPDX-License-Identifier: GPL-3.0-or-later
"""The two file blocks, against packets built here from docs/reference/files.md."""

import os
import random
import resource
import select
import zlib
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr, mccdma

DATA = random.Random(5).randbytes(20000)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def varint(value):
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + varint(value // 128)


def packets_of(data, size):
    head = b"\xf1" + zlib.crc32(data).to_bytes(4, "big") + varint(len(data)) + varint(size)
    return [head + varint(at // size) + data[at:at + size] for at in range(0, len(data), size)]


def run(source, sink):
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    return sink


def receive(packets, path="out", repeat=False):
    tags, offset = [], 0
    for packet in packets:
        tags.append(gr.python_to_tag(
            [offset, pmt.intern("packet_len"), pmt.from_long(len(packet)), pmt.PMT_F]))
        offset += len(packet)
    return run(blocks.vector_source_b(list(b"".join(packets)), repeat, 1, tags),
               mccdma.file_packet_sink(path, stop_when_complete=repeat))


def test_source_follows_the_format():
    Path("in").write_bytes(DATA)
    sink = run(mccdma.file_packet_source(Path("in"), 130), blocks.vector_sink_b())
    expected = packets_of(DATA, 130)
    assert bytes(sink.data()) == b"".join(expected)
    assert [pmt.to_long(tag.value) for tag in sink.tags()] == [len(p) for p in expected]


@pytest.mark.parametrize("changed", [DATA[:5000], b"x" + DATA[1:]], ids=len)
def test_file_that_changes_is_never_completed(changed):
    Path("in").write_bytes(DATA)
    source = mccdma.file_packet_source("in")
    Path("in").write_bytes(changed)
    assert not run(source, mccdma.file_packet_sink("out")).complete()
    assert "changed" in source.error() and not Path("out").exists()


def test_any_order_with_repeats_and_strangers():
    ours = packets_of(DATA, 100)
    rest = ours + ours[:50] + packets_of(DATA[::-1], 100) + packets_of(DATA, 200) + [b"hello"]
    random.Random(6).shuffle(rest)
    sink = receive(ours[7:8] + rest)
    assert os.listdir() == ["out"] and Path("out").read_bytes() == DATA
    counts = sink.stats()
    assert (counts["duplicates"], counts["other_file"], counts["foreign"]) == (51, 300, 1)


@pytest.mark.parametrize("seed", range(5))
def test_holes_are_exactly_what_was_lost(seed):
    packets = packets_of(DATA, 300)
    kept = random.Random(seed).sample(range(len(packets)), 40)
    holes = receive([packets[index] for index in kept]).holes()
    listed = [at for offset, length in holes for at in range(offset, offset + length)]
    assert listed == [at for at in range(len(DATA)) if at // 300 not in kept]
    assert all(a[0] + a[1] < b[0] for a, b in zip(holes, holes[1:]))


def test_wrong_crc_stays_partial():
    packets = packets_of(DATA, 1000)
    packets[3] = packets[3][:-4] + b"oops"
    sink = receive(packets)
    assert not sink.complete() and sink.holes() == []
    assert os.listdir() == ["out.partial"]


def test_sink_can_end_an_endless_flowgraph():
    assert receive(packets_of(DATA, 1000), repeat=True).complete()


def test_replacing_a_file_keeps_its_link_and_mode():
    Path("real").touch(0o600)
    Path("out").symlink_to("real")
    receive(packets_of(DATA, 1000))
    assert Path("out").is_symlink() and Path("real").read_bytes() == DATA
    assert Path("real").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("passes", [3, 0])
def test_passes_repeat_the_packets(passes):
    Path("in").write_bytes(DATA)
    expected = b"".join(packets_of(DATA, 900)) * (passes or 5)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(mccdma.file_packet_source("in", 900, passes=passes),
                  blocks.head(1, len(expected) + passes), sink)
    graph.run()
    assert bytes(sink.data()) == expected


def claim(size, index=0):
    return b"\xf1\0\0\0\0" + varint(size) + varint(100) + varint(index) + bytes(100)


def test_claim_beyond_the_limit_is_foreign():
    sink = receive([claim(2**36 + 1), claim(2**63), claim(1000, 10), *packets_of(DATA, 1000)])
    assert sink.complete() and sink.stats()["foreign"] == 3


def test_scattered_packets_of_a_large_claim_take_little_room():
    sink = receive([claim(10**8, index) for index in range(0, 10**6, 10**4)])
    assert len(sink.holes()) == 100 and os.stat("out.partial").st_blocks * 512 < 10**7


def test_file_size_limit_leaves_no_partial_file():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**27, limits[1]))
    try:
        sink = receive([claim(2**28)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "out: File too large" in sink.error() and os.listdir() == []


def test_sink_answers_while_its_pipe_is_not_read():
    data = DATA * 10  # more than a pipe holds
    Path("in").write_bytes(data)
    reader, writer = os.pipe()
    graph, sink = gr.top_block(), mccdma.file_packet_sink(f"/dev/fd/{writer}")
    os.close(writer)
    graph.connect(mccdma.file_packet_source("in"), sink)
    graph.start()
    with open(reader, "rb") as pipe:
        assert select.select([pipe], [], [], 60)[0]
        assert sink.stats()["packets_missing"] == 0 and not sink.complete()
        assert pipe.read() == data
    graph.wait()
    assert sink.complete()

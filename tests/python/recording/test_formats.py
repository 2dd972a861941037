# SPDX-License-Identifier: GPL-3.0-or-later
"""The recording blocks, against files that NumPy, wave, tarfile and GNU Radio make or read."""

import io
import json
import os
import struct
import tarfile
import threading
import wave
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mccdma

DATATYPES = ["ci8", "cu8"] + [f"c{kind}_{order}" for order in ("le", "be")
                              for kind in ("f32", "f64", "i32", "i16", "u32", "u16")]
RAMP = (np.arange(1000) * (1 - 2j) / 4096).astype("<c8")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def play(source, limit=10**7):
    """The samples by channel, and the first channel's tags as {(offset, key): value}."""
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(source.channels)]
    for channel, sink in enumerate(sinks):
        graph.connect((source, channel), blocks.head(8, limit), sink)
    graph.run()
    tags = {(tag.offset, str(tag.key)): pmt.to_python(tag.value) for tag in sinks[0].tags()}
    return np.array([sink.data() for sink in sinks]), tags


def samples_of(name, *arguments, **options):
    return play(mccdma.recording_source(name, *arguments, **options))[0]


def tagged(samples, tags):
    def value_of(value):
        if isinstance(value, tuple):
            return pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        return pmt.to_pmt(value)
    return blocks.vector_source_c(samples, tags=[
        gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value_of(value),
                          "srcid": pmt.PMT_F}) for (offset, key), value in tags.items()])


def record(sink, channels, tags={}):
    graph = gr.top_block()
    for channel, samples in enumerate(channels):
        graph.connect(tagged(samples, tags), (sink, channel))
    graph.run()


def metadata(captures=(), datatype="cf32_le", **keys):
    header = {f"core:{key}": value for key, value in {"datatype": datatype, **keys}.items()}
    return json.dumps({"global": header, "annotations": [], "captures": [
        {f"core:{key}": value for key, value in capture.items()} for capture in captures]})


def write_pair(data, *arguments, **keys):
    Path("r.sigmf-data").write_bytes(bytes(data))
    Path("r.sigmf-meta").write_text(metadata(*arguments, **keys))


def dtype_of(datatype):
    bits = int(datatype[2:].split("_")[0])
    return np.dtype(f"{'>' if datatype.endswith('be') else '<'}{datatype[1]}{bits // 8}")


def random_parts(dtype, channels):
    """Stored numbers by sample, channel and part, and the samples that they stand for."""
    rng, shape = np.random.default_rng(1), (3001, channels, 2)
    if dtype.kind == "f":
        parts = values = rng.uniform(-1, 1, shape).astype(dtype)
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        parts = rng.integers(low, high + 1, shape).astype(dtype)
        parts[0] = low, high
        values = (parts - (high / 2 if dtype.kind == "u" else 0.0)) / 2 ** (8 * dtype.itemsize - 1)
    return parts, (values @ [1, 1j]).T


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("datatype", DATATYPES)
def test_datatypes_are_read_and_written(datatype, channels):
    parts, expected = random_parts(dtype_of(datatype), channels)
    write_pair(parts.tobytes() + b"x", datatype=datatype, num_channels=channels)
    np.testing.assert_allclose(play(mccdma.sigmf_source("r"))[0], expected, rtol=0, atol=1e-7)
    record(mccdma.sigmf_sink("w", channels, datatype=datatype), expected)
    written = np.fromfile("w.sigmf-data", parts.dtype).astype(float)
    np.testing.assert_allclose(written, parts.ravel(), rtol=1e-7 * (parts.itemsize > 2),
                               atol=128 * (datatype[1:4] == "u32"))


def test_integers_saturate():
    wild = np.array([2 - 2j, complex(np.inf, np.nan)], "c8")
    packed = mccdma.mccdma_python.pack_samples("ci8", [wild])
    assert struct.unpack("4b", packed) == (127, -128, 127, 0)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("datatype", ["ci8", "ci16_le", "ci16_be", "ci32_le"])
def test_integers_round_alike_with_and_without_volk(datatype, channels):
    kind = np.dtype(dtype_of(datatype))
    full = -float(np.iinfo(kind).min)
    parts = np.r_[np.arange(-150, 150) / 4 / full, np.linspace(-1.5, 1.5, 70), np.inf, -np.inf,
                  1e30, -1e30, 1, -1].astype("f4")
    packed = mccdma.mccdma_python.pack_samples(datatype, [parts.view("c8")] * channels)
    expected = np.clip(np.rint(parts.astype("f8") * full), -full, full - 1)
    assert np.array_equal(np.frombuffer(packed, kind).reshape(-1, channels, 2)[:, 0].flat, expected)


@pytest.mark.parametrize("name, datatype", [
    ("a.CS16", "ci16_le"), ("a.cs8", "ci8"), ("a.cu8", "cu8"), ("a.cfile", "cf32_le")])
def test_raw_by_extension(name, datatype):
    parts, expected = random_parts(dtype_of(datatype), 2)
    parts.tofile(name)
    np.testing.assert_allclose(samples_of(name, channels=2), expected, atol=1e-7)


def test_pipe_that_splits_samples():
    def feed():
        with open("pipe", "wb", 0) as pipe:
            for start in range(0, RAMP.nbytes, 13):
                pipe.write(RAMP.tobytes()[start:start + 13])
                os.sched_yield()
    os.mkfifo("pipe")
    threading.Thread(target=feed, daemon=True).start()
    assert (samples_of("pipe", "cf32") == RAMP).all()


def test_repeat():
    write_pair(b"head" + RAMP.tobytes() + b"x", [{"sample_start": 0, "header_bytes": 4}])
    assert (play(mccdma.sigmf_source("r", repeat=True), 3000)[0] == np.tile(RAMP, 3)).all()
    write_pair(b"")
    assert samples_of("r", repeat=True).size == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_dataset_with_headers_and_trailer(encoding):
    Path("d").mkdir()
    Path("d/x.bin").write_bytes(b"abc" + bytes(RAMP[:10]) + b"defgh" + bytes(RAMP[10:]) + bytes(17))
    Path("d/r.sigmf-meta").write_text(encoding=encoding, data=metadata(
        [{"sample_start": 0, "header_bytes": 3}, {"sample_start": 10, "header_bytes": 5}],
        dataset="x.bin", trailing_bytes=17, unknown=[{}]))
    assert (samples_of("d/r") == RAMP).all()


def write_archive(members):
    with tarfile.open("a.sigmf", "w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


@pytest.mark.parametrize("name", ["a", "a.sigmf"])
def test_archive_is_read_in_place(name):
    write_archive({"./x/y.sigmf-data": bytes(RAMP), "x/._y.sigmf-meta": b"\0",
                   "x/y.sigmf-meta": metadata().encode()})
    assert (samples_of(name) == RAMP).all()
    assert os.listdir() == ["a.sigmf"]


@pytest.mark.parametrize("members, cause", [
    ({"y.sigmf-meta": metadata(dataset="outside")}, "data file outside is missing"),
    ({"y.sigmf-meta": metadata(dataset="../outside")}, "without a folder"),
    ({"y.sigmf-meta": "", "z.sigmf-meta": ""}, "holds 2"),
    ({"y": ""}, "not a SigMF archive"),
])
def test_bad_archives(members, cause):
    RAMP.tofile("outside")
    write_archive({name: text.encode() for name, text in members.items()})
    with pytest.raises(ValueError, match=cause):
        mccdma.sigmf_source("a")


@pytest.mark.parametrize("keys, cause", [
    ({"datatype": "ri16_le"}, "real-valued"), ({"datatype": "cf32"}, "_le or _be"),
    ({"dataset": "gone"}, "gone is missing"), ({"metadata_only": True}, "without samples"),
    ({"sample_rate": "fast"}, "core:sample_rate"), ({"trailing_bytes": -1}, "trailing_bytes")])
def test_bad_metadata(keys, cause):
    write_pair(RAMP, **keys)
    with pytest.raises(ValueError, match=cause):
        mccdma.sigmf_source("r")


GAPS = {(0, "rx_time"): (1700000000, 0.25), (0, "rx_rate"): 1e6, (0, "rx_freq"): 915e6,
        (300, "rx_time"): (1700000001, 0.123456789), (300, "rx_rate"): 1e6, (300, "rx_freq"): 915e6,
        (700, "rx_rate"): 1e6, (700, "rx_freq"): 433e6}


@pytest.mark.parametrize("name", ["w", "w.sigmf"])
def test_gaps_survive_and_the_sink_can_run_again(name):
    sink = mccdma.sigmf_sink(name, 2, settings=mccdma.settings())
    record(sink, [RAMP, -RAMP], GAPS)
    assert (samples_of("w") == [RAMP, -RAMP]).all()
    record(sink, [RAMP[:7], RAMP[:7]], {(2, "burst"): 1, (3, "rx_time"): "junk"})
    samples, tags = play(mccdma.sigmf_source("w"))
    assert tags == GAPS and (samples[0] == np.append(RAMP, RAMP[:7])).all()
    if name == "w.sigmf":
        with tarfile.open(name) as archive:
            assert archive.extractfile("w/w.sigmf-data").read() == samples.T.astype("<c8").tobytes()
            meta = json.load(archive.extractfile("w/w.sigmf-meta"))
        assert meta["global"]["core:sample_rate"] == 2 * meta["global"]["mccdma:chip_rate"] == 1e6
        assert [c["core:frequency"] for c in meta["captures"][:3]] == [915e6, 915e6, 433e6]


def test_sink_without_samples_keeps_the_old_recording():
    write_pair(RAMP)
    record(mccdma.sigmf_sink("r"), [[]])
    assert (samples_of("r") == RAMP).all()


def test_times_of_other_recorders():
    write_pair(RAMP, sample_rate=1024, captures=[
        {"sample_start": 0, "datetime": "1970-01-02T00:00:00.5Z", "global_index": 10},
        {"sample_start": 256, "global_index": 10 + 1024},
        {"sample_start": 300, "datetime": "1970-01-02T00:00:01.5Z"},  # no gap, to one digit
        {"sample_start": 400, "datetime": "1970-01-02T00:01:00Z"}])
    tags = play(mccdma.sigmf_source("r"))[1]
    assert {at: value for (at, key), value in tags.items() if key == "rx_time"} == {
        0: (86400, 0.5), 256: (86401, 0.5), 400: (86460, 0.0)}


def write_wav(frames, width, channels=2):
    with wave.open("a.wav", "wb") as file:
        file.setparams((channels, width, 48000, 0, "NONE", ""))
        file.writeframes(frames)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_from_the_wave_module(width):
    full = 2 ** (8 * width - 1)
    parts = np.random.default_rng(width).integers(-full, full, (999, 2))
    stored = (parts + 128 * (width == 1)).astype("<i4").view("u1").reshape(-1, 4)[:, :width]
    write_wav(stored.tobytes(), width)
    samples, tags = play(mccdma.recording_source("a.wav"))
    np.testing.assert_allclose(samples[0], parts @ [1, 1j] / full, atol=1e-7)
    assert tags == {(0, "rx_rate"): 48000}


@pytest.mark.parametrize("magic, size, after", [
    (b"RIFF", 8000, b"LIST\x08\0\0\0INFOabcd"), (b"RF64", 2**32 - 1, b"id3 \x08\0\0\0abcdefgh"),
    (b"RIFF", 0, b""), (b"RIFF", 800, b""), (b"RIFF", 2**31, b"cut"), (b"RIFF", 2**32 - 1, b"")])
def test_extensible_float_wav_with_any_size_field(magic, size, after):
    def chunk(name, content):
        return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)
    layout = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 48000, 384000, 8, 32, 22, 32, 3, 3)
    Path("a").write_bytes(
        magic + bytes(4) + b"WAVE"
        + chunk(b"ds64", struct.pack("<QQQI", 0, 8000, 1000, 0)) * (magic == b"RF64")
        + chunk(b"JUNK", b"odd") + chunk(b"fmt ", layout)
        + chunk(b"auxi", struct.pack("<HH28xI", 2020, 5, 7100000))
        + b"data" + struct.pack("<I", size) + bytes(RAMP) + after)
    samples, tags = play(mccdma.recording_source("a"))
    assert (samples == RAMP).all() and tags[0, "rx_freq"] == 7.1e6


def test_mono_wav_is_named():
    write_wav(bytes(100), 2, channels=1)
    with pytest.raises(ValueError, match="real-valued"):
        mccdma.recording_source("a.wav")


def meta_sink(detached, item=8, is_complex=True):
    return blocks.file_meta_sink(item, "m.cfile", 1e6, 1, blocks.GR_FILE_FLOAT, is_complex, 128,
                                 pmt.make_dict(), detached)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta(detached):
    sink = meta_sink(detached)
    record(sink, [RAMP], GAPS)
    killed = Path("m.cfile.hdr" if detached else "m.cfile").read_bytes()
    sink.close()
    samples, tags = play(mccdma.recording_source("m.cfile.hdr" if detached else "m.cfile"))
    assert (samples == RAMP).all() and tags == GAPS
    Path("m.cfile.hdr" if detached else "m.cfile").write_bytes(killed)  # the last size is still 0
    samples = samples_of("m.cfile")[0]
    assert len(samples) > 900 and (samples == RAMP[:len(samples)]).all()


def test_real_file_meta_is_named():
    meta_sink(False, 4, False).close()
    with pytest.raises(ValueError, match="real-valued"):
        mccdma.recording_source("m.cfile")


@pytest.mark.parametrize("rate", [0.31e6, 1.000003e6, 1.024e6, 2e6, 2.4e6, 61.44e6 / np.pi, 130e6])
def test_resampled_tone_is_pure_on_frequency_and_whole(rate):
    time = np.arange(int(rate * 0.01)) / rate
    tone = 0.37 * min(rate, 1e6)
    alias = np.exp(2j * np.pi * 0.7e6 * time) * (rate > 1.5e6)
    write_pair((np.exp(2j * np.pi * tone * time) + alias).astype("<c8"), sample_rate=rate)
    [samples], tags = play(mccdma.sigmf_source("r", sample_rate=1e6))
    assert tags == {(0, "rx_rate"): 1e6}
    assert np.abs(samples[-1]) < 1e-4 and np.sum(np.abs(samples) > 0.5) >= 9995
    index = np.arange(200, 9800)
    level = samples[index] * np.exp(-2j * np.pi * tone * 1e-6 * index)
    slope = np.polyfit(index, np.unwrap(np.angle(level)), 1)[0]
    assert abs(slope) / (2 * np.pi * tone * 1e-6) < 1e-7
    assert np.abs(level / level.mean() - 1).max() < 2e-3 and abs(abs(level.mean()) - 1) < 2e-3


def test_frequency_is_followed_through_a_retune():
    offsets = np.repeat([0.1, -0.25], 500)
    write_pair(np.exp(2j * np.pi * offsets * np.arange(1000)).astype("<c8"), sample_rate=1e6,
               captures=[{"sample_start": 0, "frequency": 99.9e6},
                         {"sample_start": 500, "frequency": 100.25e6}])
    [samples] = samples_of("r", frequency=100e6)
    assert np.abs(np.delete(np.diff(samples), 499)).max() < 1e-4
    with pytest.raises(ValueError, match="reaches only 500000 Hz"):
        mccdma.sigmf_source("r", frequency=101e6)

# SPDX-License-Identifier: GPL-3.0-or-later
"""One transfer, saved as other programs save it. The command runs in this process, for speed."""

import argparse
import json
import re
import struct
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mccdma
from gnuradio.mccdma import cli, recording
from gnuradio.mccdma.cli import options
from gnuradio.mccdma.recording.likely_format import likely_format

RATE = 1_000_000
SENT = np.random.default_rng(1).bytes(3000)
TUNED = ("--chip-rate", "500k", "--freq", "433.92M")
EXTENSION = Path(__file__).parents[3] / "docs/reference/mccdma.sigmf-ext.md"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    args = cli.parse(list(map(str, words)), {})
    return args.run(args)


def received(*words):
    result = command("rx", *words, "-o", "out")
    assert result.complete and Path("out").read_bytes() == SENT, result.warnings
    assert result.fields["overflows"] == 0
    return result


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    (folder / "in").write_bytes(SENT)
    command("tx", folder / "in", "-o", folder / "x.cf32")
    x = np.pad(np.fromfile(folder / "x.cf32", "c8"), (2000, 2000))
    x = np.pad(x, (0, -len(x) % 5120))
    return (x + 0.003 * np.random.default_rng(1).normal(size=2 * len(x)).view(complex)).astype("c8")


def faster(x, ratio, hertz=0):
    low, high = np.split(np.fft.fft(x), 2)
    y = np.fft.ifft(np.r_[low, np.zeros(round(len(x) * (ratio - 1))), high]) * ratio
    return (y * np.exp(2j * np.pi * hertz / ratio / RATE * np.arange(len(y)))).astype("c8")


def stored(x, format):
    dtype, scale, zero = {"cf32": ("<f4", 1, 0), "cs16": ("<i2", 2**15, 0), "cs8": ("i1", 128, 0),
                          "cu8": ("u1", 128, 127.5)}[format]
    parts = x.astype("c8").view("f4") * scale + zero
    if format != "cf32":
        parts = parts.round().clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    return parts.astype(dtype).tobytes()


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def wav(rate, *chunks):
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16))
    return chunk(b"RIFF", b"WAVE" + layout + b"".join(chunks))


def kiwi(rate, data, size=2048):
    return wav(rate, *(chunk(b"kiwi", bytes(10)) + chunk(b"data", data[at:at + size])
                       for at in range(0, len(data), size)))


def sigmf(x, captures, **header):
    Path("r.sigmf-data").write_bytes(stored(x, "cf32"))
    Path("r.sigmf-meta").write_text(json.dumps({
        "global": {"core:datatype": "cf32_le", **header}, "captures": captures}))
    return "r"


def time_tags(seconds, source=None):
    return [gr.python_to_tag((at, pmt.intern("rx_time"), pmt.make_tuple(
        pmt.from_uint64(5), pmt.from_double(time)), pmt.intern(source) if source else pmt.PMT_F))
        for at, time in seconds.items()]


def jittering(x):
    rng = np.random.default_rng(1)
    return {at: at / RATE + rng.uniform(0, 40e-6) for at in range(0, len(x), 2048)}


def run(source, sink):
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    return sink


def played(*arguments, **keywords):
    sink = run(mccdma.recording_source(*arguments, **keywords), blocks.vector_sink_c())
    return np.array(sink.data()), sink.tags()


def file_meta(source, item, kind, rate=RATE, relative=1, segment=10**6, is_complex=True):
    run(source, blocks.file_meta_sink(item, "m.dat", rate, relative, kind, is_complex, segment,
                                      pmt.make_dict(), False)).close()
    return "m.dat"


@pytest.mark.parametrize("size, cut", [(2048, 0), (2048, 100), (2048, 2048 + 12), (1002, 0)])
def test_every_data_chunk_of_a_wav_is_read(clean, size, cut):
    data = stored(clean, "cs16")
    whole = kiwi(RATE, data, size)
    Path("k.wav").write_bytes(whole[:len(whole) - cut])
    expected = np.frombuffer(data, "<i2").astype(float).view(complex) / 2**15
    assert np.array_equal(played("k.wav")[0], expected[:len(expected) - min(cut, 2048) // 4])
    assert received("k.wav").warnings == []


def test_what_follows_a_wav_is_not_dropped_in_silence():
    Path("two.wav").write_bytes(2 * wav(RATE, chunk(b"data", bytes(400))))
    [warning] = recording.find("two.wav").warnings
    assert "ignored the last 444 bytes" in warning


def test_inspect_searches_across_chunks(clean):
    Path("k.wav").write_bytes(kiwi(2 * RATE, stored(faster(clean, 2), "cs16")))
    assert command("inspect", "k.wav").fields["suggestion"]["options"] == ["--set", "sps=4"]


def test_sigmf_stamped_by_a_host(clean):
    received(sigmf(clean, [
        {"core:sample_start": at, "core:datetime": f"2026-01-01T00:00:{time:09.6f}Z"}
        for at, time in jittering(clean).items()], **{"core:sample_rate": RATE}))


@pytest.mark.parametrize("text", ["00:00:09Z", "01:30:09+01:30", "01:30:09+0130"])
def test_time_zones(text):
    name = sigmf(np.ones(9), [{"core:sample_start": 0, "core:datetime": f"1970-01-01T{text}"}])
    assert recording.find(name).stretches[0].capture.time == 9


def test_file_meta_stamped_by_a_host(clean):
    source = blocks.vector_source_c(clean, tags=time_tags(jittering(clean)))
    assert received(file_meta(source, 8, blocks.GR_FILE_FLOAT)).warnings == []


@pytest.mark.parametrize("segment", [5000, 40000])
def test_file_meta_behind_a_decimator(clean, segment):
    name = file_meta(blocks.vector_source_c(clean), 8, blocks.GR_FILE_FLOAT, 2 * RATE, 0.5, segment)
    assert received(name, "--chip-rate", "500k").warnings == [
        "took a rate of 1 MS/s from the times in the file's headers"]


def test_a_real_gap_in_file_meta_is_no_decimator(clean):
    source = blocks.vector_source_c(clean, tags=time_tags({0: 0, 1000: 2000 / RATE}))
    result = command("rx", file_meta(source, 8, blocks.GR_FILE_FLOAT), "--chip-rate", "500k")
    assert (result.complete, result.fields["overflows"], result.fields["lost_samples"]) == (
        True, 1, 1000)


@pytest.mark.parametrize("segment, is_complex", [(10000, True), (9999, True), (10000, False)])
def test_file_meta_of_interleaved_shorts(clean, segment, is_complex):
    source = blocks.vector_source_s(np.frombuffer(stored(clean, "cs16"), "<i2").tolist())
    name = file_meta(source, 2, blocks.GR_FILE_SHORT, segment=segment, is_complex=is_complex)
    assert len(received(name, "--chip-rate", "500k").warnings) == (not is_complex)


@pytest.mark.parametrize("name, frequency, rate", [
    ("gqrx_20260101_120000_433620000_2400000_fc.raw", 433.62e6, 2.4e6),
    ("g001_433.62M_2400k.cu8", 433.62e6, 2.4e6), ("g001_868M_250k (copy).CU8", 868e6, 250e3),
    ("baseband_433620000Hz_12-00-00_01-01-2026.cs16", 433.62e6, None),
    ("SDRSharp_20260101_120000Z_433620kHz_IQ.cs16", 433.62e6, None),
    ("a-2.45GHz-2.048Msps.cs8", 2.45e9, 2.048e6), ("burst_500k.cf32", None, None),
    ("burst_4sps_50Hz.cf32", None, None), ("915MHz_bw_2MHz.cf32", None, None),
    ("1MHz/a.cf32", None, None), ("x1_0M_0k.cu8", 0, None)])
def test_what_a_name_tells(name, frequency, rate):
    found = recording.find(name, "cf32")
    assert (found.frequency, found.sample_rate) == (frequency, rate)


@pytest.mark.parametrize("name, format", [
    ("gqrx_20260101_120000_433620000_2400000_fc.raw", "cf32"), ("g001_433.62M_2400k.cu8", "cu8")])
def test_a_name_is_used_and_said(clean, name, format, capfd):
    Path(name).write_bytes(stored(faster(clean, 2.4, 300e3), format))
    said = "took a centre frequency of 433.62 MHz and a rate of 2.4 MS/s from the file's name"
    assert received(name, *TUNED).warnings == [said]
    assert command("inspect", name, *TUNED).warnings == [said]
    assert said in command("sound", name, "--chip-rate", "500k", "--shift", "-300k").warnings
    assert mccdma.recording_source(name).sample_rate == 2.4e6
    assert said in "".join(capfd.readouterr())


def test_options_overrule_a_name(clean):
    Path("g001_100M_250k.cu8").write_bytes(stored(faster(clean, 2.4, 300e3), "cu8"))
    assert received("g001_100M_250k.cu8", *TUNED, "--recording-rate", "2.4M",
                    "--recording-freq", "433.62MHz").warnings == []


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="433620000"/></SDR-XML-Root>'


@pytest.mark.parametrize("name, auxi", [
    ("baseband_433620000Hz_12-00-00_01-01-2026.wav", b""), ("1MHz.wav", XML.encode()),
    ("a.wav", XML.encode("utf-16")), ("a.wav", struct.pack("<HH28xI", 2026, 1, 433620000))])
def test_centre_frequency_of_a_wav(clean, name, auxi):
    data = chunk(b"data", stored(faster(clean, 2.4, 300e3), "cs16"))
    Path(name).write_bytes(wav(2_400_000, data, chunk(b"auxi", auxi)))
    assert received(name, *TUNED).warnings == [
        f"took a centre frequency of 433.62 MHz from the file's {'auxi chunk' if auxi else 'name'}"]


@pytest.mark.parametrize("stale", [0, 48000])
def test_sdrangel_gives_the_rate_in_its_captures(clean, stale):
    name = sigmf(faster(clean, 2.4, 300e3), [
        {"core:sample_start": 0, "core:frequency": 433.62e6, "sdrangel:sample_rate": 2400000}],
        **{"core:sample_rate": stale})
    assert received(name, *TUNED).warnings == ["took a rate of 2.4 MS/s from the first capture"]


def test_every_number_may_have_a_suffix():
    for text, value in {"2.4M": 2.4e6, "-300k": -3e5, "1.001K": 1001, " 1e3 ": 1000}.items():
        assert options.ranged(float, -1e9, 1e9)(text) == value
        assert options.hertz(-1e9, 1e9)(text + "Hz") == value
        assert repr(options.ranged(int, -10**9, 10**9)(text)) == repr(int(value))
    assert options.ranged(int, 0, 2**64)(str(2**64 - 1)) == 2**64 - 1
    for text in ("", "k", "2.4m", "1,5k", "nan", "snan", "inf", "1e999999999M", "1.5", "1kk"):
        with pytest.raises(argparse.ArgumentTypeError):
            options.ranged(int, 0, 10**9)(text)
    args = cli.parse("per --at -0.001k:0 --draws 1k --seed 2k --packet-bytes 1k".split(), {})
    assert (args.at, args.draws, args.seed, args.packet_bytes) == ([-1, 0], 1000, 2000, 1000)


@pytest.mark.parametrize("ratio, hertz, words", [
    (4, 700e3, ("--recording-rate", "4M", "--chip-rate", "500k")),
    (1.5, -650e3, ("--set", "sps=3")),
    (2.4, 700e3, ("--recording-rate", "2.4M", "--chip-rate", "500k", "--set", "sps=4"))])
def test_a_neighbour_60_db_stronger_is_stopped(clean, ratio, hertz, words):
    x = faster(clean, ratio)
    neighbour = np.exp(2j * np.pi * hertz / ratio / RATE * np.arange(len(x)))
    Path("x.cf32").write_bytes(stored(1e-3 * x + x.std() * neighbour, "cf32"))
    received("x.cf32", *words)


@pytest.mark.parametrize("format", ["cs8", "cu8", "cs16", "cf32"])
def test_the_filter_hides_no_clipping(clean, format):
    x = faster(clean, 2)
    parts = (2 * x / x.std()).astype("c8").view("f4").clip(-1, 1)
    Path(f"x.{format}").write_bytes(stored(parts.view("c8"), format))
    assert command("rx", f"x.{format}", "--set", "sps=4").fields["clipped"] > len(x) / 2


def test_the_passband_moves_neither_samples_nor_tags(clean):
    x = faster(clean, 4)
    name = sigmf(x, [{"core:sample_start": at, "core:global_index": 2 * at} for at in (0, 9000)],
                 **{"core:sample_rate": RATE})
    samples, tags = played(name, passband=0.25)
    np.testing.assert_allclose(samples, x, atol=0.003)
    assert [tag.offset for tag in tags if str(tag.key) == "rx_time"] == [0, 9000]


@pytest.mark.parametrize("level", [0.05, 1])
@pytest.mark.parametrize("actual", recording.raw.DATATYPES)
def test_the_likely_format(clean, actual, level):
    Path("x").write_bytes(stored(level * clean, actual))
    for given in recording.raw.DATATYPES:
        assert likely_format(recording.find("x", given)) == (None if given == actual else actual)


@pytest.mark.parametrize("format", ["cs16", "cs8", "cu8"])
@pytest.mark.parametrize("level", [0, 5, 100])
def test_silence_and_real_clipping_are_no_wrong_format(clean, format, level):
    Path("x").write_bytes(stored(level * clean, format))
    assert likely_format(recording.find("x", format)) is None


@pytest.mark.parametrize("subcommand", ["rx", "inspect", "sound"])
def test_a_wrong_format_is_named(clean, subcommand):
    Path("x.cs8").write_bytes(stored(clean, "cu8"))
    result = command(subcommand, "x.cs8")
    said = "\n".join(result.summary + result.warnings)
    assert "look like cu8, but were read as cs8; give --format cu8" in said
    assert "clipping" not in said and result.fields.get("cause", "wrong_format") == "wrong_format"


def test_a_missing_global_index_is_the_sample_start(clean):
    captures = [{"core:sample_start": 0}, {"core:sample_start": 500},
                {"core:sample_start": 1000, "core:global_index": 1007}]
    fields = command("rx", sigmf(clean, captures, **{"core:sample_rate": RATE})).fields
    assert (fields["packets_ok"], fields["overflows"], fields["lost_samples"]) == (3, 1, 7)


def recorded(x, tags):
    run(blocks.vector_source_c(x, tags=tags),
        mccdma.sigmf_sink("w", sample_rate=RATE, settings=mccdma.settings()))
    return json.loads(Path("w.sigmf-meta").read_text())


@pytest.mark.parametrize("source, lost", [("usrp_source1", 7), (None, 3000)])
def test_gaps_are_written_as_a_global_index(clean, source, lost):
    tags = time_tags({0: 0, 1000: (1000 + lost) / RATE}, source)
    meta = recorded(clean, tags + [gr.python_to_tag(
        (1500, pmt.intern("rx_freq"), pmt.from_double(1e9), pmt.PMT_F))])
    assert [each.get("core:global_index") for each in meta["captures"]] == [
        None, 1000 + lost, 1500 + lost]
    for left_out in (None, "core:global_index", "mccdma:time"):
        captures = [{key: value for key, value in each.items() if key != left_out}
                    for each in meta["captures"]]
        Path("w.sigmf-meta").write_text(json.dumps({**meta, "captures": captures}))
        fields = command("rx", "w").fields
        assert (fields["overflows"], fields["lost_samples"]) == (1, lost)


def test_a_first_time_that_comes_late_is_no_gap(clean):
    recorded(clean, time_tags({500: 60, 1000: 60 + 507 / RATE}, "usrp_source1"))
    fields = command("rx", "w").fields
    assert (fields["overflows"], fields["lost_samples"]) == (1, 7)


def test_jitter_is_not_written_as_gaps(clean):
    assert "core:global_index" not in str(recorded(clean, time_tags(jittering(clean))))
    received("w")


def test_the_extension_describes_what_is_written(clean):
    rate = gr.python_to_tag((900, pmt.intern("rx_rate"), pmt.from_double(2e6), pmt.PMT_F))
    metas = [recorded(clean, time_tags({0: 0}) + [rate])]
    Path("in").write_bytes(SENT)
    command("tx", "in", "-o", "t")
    command("inspect", "t", "--annotate")
    metas.append(json.loads(Path("t.sigmf-meta").read_text()))

    kinds = {dict: "object", int: "integer", float: "number", str: "string"}
    written = {(part, key, kinds[type(value)]) for meta in metas for part in meta
               for entries in ([meta[part]] if part == "global" else meta[part])
               for key, value in entries.items() if not key.startswith("core:")}
    title, *sections = EXTENSION.read_text().split("\n## ")
    assert written == {(section.split()[0].lower(), *row) for section in sections
                       for row in re.findall(r"^\| `(\S+)` \| (\w+) \|", section, re.M)}
    assert all(f"`{key}`" in sections[1] for key in metas[0]["captures"][0]["mccdma:time"])
    [extension] = metas[0]["global"]["core:extensions"]
    assert f"`{extension['name']}` SigMF extension, version {extension['version']}" in title

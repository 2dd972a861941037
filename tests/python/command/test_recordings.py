# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import random
import signal
import wave
from pathlib import Path

import numpy as np
import pytest
from waiting import PATIENCE, wait_until

DATA, META = Path("rec.sigmf-data"), Path("rec.sigmf-meta")


def samples():
    return np.fromfile(DATA, "<c8")


def bursts():
    return [slice(a["core:sample_start"], a["core:sample_start"] + a["core:sample_count"])
            for a in json.loads(META.read_text())["annotations"]]


def through_air(sent, rng):
    """Echoes, a fractional delay, 30 ppm, a carrier offset, DC and noise, at a low level."""
    taps = rng.normal(size=(9, 2)) @ [1, 1j]
    signal = np.convolve(np.pad(sent, 777), taps / np.linalg.norm(taps))
    times = np.arange(20, len(signal) - 40) * (1 + 30e-6) + 0.37
    nearest = times.astype(int)[:, None] + np.arange(-11, 13)
    distance = times[:, None] - nearest
    signal = (signal[nearest] * np.sinc(distance) * np.cos(np.pi * distance / 24) ** 2).sum(axis=1)
    noise = 0.03 * rng.normal(size=(len(signal), 2)) @ [1, 1j]
    return 1e-3 * (signal * np.exp(2j * np.pi * 0.009 * times) + noise + 0.1)


def test_tx_writes_sigmf_with_an_annotation_on_each_burst(recorded):
    meta = json.loads(META.read_text())
    assert meta["global"]["core:datatype"] == "cf32_le"
    assert meta["captures"] == [{"core:sample_start": 0}]
    declared = {"core"} | {extension["name"] for extension in meta["global"]["core:extensions"]}
    assert {key.split(":")[0] for key in meta["global"]} == declared
    rest = samples()
    assert len(bursts()) == 10 and np.abs(rest).max() < 1
    for burst in bursts():
        assert rest[burst][:4].any() and rest[burst][-4:].any()
        rest[burst] = 0
    assert not rest.any()


@pytest.mark.parametrize("name", ["rec", META, DATA])
def test_rx_takes_any_of_the_names(command, recorded, name):
    report = command.json("rx", name, "-o", "out")
    expected = {"packets_ok": 10, "packets_missing": 0, "header_failures": 0, "crc_failures": 0,
                "complete": True}
    assert {key: report[key] for key in expected} == expected
    assert Path("out").read_bytes() == recorded


def test_recording_carries_its_profile(command):
    Path("profile").write_text("sps = 3\nprefix = 16\n")
    command("tx", "-", "-o", "rec", "--profile", "profile", input=b"")
    command("rx", "rec", "-o", "out")
    assert Path("out").read_bytes() == b""
    command("rx", "rec", "--profile", "fde", status=1)
    command("rx", "rec", "--profile", "fde", "--set", "sps=3", "--set", "prefix=16")


@pytest.mark.parametrize("antennas", [1, 2])
def test_foreign_recording_of_an_impaired_channel(command, recorded, antennas):
    rng = np.random.default_rng(antennas)
    channels = [through_air(samples(), rng) for _ in range(antennas)]
    DATA.write_bytes(np.stack(channels, axis=1).astype("<c8").tobytes() + b"cut")
    META.write_text(encoding="utf-8-sig", data=json.dumps({
        "annotations": [{"core:sample_start": n} for n in range(9000)], "captures": [],
        "global": {"core:datatype": "cf32_le", "core:num_channels": antennas, "x:y": 1}}))
    report = command.json("rx", "rec", "-o", "out", "--profile", "fde")
    assert Path("out").read_bytes() == recorded
    assert report["carrier_offset"] == pytest.approx(0.018, abs=1e-4)


def test_damage_gives_a_partial_file_and_its_holes(command, recorded):
    damaged = samples()
    for index in (0, 4, 5):
        damaged[bursts()[index]][3000:] = 0
    damaged[:bursts()[9].start].tofile(DATA)
    Path("out").write_text("old")
    result = command("rx", "rec", "-o", "out", "--json", status=1)
    report = json.loads(result.stdout)
    assert (report["complete"], report["packets_ok"], report["packets_missing"]) == (False, 6, 4)
    assert report["crc_failures"] == 3
    holes = [(hole["offset"], hole["length"]) for hole in report["holes"]]
    assert holes == [(0, 1000), (4000, 2000), (9000, 1)]
    assert b"0-999, 4000-5999, 9000-9000" in result.stderr
    assert Path("out").read_text() == "old"
    assert Path("out.partial").read_bytes() == (
        bytes(1000) + recorded[1000:4000] + bytes(2000) + recorded[6000:9000] + bytes(1))


def test_second_file_is_reported_and_left_out(command, recorded):
    other = command("tx", "-", "-o", "-", input=bytes(9001)).stdout
    ours, cut = DATA.read_bytes(), 8 * bursts()[3].start
    result = command("rx", "-", "--format", "cf32", "-o", "-", input=ours[:cut] + other + ours)
    assert result.stdout == recorded
    assert b"10 packets of another file" in result.stderr


@pytest.mark.parametrize("content", [b"", random.Random(4).randbytes(400001)], ids=len)
def test_nothing_found(command, content):
    Path("junk.cf32").write_bytes(content)
    report = command.json("rx", "junk.cf32", "-o", "out", status=1)
    assert (report["complete"], report["packets_ok"]) == (False, 0)
    assert os.listdir() == ["junk.cf32"]


@pytest.mark.parametrize("name, options", [("a.cfile", []), ("a.bin", ["--format", "cf32"])])
def test_raw_samples(command, recorded, name, options):
    command("tx", "in", "-o", name, *options)
    assert Path(name).read_bytes() == DATA.read_bytes()
    assert command.json("rx", name, "-o", os.devnull, *options)["complete"]


def test_awkward_names(command):
    name = os.fsdecode(b"./-a b\"'\n$x{}%s.\xc3\xa9\xff")
    Path(name).write_bytes(b"data")
    assert command.json("tx", name, "-o", name)["files"][0] == name + ".sigmf-data"
    command("rx", name, "-o", name + "2")
    assert Path(name + "2").read_bytes() == b"data"
    assert "No such file" in command.refuses("tx", name + "3", "-o", "rec")


def interrupt_when(process, ready):
    wait_until(ready, process)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 1
    output, errors = process.communicate()
    assert b"Traceback" not in errors
    assert json.loads(output)["interrupted"]


def test_ctrl_c_keeps_what_arrived(command, recorded):
    process = command.start("rx", "-", "--format", "cf32", "-o", "out", "--json")
    process.stdin.write(DATA.read_bytes()[:8 * bursts()[5].start])
    partial = Path("out.partial")
    interrupt_when(process, lambda: partial.exists() and recorded[:4000] in partial.read_bytes())
    assert partial.read_bytes().startswith(recorded[:4000]) and not Path("out").exists()


def test_ctrl_c_leaves_no_half_recording(command):
    Path("in").write_bytes(bytes(3_000_000))
    process = command.start("tx", "in", "-o", "rec", "--json")
    interrupt_when(process, lambda: command.written(process) > 10**6)
    assert os.listdir() == ["in"]


def at_rate(sent, ratio):
    """By the DFT, with nothing after the last burst. `ratio` is a multiple of 1/1000."""
    padded = np.pad(sent, (0, -len(sent) % 1000))
    size = round(len(padded) * ratio)
    spectrum, half = np.fft.fft(padded), min(size, len(padded)) // 2
    moved = np.concatenate([spectrum[:half], np.zeros(size - 2 * half), spectrum[-half:]])
    return ratio * np.fft.ifft(moved)[:int(np.flatnonzero(sent)[-1] * ratio) + 1]


@pytest.mark.parametrize("name, dtype, zero", [("a.cs16", "<i2", 0), ("a.cs8", "i1", 0),
                                               ("a.cu8", "u1", 127.5)])
def test_raw_integers(command, recorded, name, dtype, zero):
    command("tx", "in", "-o", name)
    full = 2 ** (8 * np.dtype(dtype).itemsize - 1)
    assert np.abs(np.fromfile(name, dtype) - zero - samples().view("<f4") * full).max() <= 0.5
    assert command.json("rx", name)["complete"]


def test_archive(command, recorded):
    assert command.json("tx", "in", "-o", "a.sigmf", "--set", "sps=3")["files"] == ["a.sigmf"]
    assert command("rx", "a", "-o", "-").stdout == recorded


@pytest.mark.parametrize("ratio", [0.7, 1.024, 2.5, 9.601])
def test_another_rate_and_off_centre(command, recorded, ratio):
    signal = at_rate(samples(), ratio)
    offset = 0.03 if ratio < 2 else 0.3
    (signal * np.exp(2j * np.pi * offset * np.arange(len(signal)))).astype("<c8").tofile("a.cf32")
    report = command.json("rx", "a.cf32", "--recording-rate", 2e6 * ratio, "--chip-rate", 1e6,
                          "--shift", -2e6 * ratio * offset)
    assert report["complete"] and report["snr_db"] > 30 and abs(report["carrier_offset"]) < 1e-5


def test_wav_with_i_and_q_swapped(command, recorded):
    signal = at_rate(samples(), 1.2)
    with wave.open("a.wav", "wb") as file:
        file.setparams((2, 2, 48000, 0, "NONE", ""))
        file.writeframes((20000 * np.stack([signal.imag, signal.real], 1)).astype("<i2").tobytes())
    assert command("rx", "a.wav", "--chip-rate", 20000, "-o", "-").stdout == recorded
    assert b"--chip-rate" in command("rx", "a.wav", status=1).stderr
    assert "too slow" in command.refuses("rx", "a.wav", "--chip-rate", 50000)


def test_missing_data_file(command, recorded):
    DATA.unlink()
    assert "data file rec.sigmf-data is missing" in command.refuses("rx", "rec")


def test_rate_and_frequency_of_a_wide_recording(command, recorded):
    signal = at_rate(samples(), 3.0)
    (signal * np.exp(-2j * np.pi * 0.2 * np.arange(len(signal)))).astype(">c8").tofile(DATA)
    META.write_text(encoding="utf-16", data=json.dumps({
        "global": {"core:datatype": "cf32_be", "core:sample_rate": 3e6},
        "captures": [{"core:sample_start": 0, "core:frequency": 915.6e6}]}))
    report = command.json("rx", "rec", "--rate", 1e6, "--freq", 915e6)
    assert report["complete"] and report["samples"] == len(signal)  # only sps has changed

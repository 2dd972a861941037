# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma inspect` on captures that NumPy makes of a transmitter's recording."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.mccdma import recording
from gnuradio.mccdma.cli.inspect.survey import Thinned
from gnuradio.mccdma.recording import annotations

META = Path("rec.sigmf-meta")


def sent():
    return np.fromfile("rec.sigmf-data", np.complex64), json.loads(META.read_text())["annotations"]


def noise(size, level=0.01):
    return level * np.random.default_rng(1).normal(size=(size, 2)) @ [1, 1j]


def tone(size, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(size))


def resampled(samples, ratio):
    """Without delay, by zeros between the halves of the spectrum."""
    samples = np.pad(samples, (0, -len(samples) % 1000))
    zeros = np.zeros(round(len(samples) * (ratio - 1)))
    return np.fft.ifft(np.insert(np.fft.fft(samples), len(samples) // 2, zeros)) * ratio


def save(name, samples, rate, notes=(), **header):
    samples.astype(np.complex64).tofile(f"{name}.sigmf-data")
    Path(f"{name}.sigmf-meta").write_text(json.dumps({
        "global": {"core:datatype": "cf32_le", "core:sample_rate": rate, **header},
        "annotations": list(notes), "captures": [{
            "core:sample_start": header.get("core:offset", 0), "core:frequency": 915e6}]}))


def test_the_page_and_the_report_show_outcomes_and_a_tone(command, recorded):
    samples, marks = sent()
    hit = marks[3]["core:sample_start"] + 4000
    samples[hit:hit + 9000] = noise(9000, 0.18)
    name = r"$\frac{ <b>&$"
    save(name, samples + noise(len(samples)) + 0.05 * tone(len(samples), 0.4), 1e6)
    report = command.json("inspect", name, "-o", "page.svg")
    assert report["outcomes"] == {"ok": 9, "crc": 1} and report["suggestion"] is None
    [line] = report["interferers"]
    assert line["hz"] == pytest.approx(400e3, abs=200)
    assert line["level_db"] == pytest.approx(20 * np.log10(0.05), abs=1)
    page = Path("page.svg").read_text()
    for text in (r"$\frac{ &lt;b&gt;&amp;$", "9 ok", "1 crc", "Delay profile", "interferer"):
        assert text in page


@pytest.mark.parametrize("mirrored", [False, True])
def test_annotations_lie_on_the_bursts_of_a_shifted_and_resampled_capture(command, recorded,
                                                                          mirrored):
    samples, marks = sent()
    samples = resampled(samples.conj() if mirrored else samples, 2.4)
    theirs = [{"core:sample_start": 90000, "core:label": "burst é", "x:y": [1.5, None]}]
    save("air", samples * tone(len(samples), 320e3 / 2.4e6) + noise(len(samples)), 2.4e6, theirs,
         **{"core:offset": 1000})
    command("inspect", "air", "--annotate", "--chip-rate", 5e5, "--shift", -3e5)
    notes = json.loads(Path("air.sigmf-meta").read_text())["annotations"]
    starts = [note["core:sample_start"] for note in notes]
    assert starts == sorted(starts)
    notes.remove(theirs[0])
    for note, mark in zip(notes, marks, strict=True):
        assert note["core:label"] == mark["core:label"] + " ok"
        assert note["core:sample_start"] == pytest.approx(1000 + 2.4 * mark["core:sample_start"],
                                                          abs=10)
        assert note["core:sample_count"] == pytest.approx(2.4 * mark["core:sample_count"], abs=10)
        assert note["core:freq_lower_edge"] == pytest.approx(915.32e6 - 312.5e3, abs=100)
        assert note["core:freq_upper_edge"] == pytest.approx(915.32e6 + 312.5e3, abs=100)


def test_annotating_again_changes_nothing_and_loses_nothing(command, recorded):
    before = json.loads(META.read_text())
    command("inspect", "rec", "--annotate")
    once = META.read_text()
    assert [note["core:label"] for note in json.loads(once)["annotations"]] == [
        f"burst {number} ok" for number in range(10)]
    command("inspect", "rec", "--annotate")
    assert META.read_text() == once
    annotations.annotate(recording.find("rec"), [])
    assert json.loads(META.read_text()) == before


def test_damaged_metadata_is_left_as_it_is(command, recorded):
    META.write_text(damaged := META.read_text()[:-40])
    with pytest.raises(ValueError, match="cannot annotate rec.sigmf-meta"):
        annotations.annotate(recording.find("rec"), [])
    assert META.read_text() == damaged and not list(Path().glob("*.tmp"))


def test_record_annotates_what_it_hears(command, recorded):
    samples, marks = sent()
    command("rx", "-", "--format", "cf32", "--recording-rate", 1e6, "--record", "kept",
            "--keep-listening", input=samples.tobytes())
    notes = json.loads(Path("kept.sigmf-meta").read_text())["annotations"]
    for note, mark in zip(notes, marks, strict=True):
        assert note["core:label"] == mark["core:label"] + " ok"
        assert note["core:sample_start"] == pytest.approx(mark["core:sample_start"], abs=4)
        assert note["core:freq_upper_edge"] == pytest.approx(312.5e3, abs=100)


def test_it_finds_format_rate_shift_and_profile_together(command, recorded):
    command("tx", "in", "-o", "rec", "--profile", "mc-cdma")
    samples = resampled(sent()[0], 1.852)
    samples = samples * tone(len(samples), -0.21) + noise(len(samples))
    (samples.view(float) * 2**14).astype("<i2").tofile("capture.cf32")
    report = command.json("inspect", "capture.cf32", "--recording-rate", 2e6, "-o", "page.png",
                          status=1)
    words = report["suggestion"]["options"]
    found = dict(zip(words[::2], words[1::2]))
    assert (found["--format"], found["--profile"]) == ("cs16", "mc-cdma")
    assert float(found["--chip-rate"]) == pytest.approx(2e6 / 3.704, rel=2e-4)
    assert float(found["--shift"]) == pytest.approx(420e3, abs=20e3)
    assert command("rx", "capture.cf32", *words, "-o", "-").stdout == recorded
    assert Path("page.png").read_bytes().startswith(b"\x89PNG")


def test_it_finds_the_channel_count_of_raw_samples_whose_burst_is_long(command):
    Path("in").write_bytes(data := np.random.default_rng(1).bytes(1000))
    command("tx", "in", "-o", "raw.cs16", "--profile", "code-select")
    suggestion = command.json("inspect", "raw.cs16", status=1)["suggestion"]
    words = suggestion["options"]
    assert suggestion["packets_ok"] == 1 and "--shift" not in words
    assert command("rx", "raw.cs16", *words, "-o", "-").stdout == data


def test_noise_gets_no_suggestion(command):
    save("noise", noise(20000), 1e6)
    report = command.json("inspect", "noise", status=1)
    assert report["trials"] > 5 and report["suggestion"] is None
    assert (report["cause"], report["interferers"]) == ("no_preamble", [])


def test_refusals(command, recorded):
    assert "must end in .png" in command.refuses("inspect", "rec", "-o", "page.jpg")
    assert "not a pipe" in command.refuses("inspect", "-", "--format", "cf32")
    assert "only SigMF" in command.refuses("inspect", "in", "--format", "cs8", "--annotate")


def test_thinning_is_bounded_and_even_and_keeps_rare_outcomes():
    thinned = Thinned(16)
    for number in range(1000):
        thinned.offer("ok", number)
    thinned.offer("crc", 1000)
    assert thinned.kept == {"ok": list(range(0, 1000, 64)), "crc": [1000]}

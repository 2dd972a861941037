# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma link`, between virtual radios."""

import json
import random
import signal

import pytest
from gnuradio.mccdma import cli
from pytest import approx
from roomed import Room, virtual
from waiting import PATIENCE, wait_until


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def ends(standin):
    def start(role, *arguments, name=None):
        return standin.start("link", "--role", role, "--usrp", virtual(name or role), "--freq",
                             "915M", "--json", *arguments)
    return start


def make(path, size):
    path.write_bytes(content := random.Random(size).randbytes(size))
    return content


def finish(process, status=0):
    output, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == status, output + errors
    result = json.loads(output)
    assert result["complete"] == (status == 0)
    return result, errors


def await_bytes(path, first):
    wait_until(lambda: path.exists() and path.read_bytes().startswith(first))


def test_files_cross_both_ways_when_the_station_starts_first(standin, ends, tmp_path):
    down, up = make(tmp_path / "down", 100_000), make(tmp_path / "up", 30_000)
    room = Room(standin, "--snr", 20)
    station = ends("station", "--send", "up", "--receive", "got-down")
    room.expect("station joined")
    base, _ = finish(ends("base", "--send", "down", "--receive", "got-up"))
    finish(station)
    assert (tmp_path / "got-down").read_bytes() == down
    assert (tmp_path / "got-up").read_bytes() == up
    assert base["bits_per_chip"] == approx(8 * len(down) / base["chips"])
    assert base["bits_per_chip"] > 1  # more than the profile's own mode can carry
    assert base["snr_db"] == approx(20, abs=2)
    assert (base["timed"], base["output"], base["partial"]) == (True, "got-up", None)


def test_feedback_shapes_two_antennas_over_a_reverse_link_with_one(standin, ends, tmp_path):
    sent = make(tmp_path / "sent", 30_000)
    alike = ("--profile", "mimo-sic", "--set", "power=two-stage", "--reverse-profile", "fde",
             "--reverse-freq", "920M")
    room = Room(standin, "--snr", 25, "--set", "paths=2")
    base = ends("base", "--send", "sent", *alike)
    room.expect("base joined")
    finish(ends("station", "--receive", "got", *alike))
    result, _ = finish(base)
    assert (tmp_path / "got").read_bytes() == sent
    assert result["precoded"] == result["bursts"] - 1 > 0
    assert [result["radio"][side]["frequency"] for side in ("tx", "rx")] == approx([915e6, 920e6])


def test_a_file_goes_again_to_a_station_that_was_killed(standin, ends, tmp_path):
    sent = make(tmp_path / "sent", 100_000)
    room = Room(standin, "--snr", 12)
    base = ends("base", "--send", "sent", "--timeout", 1000)
    station = ends("station", "--receive", "first")
    await_bytes(tmp_path / "first.partial", sent[:100])
    station.kill()
    room.expect("station left")
    finish(ends("station", "--receive", "second"))
    result, errors = finish(base)
    assert (tmp_path / "second").read_bytes() == sent
    assert result["restarts"] == 1 and "the station has restarted" in errors


def test_ctrl_c_at_one_end_leaves_the_other_a_partial_file(standin, ends, tmp_path):
    sent = make(tmp_path / "sent", 20_000_000)
    room = Room(standin)
    base = ends("base", "--send", "sent")
    room.expect("base joined")
    station = ends("station", "--receive", "got", "--timeout", 2)
    await_bytes(tmp_path / "got.partial", sent[:100])
    base.send_signal(signal.SIGINT)
    assert finish(base, 1)[0]["interrupted"]
    result, errors = finish(station, 1)
    assert result["state"] == "gone" and "the base is gone" in errors
    arrived = result["received_bytes"]
    assert 0 < arrived < len(sent) and not (tmp_path / "got").exists()
    assert (tmp_path / result["partial"]).read_bytes()[:arrived] == sent[:arrived]


@pytest.mark.parametrize("arguments, reason", [
    ("base", "give --send, --receive or --tun"),
    ("base --send x --receive x", "cannot write x: it is the input"),
    ("base --send x --station 1", "a base takes --stations"),
    ("station --send x --station 2 --stations 2", "must be below --stations"),
    ("base --receive - --stations 2", "cannot share standard input or output"),
    ("base --send x --reverse-set codes=0", "the reverse direction: codes"),
    ("base --send x --reverse-set paths=4", "paths describes a simulated channel"),
    ("base --send x --profile mimo-sic --channels 0", "--channels must list 2, not 1"),
])
def test_bad_options_are_refused_before_a_radio_is_opened(arguments, reason, tmp_path, monkeypatch):
    (tmp_path / "x").write_text("x")
    args = cli.parse(["link", "--role", *arguments.split(), "--usrp", virtual("a"), "--freq", "1G"],
                     {})
    monkeypatch.delattr("gnuradio.mccdma.cli.radio.open_channels")
    with pytest.raises(ValueError, match=reason):
        args.run(args)

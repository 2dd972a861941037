# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma air`, with virtual radios in other processes."""

import json
import os
import random
import shutil
import signal
import stat
import struct
import subprocess
import sys
import time

import numpy as np
import pytest
import roomed
from pytest import approx
from roomed import Radio, Room, hello, report, run_for, samples, tone_near, tuning, virtual
from waiting import PATIENCE

ARRIVING_DB = -50


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def on(name):
    return "--usrp", virtual(name), "--freq", "915M"


def test_a_file_crosses_at_the_snr_asked_for(standin, tmp_path):
    (tmp_path / "sent").write_bytes(random.Random(1).randbytes(8000))
    del standin.environment["UHD_MODULE_PATH"]  # the command finds the module by itself
    room = Room(standin, "--snr", 15, scene="[radio alice]\nppm = 2\n[radio bob]\nppm = -1\n")
    rx = standin.start("rx", "-o", "got", "--json", *on("bob"))
    room.expect("bob joined, with a crystal error of -1.00 ppm")
    standin.start("tx", "sent", "--repeat", *on("alice"))
    result = json.loads(rx.communicate(timeout=PATIENCE)[0])
    assert (tmp_path / "got").read_bytes() == (tmp_path / "sent").read_bytes()
    assert result["snr_db"] == approx(15, abs=1)
    assert result["carrier_offset"] == approx(3e-6 * 915e6 / 500e3, rel=0.02)
    assert result["overflows"] == 0
    room.expect("bob left")
    assert room.close()["radios"] == 2 and not os.path.lexists("room")


def test_senders_and_an_interferer_add_up_as_the_scene_says(standin):
    Room(standin, scene="""
        snr = 60
        [radio *]
        ppm = 0
        [radio fast]
        ppm = 5
        [radio locked]
        ppm = 5
        [path bob fast]
        loss = 10
        [path bob > locked]  # and not the other way
        loss = inf
        [interferer whistle]
        frequency = 915.3M
        interference = tone:-5:0
        """)
    bob = Radio("bob", gain=20)
    received = run_for(0.1, bob, Radio("fast", 0.1), Radio("elsewhere", 0, frequency=920e6),
                       Radio("locked", -0.1, disciplined=True, gain=6))
    level = ARRIVING_DB + 20
    for cycles, power in ((0.1 + 5e-6 * 915.1, level - 10), (-0.1, level + 6), (0.3, level - 5)):
        found = tone_near(received, cycles)
        assert found == (approx(cycles, abs=1e-5), approx(power, abs=0.3))
    assert tone_near(received, 0)[1] < level - 60


def test_crystals_follow_from_the_seed_and_the_name(standin):
    def crystals(seed):
        room = Room(standin, "--seed", seed)
        for name in "ab":
            with Radio(name).line:
                room.expect(f"{name} joined")
        room.close()
        return [float(line.split()[-2]) for line in room.lines if "joined" in line]

    first = crystals(1)
    assert first == crystals(1) != crystals(2)
    assert first[0] != first[1] and max(map(abs, first)) <= 1


def test_programs_that_know_nothing_of_us(standin):
    room = Room(standin, scene="[radio *]\nppm = 0")
    tuned = "-f", "915M", "-a"
    standin.processes.append(subprocess.Popen(  # it sends until its input ends
        ["unshare", "-rn", sys.executable, shutil.which("uhd_siggen"), *tuned, virtual("tone"),
         *"-s 1M -g 0 --sine -x 100k --amplitude 0.25".split()],
        env=standin.environment, stdin=subprocess.PIPE))
    room.expect("tone joined")
    ear = Radio("ear")
    while tone_near(run_for(0.05, ear), 0.1)[1] < ARRIVING_DB - 3:
        assert ear.now < 60
    ear.line.close()
    done = standin.python(shutil.which("uhd_rx_cfile"), *tuned, virtual("file"), "-r", "1M",
                          "-g", 48, "-N", 20000, "heard")
    assert done.returncode == 0, done.stderr
    assert tone_near(np.fromfile("heard", np.complex64)[1000:], 0.1) == (
        approx(0.1, abs=1e-4), approx(ARRIVING_DB + 10, abs=0.3))


def test_radios_share_pulses_and_keep_timed_bursts(standin):
    Room(standin, "--snr", 60, scene="[path alice bob]\ndelay = 100e-6")
    delay, length, reports = standin.call(roomed.timed_between_two)
    assert delay == approx(100e-6 + 18e-6, abs=2.5e-6)  # the air adds about 18 samples
    assert length == approx(1000, abs=2)
    assert "time_error" in reports


def test_the_room_waits_for_a_host_that_is_slow_to_answer(standin):
    Room(standin)
    assert standin.call(roomed.answer_polls, "slow", 20, work=0.03) == [20, 0]


def test_a_stalled_host_is_left_behind_and_sees_faults(standin):
    room = Room(standin)
    starts, reports = standin.call(roomed.stall_in_both_directions)
    assert starts >= 2 and "underflow" in reports
    room.expect("slow does not keep up")
    room.expect("slow has caught up")


def test_a_stopped_or_killed_radio_does_not_stop_the_room(standin):
    room = Room(standin)
    rx = standin.start("rx", "-o", "got", *on("bob"))
    room.expect("bob joined")
    rx.send_signal(signal.SIGSTOP)
    other = Radio("other")
    run_for(0.1, other)
    room.expect("bob does not keep up")
    rx.kill()
    rx.wait()
    run_for(0.05, Radio("bob"), other)  # its name is free at once


def test_a_trickling_radio_is_left_behind(standin):
    room = Room(standin)
    trickler, other = roomed.connect(), Radio("other")
    trickler.send(hello("trickler"))
    trickler.recv(100)
    for step in range(3000):
        trickler.send(report(step * 1e-9))
        other.step()
        time.sleep(0.02)
        if other.now > 0.1:
            break
    assert other.now > 0.1
    room.expect("trickler does not keep up")


def test_radios_end_with_an_error_when_the_room_dies_and_a_new_room_takes_over(standin, tmp_path):
    (tmp_path / "sent").write_bytes(bytes(1000))
    standin.environment["PYTHONPATH"] += f":{os.path.dirname(__file__)}"
    room = Room(standin)
    radios = [standin.start("tx", "sent", "--repeat", *on("alice")),
              standin.start("rx", "-o", "got", "--keep-listening", *on("bob"))]
    room.expect("alice joined")
    room.expect("bob joined")
    other = standin._start(sys.executable, "-c", "import roomed; roomed.listen_for_ever()")
    assert other.stdout.readline() == "listening\n"
    room.process.kill()
    errors = other.communicate(timeout=PATIENCE)[1]
    assert other.returncode == -signal.SIGTERM and "the room room has closed" in errors
    for process in radios:
        errors = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 2 and "the room room has closed" in errors, errors
    done = standin.mccdma("tx", "sent", *on("alice"))
    assert done.returncode == 2 and "start one with: mccdma air room" in done.stderr
    assert os.path.lexists("room")
    Room(standin).close()


def test_malformed_messages_cost_only_their_sender_its_place(standin):
    room = Room(standin)
    good = Radio("good")
    joined, sending = [hello("bad")], [hello("bad"), tuning(tx=1)]
    cases = [
        ([b"?"], "malformed"), ([report(0)], "malformed"), ([hello("bad") + b"?"], "malformed"),
        ([hello("bad", version=2)], "another version"), ([hello("")], "a name has"),
        ([hello("b" * 64)], "a name has"), ([hello("\x1b[2J")], "a name has"),
        ([hello("good")], "another radio has that name"), (joined * 2, "malformed"),
        ([bytes(150_000)], "oversized"), (joined + [report(1e6)], "ran ahead"),
        (joined + [report(np.nan)], "ran ahead"), (joined + [tuning(rx=5)], "out of range"),
        (joined + [tuning(rx=1, rate=np.nan)], "out of range"),
        (joined + [tuning(rx=1, frequency=np.inf)], "frequency"),
        (joined + [samples(0, [1])], "do not fit"), (sending + [samples(-1, [1])], "ran ahead"),
        (sending + [samples(2**63 - 1, [1])], "ran ahead"),
        (sending + [samples(0, [1, 1])[:-1]], "malformed"),
        (sending + [struct.pack("IIdqQ", roomed.SAMPLES, 1, 1e6, 0, 2**61)], "malformed")]
    for messages, reason in cases:
        with roomed.connect() as line:
            for message in messages:
                line.send(message)
            assert reason in roomed.refusal(line, meanwhile=good.step)
    with roomed.connect():  # and says nothing
        assert len(run_for(0.02, good)) > 5000
    assert room.close()["refused"] == len(cases)


def test_the_socket_is_private_and_replaces_nothing_that_lives(standin, tmp_path):
    before = os.umask(0)
    try:
        room = Room(standin)
    finally:
        os.umask(before)
    assert stat.S_IMODE(os.lstat("room").st_mode) == 0o600
    (tmp_path / "file").write_text("kept")
    os.symlink("file", "link")
    for path, reason in (("room", "is listening there"), ("file", "not a socket"),
                         ("link", "not a socket"), ("r" * 108, "at most 107 bytes")):
        done = standin.mccdma("air", path)
        assert done.returncode == 2 and reason in done.stderr
    assert (tmp_path / "link").read_text() == "kept"
    run_for(0.01, Radio("still"))
    room.process.send_signal(signal.SIGINT)
    assert room.process.wait(PATIENCE) == 0 and not os.path.lexists("room")

# SPDX-License-Identifier: GPL-3.0-or-later
"""When `rx` starts and stops on a USRP."""

import json


def receive(standin, arguments, **keys):
    done = standin.mccdma("rx", "--usrp", standin.args(**keys), "--freq", "915M", "--json",
                          "--record", "kept", *arguments.split())
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout)


def test_keep_listening_records_past_the_end_of_the_file(standin, tmp_path):
    (tmp_path / "in").write_bytes(b"a short file")
    assert standin.mccdma("tx", "in", "-o", "air.cf32").returncode == 0
    report = receive(standin, "-o out --duration 1.5 --keep-listening", play="air.cf32",
                     play_from=-500000)
    assert report["complete"] and (tmp_path / "out").read_bytes() == b"a short file"
    assert report["samples"] == (tmp_path / "kept.sigmf-data").stat().st_size / 8 == 1500000


def test_the_first_sample_is_that_of_start_at(standin, tmp_path):
    report = receive(standin, "--time-source external --start-at pulse --duration 0.01")
    [capture] = json.loads((tmp_path / "kept.sigmf-meta").read_text())["captures"]
    time = capture["mccdma:time"]
    assert time["seconds"] + time["fraction"] == report["start_at"] == round(report["start_at"]) > 0


def test_a_test_ends_with_its_last_burst_or_when_no_more_come(standin):
    assert standin.mccdma("tx", "--test", 4, "-o", "air.cf32").returncode == 0
    played = {"play": "air.cf32", "play_from": -100000}
    report = receive(standin, "--test 4 --rate 200k", **played)
    assert report["per"] == 0 and not report["timed_out"]
    report = receive(standin, "--test 5 --rate 200k", **played)
    assert report["per"] == 0.2 and report["timed_out"] and report["complete"]


def test_a_test_goes_through_one_radio(standin):
    done = standin.mccdma("loopback", "--test", 6, "--usrp", standin.args(), "--freq", "915M",
                          "--json")
    report = json.loads(done.stdout)
    assert report["bursts"] == report["test"]["bursts"] == 6 and report["per"] == 0

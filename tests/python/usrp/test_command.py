# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma tx`, `rx` and `loopback` on the stand-in USRP."""

import json
import random
import shlex
import signal

import numpy as np
import pytest
from waiting import PATIENCE, wait_until

DATA = random.Random(3).randbytes(1900)
SMALL = ("--packet-bytes", 200)  # ten packets
SILENCE = -300000  # before a played file, for the receiver to start
on_each_model = pytest.mark.parametrize("model", ["b210", "x310", "x410"])


@pytest.fixture(autouse=True)
def folder(tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    return tmp_path


def outcome(returncode, output, errors, status):
    assert returncode == status, errors
    assert all(line.startswith("mccdma: ") or "burst" in line or "overflow" in line
               for line in errors.splitlines()), errors
    return {**json.loads(output), "stderr": errors}


def report(standin, *arguments, status=0):
    done = standin.mccdma(*arguments, "--json")
    return outcome(done.returncode, done.stdout, done.stderr, status)


def interrupted(process, status):
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=PATIENCE)
    return outcome(process.returncode, output, errors, status)


def radio(standin, **device):
    return "--usrp", standin.args(**device), "--freq", "915M"


def bursts_of(standin, *options):
    """Writes air.cf32, and returns how many samples its full bursts take."""
    report(standin, "tx", "in", "-o", "air.cf32", *SMALL, *options)
    samples = np.fromfile(standin.folder / "air.cf32", np.complex64)
    edges = np.flatnonzero(np.diff(np.flatnonzero(samples)) > 200)
    return int(np.diff(np.flatnonzero(samples)[edges + 1])[0])


def test_loopback_sets_the_radio_up_and_uses_its_rate(standin, folder):
    device = radio(standin, cfo=3000, delay=7.4, master_clock_rate=32e6)
    found = report(
        standin, "loopback", "in", "-o", "out", *SMALL, *device,
        "--rate", "3M", "--gain", 20, "--rx-gain", 31, "--antenna", "rx2", "--lo-offset", "-2M",
        "--clock-source", "external", "--time-source", "external", "--record", "rec")
    assert (folder / "out").read_bytes() == DATA
    assert standin.settings().items() >= {
        "tx0/gain": 20, "rx0/gain": 31, "rx0/antenna": "RX2", "tx0/lo": 913e6, "rx0/lo": 913e6,
        "rx0/bandwidth": pytest.approx(1.5 * 32e6 / 11 + 4e6),
        "clock_source": "external", "time_source": "external", "time_next_pps": 0}.items()
    assert found["radio"]["tx"]["frequency"] == found["radio"]["rx"]["frequency"] == 915e6
    assert found["radio"]["rx"]["rate"] == pytest.approx(32e6 / 11)
    assert "uses 2.909090909 MS/s" in found["stderr"]
    assert found["carrier_offset"] == pytest.approx(3000 / (16e6 / 11), rel=0.05)
    meta = json.loads((folder / "rec.sigmf-meta").read_text())
    assert meta["global"]["core:sample_rate"] == pytest.approx(32e6 / 11)
    assert [(burst["sob"], burst["eob"], burst["timed"], burst["clipped"])
            for burst in standin.bursts()] == [(True, True, True, 0)] * 10


@on_each_model
def test_two_channels_are_timed_and_a_late_last_burst_is_counted_once(standin, model):
    found = report(standin, "loopback", "in", *SMALL, *radio(standin, model=model, late=9),
                   "--channels", "0,1", status=1)
    assert (found["late_bursts"], found["packets_ok"]) == (1, 9)
    assert found["holes"] == [{"offset": 1800, "length": 100}]
    assert [burst["timed"] for burst in standin.bursts()] == [True] * 10


@on_each_model
def test_tx_sends_what_it_would_record(standin, folder, model):
    options = *SMALL, "--repeat", 2, "--padding", 100
    found = report(standin, "tx", "in", *options, *radio(standin, model=model, capture="sent.cf32"))
    report(standin, "tx", "in", *options, "-o", "written.cf32")
    sent, written = (np.fromfile(folder / f"{name}.cf32", np.float32)
                     for name in ("sent", "written"))
    np.testing.assert_allclose(sent, written, atol=2**-15)
    assert (found["passes"], found["bursts"], found["samples"]) == (2, 20, len(sent) // 2)
    assert standin.settings()["tx0/gain"] == 0


@pytest.mark.parametrize("passes, status", [(1, 1), (2, 0)])
def test_an_underflow_in_the_last_burst_spoils_one_pass(standin, passes, status):
    found = report(standin, "tx", "in", *SMALL, "--repeat", passes,
                   *radio(standin, underflow=10 * passes - 1), status=status)
    assert found["underflows"] == 1 and "1 underflow" in found["stderr"]


def test_repeat_goes_on_until_ctrl_c(standin):
    process = standin.start("tx", "in", *SMALL, *radio(standin), "--repeat", "--json")
    log = standin.log
    wait_until(lambda: log.exists() and log.read_text().count('"burst"') > 35, process)
    found = interrupted(process, 0)
    assert found["passes"] >= 3 and abs(found["bursts"] - len(standin.bursts())) <= 2


@on_each_model
def test_a_late_listener_completes_the_file_and_its_recording_replays(standin, folder, model):
    length = bursts_of(standin, "--repeat", 3, "--set", "modulation=16qam")
    air = np.fromfile(folder / "air.cf32", np.complex64)
    air[int(6.5 * length):].tofile(folder / "air.cf32")
    device = radio(standin, play="air.cf32", play_from=SILENCE, overflow=-SILENCE + 5 * length,
                   model=model)
    live = report(standin, "rx", *device, "-o", "out", "--record", "rec")
    assert (folder / "out").read_bytes() == DATA
    assert (live["overflows"], live["lost_samples"]) == (1, 300)
    captures = json.loads((folder / "rec.sigmf-meta").read_text())["captures"]
    assert [capture["core:frequency"] for capture in captures] == [915e6] * 2

    replay = report(standin, "rx", "rec")
    for key in ("samples", "packets_ok", "duplicates", "crc_failures", "overflows", "lost_samples"):
        assert replay[key] == live[key], key


@pytest.mark.parametrize("thirds", range(3))
def test_leaving_in_the_middle_of_a_burst_is_not_diagnosed_as_a_bad_link(standin, thirds):
    length = bursts_of(standin, "--repeat", 20, "--set", "codes=64")
    device = radio(standin, play="air.cf32", play_from=SILENCE - thirds * length // 3)
    found = report(standin, "rx", *device)
    assert found["diagnosis"] == ""


def test_ctrl_c_keeps_what_arrived(standin, folder):
    length = bursts_of(standin)
    np.fromfile(folder / "air.cf32", np.complex64)[:4 * length].tofile(folder / "air.cf32")
    process = standin.start("rx", *radio(standin, play="air.cf32", play_from=SILENCE), "-o", "out",
                            "--record", "rec", "--json")
    partial = folder / "out.partial"
    wait_until(lambda: partial.exists() and partial.read_bytes()[:800] == DATA[:800], process)
    live = interrupted(process, 1)
    assert live["interrupted"] and live["holes"] == [{"offset": 800, "length": 1100}]
    replay = report(standin, "rx", "rec", status=1)
    assert (replay["samples"], replay["holes"]) == (live["samples"], live["holes"])


def test_silence_is_named_while_listening(standin):
    process = standin.start("rx", *radio(standin), "--rate", "250k", "--json")
    assert any("no signal" in line for line in process.stderr)
    assert interrupted(process, 1)["diagnosis"].startswith("no signal")


def test_duration_is_exact_and_timeout_ends_the_wait(standin):
    found = report(standin, "rx", *radio(standin), "--duration", 0.05, status=1)
    assert found["samples"] == 50000 and found["power_db"] == pytest.approx(-60, abs=0.2)
    found = report(standin, "rx", *radio(standin), "--timeout", 0.2, status=1)
    assert found["timed_out"] and found["samples"] > 200000 and "no signal" in found["stderr"]


def test_clipping_is_counted_and_named(standin):
    found = report(standin, "loopback", "in", *radio(standin, loss=10), "--gain", 30,
                   "--set", "modulation=16qam", "--set", "fec=none", status=1)
    assert found["clipped"] > 1000 and found["diagnosis"].startswith("clipping")


def test_swapped_i_and_q_are_mentioned(standin, folder):
    bursts_of(standin)
    np.fromfile(folder / "air.cf32", np.complex64).conj().tofile(folder / "air.cf32")
    assert "I and Q are swapped" in report(standin, "rx", "air.cf32")["stderr"]


# The sink's thread dies on a length tag that is not a number. Its loss is noticed sooner here.
DOOMED = """
import sys
from gnuradio import uhd
from gnuradio.mccdma import cli
from gnuradio.mccdma.cli import flowgraph, live
live.STALL_SECONDS = flowgraph.CLOSING_SECONDS = 0.5
usrp_sink = uhd.usrp_sink
uhd.usrp_sink = lambda device, stream, tag: usrp_sink(device, stream, "burst")
sys.exit(cli.main(sys.argv[1:]))
"""


@pytest.mark.parametrize("command, speed, cause", [
    (("tx", "in"), 1, "stopped taking samples"), (("rx",), 1e-12, "stopped delivering samples")])
def test_a_dead_stream_is_an_error(standin, command, speed, cause):
    done = standin.python("-c", DOOMED, *command, *radio(standin, speed=speed))
    assert done.returncode == 2 and cause in done.stderr


@pytest.mark.parametrize("line, cause", [
    ("rx --usrp type=absent --freq 915M", "found no USRP that matches 'type=absent'"),
    ("tx in --usrp {}", "needs --freq"),
    ("tx in --usrp {} --freq 2.45", "not 2.45 Hz"),
    ("tx in --usrp {} --freq 915m", "like 2.45e9 or 915M"),
    ("tx in --usrp {} --freq 915M --gain 95", "0 to 89.75 dB"),
    ("tx in --usrp {} --freq 915M --gain 101%", "0% to 100%"),
    ("tx in --usrp {},model=x310 --freq 915M --gain 50", "0 to 31.5 dB"),
    ("rx --usrp {},model=x410 --freq 433M --gain 50", "0 to 38 dB"),
    ("rx --usrp {},model=x310 --freq 915M --bandwidth 2M", "fixed at 40 MHz"),
    ("loopback in --usrp {} --freq 915M --antenna TX/RX", "sends there; receive on RX2"),
    ("loopback in --usrp {},model=x410 --freq 915M --rate 960k --antenna tx/rx",
     "on TX/RX0 while it sends there; receive on RX1"),
    ("tx in --usrp {} --freq 915M --antenna RX2", "one of TX/RX,"),
    ("tx in --usrp {} --freq 915M --channels 2", "channel 2"),
    ("tx in --usrp {} --freq 915M --profile mimo-sic --channels 0", "tx_antennas is 2"),
    ("tx in --usrp {} --freq 915M --profile mimo-sic --set tx_antennas=4", "2, for 4 antennas"),
    ("tx in --usrp {} --freq 915M -o x", "--output cannot"),
    ("tx in -o x --gain 3", "--gain needs --usrp"),
    ("tx in -o x --repeat", "needs a count"),
    ("rx in --usrp {} --freq 915M", "either"),
    ("rx --usrp {},locked=0 --freq 915M --clock-source external", "10 MHz"),
    ("rx --usrp {} --freq 915M --record x -o x.sigmf-data", "both"),
    ("loopback --usrp {} --freq 915M --snr 3", "--snr cannot"),
    ("loopback --freq 915M", "--freq needs --usrp"),
])
def test_refusals_are_one_line_and_send_nothing(standin, folder, line, cause):
    done = standin.mccdma(*shlex.split(line.format(shlex.quote(standin.args()))))
    [message] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "") and cause in message
    assert not standin.log.exists() or not standin.bursts()
    assert {path.name for path in folder.iterdir()} <= {"in", standin.log.name}


def test_the_log_has_the_device_time_of_each_burst(standin, folder):
    result = report(standin, "loopback", "in", *SMALL, *radio(standin), "--log", "bursts")
    lines = [json.loads(line) for line in (folder / "bursts").read_text().splitlines()]
    assert len(lines) == result["bursts_heard"] >= 10
    assert np.ptp([line["rx_time"] - line["time"] for line in lines]) < 1e-6

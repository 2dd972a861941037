# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between USRPs, and where a real one is strict: first the stand-in's habit, then the
command's way with it."""

import json
import random
import time

import numpy as np
import pmt
import pytest
from cabled import RATE, START, stored, usrp_sink, usrp_source
from gnuradio import blocks, gr, pdu, uhd
from waiting import wait_until

DATA = random.Random(5).randbytes(1000)
X410_RATE = 245.76e6 / 246


@pytest.fixture(autouse=True)
def file_to_send(tmp_path):
    (tmp_path / "in").write_bytes(DATA)


def loopback(standin, *options, status=0, **device):
    done = standin.mccdma("loopback", "in", "--packet-bytes", 200, "--usrp", standin.args(**device),
                          "--freq", "915M", "--json", *options)
    assert done.returncode == status, done.stderr
    return {**json.loads(done.stdout), "stderr": done.stderr}


@pytest.mark.parametrize("model, rate, gains, ports, bandwidth", [
    ("b210", 1e6, (35.75, 57), ("TX/RX", "RX2"), 1.5e6),
    ("x310", 1e6, (12.5, 28), ("TX/RX", "RX2"), None),
    ("x410", X410_RATE, (24, 45), ("TX/RX0", "RX1"), None)])
def test_one_command_line_suits_every_model(standin, model, rate, gains, ports, bandwidth):
    found = loopback(standin, "--gain", "40%", "--rx-gain", "75%", "--antenna", "RX2",
                     "--profile", "mimo-sic", model=model)
    sides = found["radio"]["tx"], found["radio"]["rx"]
    assert [(side["gain"], side["antenna"], side["rate"]) for side in sides] == [
        (gain, port, pytest.approx(rate)) for gain, port in zip(gains, ports)]
    assert [standin.settings().get(f"{side}1/bandwidth") for side in ("tx", "rx")] == [
        bandwidth] * 2
    assert found["late_bursts"] == 0 and "UHD" not in found["stderr"]


@pytest.mark.parametrize("master_clock", [{}, {"master_clock_rate": 200e6}])
def test_the_other_end_is_told_the_rate(standin, master_clock):
    """A B210 can take any rate, and an X410 has the default one on another master clock."""
    sender = standin.args(model="x410", capture="air.cf32", **master_clock)
    sent = standin.mccdma("tx", "in", "--usrp", sender, "--freq", "915M")
    rate = standin.settings()["tx0/rate"]
    told = sent.stderr.partition("give the other end ")[2].split()
    assert told == ([] if master_clock else ["--rate", "999024.3902"])
    listener = standin.args(play="air.cf32", play_from=-300000, play_rate=rate)
    heard = standin.mccdma("rx", "--usrp", listener, "--freq", "915M", *told, "-o", "out")
    assert (standin.folder / "out").read_bytes() == DATA and "cannot" not in heard.stderr


def test_a_neighbour_overloads_only_a_wide_open_filter(standin):
    device = {"neighbour": [10e6, 10], "loss": 58}
    assert loopback(standin, **device)["packets_ok"] == 5
    found = loopback(standin, "--bandwidth", "56M", status=1, **device)
    assert found["packets_ok"] == 0 and found["clipped"] < found["samples"] / 100


@pytest.mark.parametrize("fault, warning, cure", [
    ("firmware", "usrp_b200_fw.hex", "uhd_images_downloader"),
    ("permissions", "insufficient permissions", "udev rule")])
def test_a_radio_that_uhd_cannot_use_is_not_blamed_on_its_cable(standin, fault, warning, cure):
    done = standin.mccdma("rx", "--usrp", standin.args(unusable=fault), "--freq", "915M")
    first, error = done.stderr.splitlines()
    assert first.startswith("mccdma: UHD's") and warning in first
    assert done.returncode == 2 and cure in error and "cable" not in error


def test_a_gpsdo_is_chosen_once_awaited_and_gives_its_time(standin):
    found = loopback(standin, "--clock-source", "gpsdo", "--time-source", "gpsdo", "--log", "log",
                     lock_after=3.5, gps_time=1.8e9)
    keys = [event["key"] for event in standin.events("set")]
    assert keys.count("clock_source") == keys.count("time_source") == 1
    assert found["stderr"].count("to lock to its GPSDO") == 1
    first = json.loads((standin.folder / "log").read_text().splitlines()[0])
    assert 1.8e9 + 4 <= standin.settings()["time_next_pps"] <= first["rx_time"] < 1.8e9 + 90


def without_satellites(args):
    from gnuradio.mccdma import radio
    radio.GPSDO_SECONDS, lines = 0.1, []
    request = radio.Request(args, 915e6, RATE, [0], time_source="gpsdo")
    radio.Usrp(request, False, lines.append).align_clocks()
    return lines


def test_a_gpsdo_without_satellites_counts_from_0(standin):
    waiting, verdict = standin.call(without_satellites, standin.args(gps_time=0))
    assert "waiting" in waiting and "no satellites" in verdict
    assert standin.settings()["time_next_pps"] == 0


def samples_after_zeroing(args):
    """Of a source whose trial start is still queued, and of one whose start has run."""
    counts = []
    for serial, pause in enumerate([0, 0.15]):
        source = usrp_source(f"{args},serial={serial}", 2)
        source.set_start_time(uhd.time_spec(1000.1 if pause else 1100.0))
        source.start()
        source.stop()
        time.sleep(pause)
        source.set_time_now(uhd.time_spec(0.0), 0)
        counts.append(len(source.finite_acquisition_v(100)[0]))
    return counts


def test_zeroing_the_clock_under_a_timed_start_blocks_the_next(standin):
    blocked, free = standin.call(samples_after_zeroing, standin.args())
    assert blocked == 0 < free


def time_errors(args, starts, length, late):
    """Sends timed bursts, and waits for the others than the `late` ones to be acknowledged."""
    def tag(index, key, value):
        return gr.python_to_tag((index * length, pmt.intern(key), value, pmt.PMT_F))

    def events():
        return [str(pmt.car(pmt.dict_ref(pmt.cdr(report), pmt.intern("event_code"), pmt.PMT_NIL)))
                for report in stored(reports)]

    marks = []
    for index, start in enumerate(START + np.array(starts) / RATE):
        when = pmt.make_tuple(pmt.from_uint64(int(start)), pmt.from_double(start % 1))
        marks += [tag(index, "packet_len", pmt.from_long(length)), tag(index, "tx_time", when)]
    graph, sink, reports = gr.top_block(), usrp_sink(args), blocks.message_debug()
    samples = blocks.vector_source_c([0.1] * length * len(starts), tags=marks)
    silent = pdu.pdu_to_tagged_stream(gr.types.complex_t)  # keeps the sink from ending
    joined = blocks.stream_mux(8, [length * len(starts), 1])
    graph.connect(samples, joined, sink)
    graph.connect(silent, (joined, 1))
    graph.msg_connect(sink, "async_msgs", reports, "store")
    graph.start()
    wait_until(lambda: events().count("burst_ack") >= len(starts) - late)
    graph.stop()
    graph.wait()
    return events().count("time_error")


@pytest.mark.parametrize("model, late, reports", [("b210", [2], 1), ("x310", [1, 2, 3, 4], 12)])
def test_rfnoc_needs_a_gap_passes_lateness_on_and_reports_packets(standin, model, late, reports):
    """Burst 1 has no gap. Burst 2 is 250 samples late, and gaps of 100 make that up by burst 5.
    A burst is three packets."""
    args = standin.args(model=model, late=2, late_by=250 / RATE)
    starts = [0, 5000, 10100, 15200, 20300, 25400]
    assert standin.call(time_errors, args, starts, 5000, len(late)) == reports
    assert [burst["index"] for burst in standin.bursts() if burst["late"]] == late

# SPDX-License-Identifier: GPL-3.0-or-later
"""Late bursts, start times and the closed loop, on the stand-in USRP."""

import argparse
import json
import random
import time
from datetime import datetime, timedelta, timezone
from types import SimpleNamespace

import pmt
import pytest
from cabled import RATE, START, usrp_sink
from gnuradio import blocks, gr, mccdma
from gnuradio.mccdma.cli import start
from waiting import wait_until

ECHOES = [4, 0.7, 0.4, 10, -0.5, 0.6, 18, 0.3, -0.7]


def report(standin, command, *arguments, packets=10, **device):
    (standin.folder / "in").write_bytes(random.Random(3).randbytes(200 * packets))
    done = standin.mccdma(command, "in", "--packet-bytes", 200, "--usrp", standin.args(**device),
                          "--freq", "915M", "--json", *arguments)
    return {**json.loads(done.stdout or "{}"), "stderr": done.stderr, "status": done.returncode}


def send_on_schedule(args, listen):
    """Gives each packet when the radio has had all but the last few, and returns the counts."""
    sink, transmitter = usrp_sink(args), mccdma.transmitter("fde")
    transmitter.schedule(START, RATE)
    graph, reports = gr.top_block(), blocks.message_debug()
    graph.connect(transmitter, sink)
    graph.msg_connect(sink, "async_msgs", reports, "store")
    if listen:
        graph.msg_connect(sink, "async_msgs", transmitter, "async_msgs")

    def settled():
        counts = transmitter.stats()
        return counts["acknowledged"] + counts["late_bursts"] if listen else reports.num_messages()

    graph.start()
    for index in range(20):
        wait_until(lambda: settled() >= index - 4)
        transmitter._post(pmt.intern("pdus"),
                          pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(200, 1)))
    wait_until(lambda: transmitter.stats()["bursts"] == 20 and settled() >= 20
               and sink.nitems_read(0) == transmitter.nitems_written(0))
    graph.stop()
    graph.wait()
    sink.message_port_unsub(pmt.intern("async_msgs"),  # it aborts if a listener goes before it
                            pmt.cons(reports.alias_pmt(), pmt.intern("store")))
    return transmitter.stats(), reports.num_messages()


def leave_with_bursts_under_way(args):
    """The sink outlives its flowgraph, and goes on reporting."""
    sink, transmitter = usrp_sink(args), mccdma.transmitter("fde", "stream")
    transmitter.schedule(START, RATE, gap=0.01)
    graph = gr.top_block()
    graph.connect(blocks.null_source(1), transmitter, sink)
    graph.msg_connect(sink, "async_msgs", transmitter, "async_msgs")
    graph.start()
    wait_until(lambda stats=transmitter.stats: stats()["acknowledged"])
    graph.stop()
    graph.wait()
    del graph, transmitter
    end = sink.get_time_now().get_real_secs() + 0.2
    wait_until(lambda: sink.get_time_now().get_real_secs() >= end)


def test_reports_after_the_end_do_no_harm(standin):
    standin.call(leave_with_bursts_under_way, standin.args(speed=0.2))


def late_bursts(standin):
    return [burst["index"] for burst in standin.bursts() if burst["late"]]


def test_unheard_one_late_burst_makes_the_rest_late(standin):
    """Those before it show that a gap of 0 is no fault."""
    standin.call(send_on_schedule, standin.args(model="x310", late=3), False)
    assert late_bursts(standin) == list(range(3, 20))


def test_the_reports_save_all_bursts_but_those_under_way(standin):
    counts, reports = standin.call(send_on_schedule, standin.args(model="x310", late=3), True)
    late = late_bursts(standin)
    assert late[0] == 3 and late[-1] <= 8
    assert counts["late_bursts"] == len(late) and reports > 20 + len(late)


def test_tx_counts_late_bursts_and_recovers(standin):
    found = report(standin, "tx", "--channels", "0,1", packets=150, model="x310", late=2, late_by=1)
    late = late_bursts(standin)
    assert found["late_bursts"] == len(late) > 1 and late[-1] < 140
    assert "late bursts" in found["stderr"]


def test_a_time_source_times_bursts_and_tx_warns_of_the_open_loop(standin):
    found = report(standin, "tx", "--time-source", "external", "--set", "equalizer=joint")
    assert found["timed"] and "open loop" in found["stderr"]
    assert [burst["timed"] for burst in standin.bursts()] == [True] * 10


def test_tx_starts_at_a_time(standin):
    found = report(standin, "tx", "--start-at", 3.125, "--channels", "0,1", patience=0.5)
    assert found["start_at"] == 3.125 == pytest.approx(standin.bursts()[0]["time"], abs=1e-7)
    assert "open loop" not in found["stderr"]


def test_tx_starts_at_a_pulse(standin):
    found = report(standin, "tx", "--start-at", "pulse", "--time-source", "external")
    assert found["start_at"] % 1 == 0
    assert standin.bursts()[0]["time"] == pytest.approx(found["start_at"], abs=1e-7)


@pytest.mark.parametrize("when, cause", [("2001-01-01T00:00Z", "s ago"), (1e6, "at most a day"),
                                         (0, "cannot start at 0"), ("pulse", "time source")])
def test_a_start_out_of_reach_is_refused(standin, when, cause):
    found = report(standin, "tx", "--start-at", when)
    assert found["status"] == 2 and cause in found["stderr"] and not standin.bursts()


@pytest.mark.parametrize("text", ["", "soon", "-1", "nan", "1e16", "25:00", "2030-13-01T00:00"])
def test_a_start_that_is_no_time_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError, match="must be pulse"):
        start.parse(text)


def test_times_of_day_are_read_with_their_zones():
    assert start.parse("2030-01-31T14:30:00Z").timestamp() == 1896100200
    assert start.parse("2030-01-31 09:30:00.5-05:00").timestamp() == 1896100200.5
    for text, offset in [("14:30Z", 0), ("14:30:00-05:00", -5)]:
        found = start.parse(text).astimezone(timezone(timedelta(hours=offset)))
        assert (found.hour, found.minute) == (14, 30)
        assert abs(found.timestamp() - time.time()) < 86400


@pytest.mark.parametrize("source, clock, wanted", [(None, 7.0, 106.8), ("external", 7.0, 107),
                                                   ("gpsdo", 1.8e9 - 3, 1.8e9 + 100)])
def test_a_time_of_day_becomes_the_devices(monkeypatch, source, clock, wanted):
    monkeypatch.setattr(start.time, "time", lambda: 1.8e9 + 0.2)
    usrp = SimpleNamespace(now=lambda: clock, request=SimpleNamespace(time_source=source))
    when = datetime.fromtimestamp(1.8e9 + 100, timezone.utc)
    assert start.device_seconds(usrp, when) == pytest.approx(wanted, abs=1e-5)


def closed_loop(standin, *arguments, **device):
    """The report, and the age of the feedback in each burst that was heard."""
    found = report(standin, "loopback", "--log", "log", *arguments, **device)
    lines = map(json.loads, (standin.folder / "log").read_text().splitlines())
    return found, {line["sequence"]: line["feedback_age"] for line in lines
                   if line.get("sequence") is not None}


def test_loopback_gains_by_feedback_among_echoes(standin):
    def run(equalizer):
        return closed_loop(standin, "--set", f"equalizer={equalizer}", "--set", "codes=64", "--set",
                           "retries=0", "--tx-gain", 0, "--rx-gain", 38, packets=30, noise=-6,
                           loss=44, echoes=ECHOES)

    (unshaped, _), (shaped, ages) = run("receive"), run("joint")
    assert unshaped["precoded"] == 0 and shaped["precoded"] >= 26
    assert sum(1 <= age <= 4 for age in ages.values()) >= 24
    assert shaped["packets_ok"] >= unshaped["packets_ok"] + 8


def test_feedback_stays_fresh_although_the_buffers_hold_every_timed_burst(standin):
    found, ages = closed_loop(standin, "--profile", "mimo-sic", "--set", "power=two-stage", "--set",
                              "feedback_age=5", packets=20, model="x310",
                              mix=[0.6, 0, 0, 0.5, 0, 0.6, 0.5, 0])
    assert (found["status"], found["precoded"], found["unknown_feedback"]) == (0, 15, 0)
    assert all(1 <= ages[sequence] <= 5 for sequence in range(5, 20))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver's report of every burst, its log, and its ports behind a slow reader."""

import json
import os
import subprocess
import sys
import threading

import numpy as np
import pmt
import pytest
from flowgraphs import (
    feed, gaussian, messages, pdu, run, running, store_messages, tag, wait_until,
)
from gnuradio import gr, mccdma
from waiting import PATIENCE

SETTINGS = mccdma.settings()
SPS = int(SETTINGS.get("sps"))
LEAD, PERIOD = 1000, 7000  # samples


def burst(settings=SETTINGS):
    return np.ravel(mccdma.kernels.transmit(settings, [bytes(range(100))], gap=0))


def power():
    return np.mean(abs(burst()[1500:-200]) ** 2)


def in_noise(bursts, snr_db):
    samples = np.concatenate([np.pad(one, (LEAD, PERIOD - LEAD - one.size)) for one in bursts])
    deviation = np.sqrt(SPS * power() * 10 ** (-snr_db / 10))
    return samples + deviation * gaussian(np.random.default_rng(1), samples.size)


def hear(samples, tags=(), **log):
    graph, receiver = gr.top_block(), mccdma.receiver(SETTINGS)
    if log:
        receiver.set_log(**log)
    feed(graph, receiver, samples, tags)
    store = store_messages(graph, receiver, "bursts")
    run(graph)
    return receiver, messages(store)


def one_of_each():
    ruined, headless = burst(), burst()
    ruined[2000:3400] *= np.random.default_rng(2).choice([-1, 1], 1400)
    headless[820:] = 0
    foreign = burst(SETTINGS.changed({"pilot_interval": 500}))
    samples = in_noise([burst(), ruined, headless, foreign, burst()], 20)
    return samples[:4 * PERIOD + LEAD + 2300] * np.exp(0.02j * np.arange(4 * PERIOD + LEAD + 2300))


def test_every_burst_is_reported_with_what_is_known():
    receiver, reports = hear(one_of_each())
    assert [report["outcome"] for report, _ in reports] == [
        "ok", "crc", "header", "other_profile", "cut"]
    for number, (report, symbols) in enumerate(reports):
        assert report["start"] == pytest.approx(LEAD + number * PERIOD, abs=2)
        assert report["carrier_offset"] == pytest.approx(0.02 * SPS / (2 * np.pi), abs=1e-4)
        assert report["level_db"] == pytest.approx(10 * np.log10(power()), abs=1)
        assert ("sequence" in report) == (report["outcome"] in ("ok", "crc", "cut"))
        assert ("evm" in report) == (report["outcome"] == "ok")
        assert (len(symbols) > 0) == (report["outcome"] in ("ok", "crc"))
    assert receiver.stats()["bursts_heard"] == 5


@pytest.mark.parametrize("paths, snr_db", [(0, -4), (1, 0), (4, -1)])
def test_the_snr_over_all_bursts_is_the_true_one(paths, snr_db):
    rng, sent = np.random.default_rng(3), burst()
    taps = np.zeros((80, SPS * max(paths, 1)), complex)
    taps[:, ::SPS] = gaussian(rng, 80, paths) / np.sqrt(paths) if paths else 1
    receiver, reports = hear(in_noise([np.convolve(sent, row) for row in taps], snr_db))
    heard = [report["start"] // PERIOD for report, _ in reports]
    gain_db = 10 * np.log10(np.sum(abs(taps[heard]) ** 2) / len(heard))
    stats = receiver.stats()
    assert stats["packets_ok"] < 0.7 * len(heard) and len(heard) > 55
    assert stats["burst_snr_db"] == pytest.approx(snr_db + gain_db, abs=0.3)
    assert stats["burst_level_db"] == pytest.approx(10 * np.log10(power()) + gain_db, abs=0.3)


def test_the_log_says_what_the_port_does(tmp_path):
    time = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.99))
    _, reports = hear(one_of_each(), [tag(0, "rx_time", time), tag(0, "rx_rate", 1e6)],
                      path=str(tmp_path / "log"), arrays=True, sample_rate=1e6)
    lines = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert len(lines) == len(reports) == 5
    for line, (report, symbols) in zip(lines, reports):
        assert line.pop("time") == report["start"] / 1e6
        assert line.pop("rx_time") == pytest.approx(sum(report.pop("rx_time")), abs=1e-6, rel=0)
        for key, values in ("channel", report.pop("channel")), ("symbols", symbols):
            pairs = np.float32(line.pop(key) or [])
            assert np.array_equal(pairs.ravel().view(np.complex64), values)
        assert "sequence" in line
        assert {key: line[key] for key in line if line[key] is not None} == pytest.approx(report)


class Stuck(gr.basic_block):
    """Reads no message to its end until it is let go."""

    def __init__(self):
        super().__init__("stuck", None, None)
        self.go, self.count = threading.Event(), 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.read)

    def read(self, _):
        self.go.wait()
        self.count += 1


def test_only_a_slow_reader_misses_messages_and_never_a_packet():
    graph, receiver = gr.top_block(), mccdma.receiver(SETTINGS)
    feed(graph, receiver, in_noise([burst()] * 100, 20))
    ports = "symbols", "channel", "bursts"
    slow = {port: Stuck() for port in (*ports, "pdus")}
    for port, reader in slow.items():
        graph.msg_connect(receiver, port, reader, "in")
    quick = [store_messages(graph, receiver, port) for port in ports]
    with running(graph):
        try:
            wait_until(lambda: receiver.stats()["messages_left_out"] >= 3 * 95)
        finally:
            for reader in slow.values():
                reader.go.set()
        wait_until(lambda: slow["pdus"].count == 100)
        wait_until(lambda: sum(slow[port].count for port in ports)
                   + receiver.stats()["messages_left_out"] == 300)
        wait_until(lambda: [store.num_messages() for store in quick] == [100] * 3)


def test_waiting_messages_go_out_while_no_samples_come():
    graph, receiver, reader = gr.top_block(), mccdma.receiver(SETTINGS), Stuck()
    transmitter = mccdma.transmitter(SETTINGS)
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "bursts", reader, "in")
    with running(graph):
        try:
            for _ in range(12):
                transmitter._post(pmt.intern("pdus"), pdu(b"x"))
            wait_until(lambda: receiver.stats()["bursts_heard"] == 12)
        finally:
            reader.go.set()
        wait_until(lambda: reader.count + receiver.stats()["messages_left_out"] == 12)


def watch_a_failing_link():
    from gnuradio.mccdma.gui.dashboard import dashboard
    from PyQt5 import QtWidgets

    application = QtWidgets.QApplication([])
    graph, receiver = gr.top_block(), mccdma.receiver(SETTINGS)
    board = dashboard(SETTINGS, 1e6, window=1000)
    for block in receiver, board:
        feed(graph, block, in_noise([burst()] * 20, -3))
    for port in "pdus", "symbols", "bursts":
        graph.msg_connect(receiver, port, board, port)

    def shows(name, words):
        application.processEvents()
        return words in board.text(name)

    with running(graph):
        wait_until(lambda: shows("constellation", "CRC failed"))
    assert shows("status", "100% of bursts fail") and shows("loss", "100%")
    assert float(board.text("snr").split()[-2]) == pytest.approx(-3, abs=1)
    os._exit(0)  # without tearing QT down


def test_the_dashboard_shows_failed_bursts():
    pytest.importorskip("gnuradio.qtgui")
    subprocess.run([sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path};"
                    f"import {__name__} as test; test.watch_a_failing_link()"],
                   env={**os.environ, "QT_QPA_PLATFORM": "offscreen"}, check=True, timeout=PATIENCE)

# SPDX-License-Identifier: GPL-3.0-or-later
"""--soapy, through SoapySDR's UHD module and the stand-in or a virtual radio."""

import json
import random

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.mccdma import soapy_blocks
from gnuradio.mccdma.soapy import choose_rate
from roomed import Room, virtual
from waiting import PATIENCE

HACKRF = [(rate * 1e6, rate * 1e6) for rate in range(1, 21)]
RTL_SDR = [(225001, 300000), (900001, 3200000)]


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "in").write_bytes(data := random.Random(1).randbytes(4000))
    return data


def run(standin, arguments, status=0, **keys):
    done = standin.mccdma(*arguments.split(), "--soapy", f"driver=uhd,{standin.args(**keys)}",
                          "--freq", "915M", "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def test_loopback_sets_the_radio_up(standin, sent, tmp_path):
    report = run(standin, "loopback in -o out --tx-gain 100% --rx-gain 25% --antenna rx2")
    assert (tmp_path / "out").read_bytes() == sent
    assert {"tx0/gain": 89.75, "rx0/gain": 19, "rx0/freq": 915e6, "rx0/antenna": "RX2",
            "tx0/rate": 1e6, "rx0/bandwidth": 1.5e6}.items() <= standin.settings().items()
    assert report["bursts"] == 4
    assert (report["underflows"], report["overflows"]) == (None, 0)


def test_the_host_shifts_and_resamples_in_both_directions(standin, sent, tmp_path):
    """Each direction is checked against a USRP, so that their faults cannot cancel."""
    report = run(standin, "tx in --lo-offset 1.2M", capture="air.cf32")
    assert (report["radio"]["tx"]["rate"], report["radio"]["tx"]["frequency"]) == (1e6, 915e6)
    assert (standin.settings()["tx0/rate"], standin.settings()["tx0/freq"]) == (4e6, 916.2e6)
    done = standin.mccdma("rx", "air.cf32", "--recording-rate", "4e6", "--rate", "1M", "--shift",
                          "1.2e6", "--json")
    assert done.returncode == 0 and json.loads(done.stdout)["evm"] < 0.02

    assert standin.mccdma("tx", "in", "-o", "plain.cf32", "--set", "sps=8").returncode == 0
    report = run(standin, "rx -o out --lo-offset -1200000 --timeout 5", play="plain.cf32",
                 play_freq=915e6, play_rate=4e6, play_from=-2000000)
    assert (tmp_path / "out").read_bytes() == sent
    assert standin.settings()["rx0/freq"] == 913.8e6 and abs(report["carrier_offset"]) < 1e-4
    assert report["overflows"] is None


def test_a_file_crosses_a_room(standin, sent, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    del standin.environment["UHD_MODULE_PATH"]  # the command finds the module by itself
    room = Room(standin, "--snr", 20)
    rx = standin.start("rx", "-o", "out", "--json", "--freq", "915M",
                       "--soapy", f"driver=uhd,{virtual('bob')}")
    room.expect("bob joined")
    standin.start("tx", "in", "--repeat", "--freq", "915M",
                  "--soapy", f"driver=uhd,{virtual('alice')}")
    report = json.loads(rx.communicate(timeout=PATIENCE)[0])
    assert (tmp_path / "out").read_bytes() == sent
    assert report["snr_db"] == pytest.approx(20, abs=1)


@pytest.mark.parametrize("arguments, complaint", [
    ("tx in --time-source external", "--time-source cannot be used with --soapy"),
    ("rx --start-at 5", "--start-at cannot be used with --soapy"),
    ("rx --usrp type=standin", "not allowed with"),
    ("rx --channels 1", "--channels only in order from 0"),
    ("rx --set rx_antennas=3", "too few receive channels: 2, for 3"),
    ("tx in --gain 95", "gain must be 0 to 89.75 dB on this radio"),
    ("rx --lo-offset 1G", "no sample rate for 1 MS/s with an LO offset of 1 GHz"),
])
def test_refusals(standin, sent, arguments, complaint):
    assert complaint in run(standin, arguments, status=2)["error"]


@pytest.mark.parametrize("command, device, complaint", [
    ("tx", "driver=null,type=null", "the radio cannot transmit"),
    ("tx", "driver=absent", "found no radio that matches 'driver=absent'"),
    ("loopback", "driver=hackrf", "a HackRF cannot receive while it sends"),
])
def test_radios_that_will_not_do(standin, sent, command, device, complaint):
    done = standin.mccdma(command, "in", "--soapy", device, "--freq", "915M")
    assert done.returncode == 2 and complaint in done.stderr


@pytest.mark.parametrize("wanted, offset, allowed, chosen", [
    (1e6, 0, HACKRF, (1e6, 1)), (2.5e6, 0, HACKRF, (5e6, 2)), (1e6, 6e5, HACKRF, (3e6, 3)),
    (1.024e6, 0, HACKRF, (1e6, 1)), (5e5, 0, RTL_SDR, (1e6, 2)), (5e6, 0, RTL_SDR, (3.2e6, 1)),
])
def test_a_rate_that_the_radio_lacks(wanted, offset, allowed, chosen):
    assert choose_rate(wanted, offset, allowed) == chosen


def test_the_last_burst_leaves_a_radio_that_sends_whole_buffers():
    samples = np.arange(1, 3001, dtype=np.complex64)
    tags = [gr.tag_utils.python_to_tag((at, soapy_blocks.LENGTH, pmt.from_long(length)))
            for at, length in ((0, 1000), (1000, 2000))]
    graph, flush, sink = gr.top_block(), soapy_blocks.Flush(1, 131072), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples, tags=tags), flush, sink)
    graph.run()
    given = np.array(sink.data())
    whole_buffers = given[:len(given) // 131072 * 131072]
    assert np.array_equal(whole_buffers[:3000], samples) and not given[3000:].any()

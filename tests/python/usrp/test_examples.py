# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP examples, compiled with grcc and run against the stand-in device."""

import numpy as np
import pytest
from companion import ROOT, choose, grcc, wait_for_text, wait_until, window_of
from gnuradio import blocks, gr, mccdma, uhd


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder, compiled = tmp_path_factory.mktemp("grc"), {}

    def script(name):
        if name not in compiled:
            compiled[name] = grcc(ROOT / f"examples/{name}.grc", folder)
        return compiled[name]

    return script


@pytest.mark.parametrize("name, option", [("usrp_transmitter", "--freq"), ("usrp_mimo", "--freq"),
                                          ("usrp_transceiver", "--tx-freq")])
def test_nothing_is_sent_without_a_frequency(name, option, scripts, radio):
    done = radio.python(scripts(name), "--args", radio.args())
    assert done.returncode == 1 and "Nothing was sent" in done.stderr and option in done.stderr
    assert not radio.log.exists(), "the device was opened"

    done = radio.python(scripts(name), "--args", radio.args(), option, "915")
    assert done.returncode == 1 and "cannot tune to 915 Hz" in done.stderr
    assert radio.bursts() == []


def transmit(script, args):
    def send(count):
        goal = graph.transmitter.stats()["bursts"] + count
        wait_until(lambda: graph.transmitter.stats()["bursts"] >= goal)

    with window_of(script, args=args, freq=2.4e9, gain=20) as graph:
        send(10)
        choose(graph, modulation="BPSK", fec="Convolutional", codes="128")
        graph.set_live_gain(50)
        send(40)


def test_usrp_transmitter(scripts, radio, tmp_path):
    radio.call(transmit, scripts("usrp_transmitter"),
               radio.args(model="x410", master_clock_rate=250e6, capture=tmp_path / "sent"))
    assert [radio.settings()[f"tx0/{key}"] for key in ("freq", "gain", "rate")] == [2.4e9, 30, 1e6]
    assert {"event": "set", "key": "tx0/gain", "value": 12} in radio.events("set")
    bursts = radio.bursts()[:-1]  # closing the window may cut the last
    assert all(burst["sob"] and burst["eob"] and not burst["clipped"] for burst in bursts)

    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / "sent")),
                  mccdma.receiver(mccdma.settings("fde")), sink)
    graph.run()
    packets = [gr.tag_to_python(tag).value for tag in sink.tags() if str(tag.key) == "packet"]
    assert [packet["sequence"] for packet in packets[:len(bursts)]] == list(range(len(bursts)))
    modes = [(packet["modulation"], packet["fec"], packet["codes"]) for packet in packets]
    assert (modes[0], modes[-1]) == (("qpsk", "turbo", 256), ("bpsk", "conv", 128))


def receive(script, args):
    with window_of(script, args=args, freq=433e6, rate=300e3, gain=25) as graph:
        wait_for_text(graph, "status", "16QAM", "turbo 1/2", "64 codes")
        wait_for_text(graph, "loss", "100%")
        return graph.rate, graph.receiver.stats()["packets_ok"]


def test_usrp_receiver(scripts, radio, tmp_path):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    settings = mccdma.settings("fde", {"modulation": "16qam", "codes": 64})
    graph.connect(blocks.vector_source_b(list(range(256)) * 20),
                  mccdma.transmitter(settings, "stream"), sink)
    graph.run()
    np.array(sink.data(), np.complex64).tofile(tmp_path / "air")
    args = radio.args(play=tmp_path / "air", cfo=800, noise=-40, master_clock_rate=32e6)
    rate, packets = radio.call(receive, scripts("usrp_receiver"), args)
    assert packets == 20
    assert rate == pytest.approx(32e6 / 107), "the rate in effect, not the one asked for"
    wanted = {"rx0/freq": 433e6, "rx0/gain": 19, "rx0/bandwidth": pytest.approx(1.5 * rate, 0.01)}
    assert {key: radio.settings()[key] for key in wanted} == wanted


def transceive(script, args):
    with window_of(script, args=args, tx_freq=868e6, rate=500e3, tx_gain=50, rx_gain=20) as graph:
        wait_for_text(graph, "status", "QPSK", "turbo 1/2", "256 codes")
        choose(graph, modulation="16QAM", fec="None", codes="32")
        wait_for_text(graph, "status", "16QAM", "no FEC", "32 codes")
        return graph.dashboard.text("loss")


def test_usrp_transceiver(scripts, radio):
    args = radio.args(model="x310", cfo=500, delay=3.5, noise=-45)
    assert radio.call(transceive, scripts("usrp_transceiver"), args) == "Packet loss: 0%"
    wanted = {"tx0/freq": 868e6, "rx0/freq": 868e6, "tx0/gain": 15.5, "rx0/gain": 7.5}
    assert wanted.items() <= radio.settings().items()


def send_two_streams(script, args):
    def start(graph, start=gr.top_block.start):
        """Setting the streams up can change a radio's clock."""
        graph.usrp_sink.set_time_now(graph.usrp_sink.get_time_now() + uhd.time_spec(100.0))
        start(graph)

    gr.top_block.start = start
    with window_of(script, args=args, freq=868e6, rate=500e3, tx_gain=50, rx_gain=20) as graph:
        wait_for_text(graph, "status", "QPSK")
        choose(graph, modulation="16QAM")
        wait_for_text(graph, "status", "16QAM")
        wait_until(lambda: graph.transmitter.stats()["precoded"] >= 2)
        sent = graph.transmitter.stats()["bursts"]
        wait_until(lambda: graph.receiver.stats()["packets_ok"] >= sent)
        return graph.receiver.stats()


def test_usrp_mimo(scripts, radio):
    args = radio.args(model="x310", cfo=500, delay=3.5, noise=-45,
                      mix=[0.6, 0, 0, 0.5, 0, 0.6, 0.5, 0])
    heard = radio.call(send_two_streams, scripts("usrp_mimo"), args)
    assert heard["crc_failures"] == heard["header_failures"] == heard["unknown_feedback"] == 0
    assert all(burst["timed"] and not burst["late"] for burst in radio.bursts())
    wanted = {"tx1/freq": 868e6, "rx1/freq": 868e6, "tx1/gain": 15.5, "rx1/gain": 7.5}
    assert wanted.items() <= radio.settings().items()

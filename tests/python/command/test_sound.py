# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma sound` on simulated channels whose figures are known, and the replay of its file."""

import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, mccdma
from gnuradio.mccdma import cli
from gnuradio.mccdma.mccdma_python import _sounder

FROZEN = Path(__file__).resolve().parents[2] / "frozen/format-1/two-paths.npz"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words):
    """The command, without the cost of starting Python."""
    args = cli.parse([str(word) for word in words], {})
    return args.run(args)


def through(channel, rows):
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(channel.output_signature().max_streams())]
    for port, row in enumerate(rows):
        graph.connect(blocks.vector_source_c(row), (channel, port))
    for port, sink in enumerate(sinks):
        graph.connect((channel, port), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def record(bursts, snr_db, profile="fde", redrawn=False, **keys):
    settings = mccdma.settings(profile)
    one, two, sent = (np.atleast_2d(mccdma.kernels.transmit(settings, [bytes(20)] * count, gap=128))
                      for count in (1, 2, bursts))
    noise = 2 * 10 ** (-(snr_db + float(settings.get("backoff"))) / 10)
    return through(mccdma.fading_channel(settings, noise=noise, carrier_offset=0.003, **keys,
                                         redraw=redrawn * (two.shape[1] - one.shape[1])), sent)


def sound(samples, profile="fde"):
    sounder = _sounder(mccdma.settings(profile))
    sounder.process(samples)
    found = sounder.finish()
    return found | {key: value for key, (value, _) in found["estimates"].items()}


def test_a_still_channel_gives_its_taps_and_no_statistics(command):
    record(20, 25, taps="0:0,3:-6:90").tofile("still.cf32")
    told = command.json("sound", "still.cf32", "-o", "room.npz", "--recording-rate", 2e6)
    assert told["delay_spread"] == pytest.approx(3 * math.sqrt(0.8 * 0.2), abs=0.03)
    assert told["snr_db"] == pytest.approx(25, abs=0.5) and told["chip_rate"] == 1e6
    assert {key for key in told["unknown"] if told[key] is None} == {
        "doppler_spread", "k_factor", "rx_correlation", "tx_correlation"}
    taps = np.load("room.npz")["taps"]
    assert taps.shape[:3] == (20, 1, 1)
    first = abs(taps[0, 0, 0]).argmax()
    assert taps[:, 0, 0, first + 3] / taps[:, 0, 0, first] == pytest.approx(0.501j, abs=0.04)
    assert abs(taps - taps[0]).max() < 0.1


@pytest.mark.parametrize("keys, spread", [({"paths": 4}, math.sqrt(15 / 12)),
                                          ({"paths": 2, "spacing": 6}, 3)])
def test_responses_line_up_though_each_burst_has_its_own_timing(keys, spread):
    found = sound(record(200, 20, redrawn=True, **keys))
    assert found["delay_spread"] == pytest.approx(spread, rel=0.06)
    assert found["period"] == 0 and math.isnan(found["doppler_spread"]) and found["k_factor"] < 1
    energies = np.sum(abs(found["taps"]) ** 2, axis=(1, 2, 3))
    assert energies.mean() == pytest.approx(1)
    assert energies.var() == pytest.approx(1 / keys["paths"], rel=0.3)


@pytest.mark.parametrize("doppler", [3e-5, 2e-4])  # seen between bursts, and within them
def test_doppler_spread(doppler):
    found = sound(record(300, 20, paths=4, doppler=doppler))
    assert found["doppler_spread"] == pytest.approx(doppler / math.sqrt(2), rel=0.2)
    assert (found["period"] > 0) == (doppler < 1e-4)


def test_a_short_recording_has_no_statistics():
    found = sound(record(40, 20, paths=4, doppler=1e-5))
    assert "too few fades" in found["estimates"]["k_factor"][1]


def test_k_factor_and_antenna_correlation():
    assert sound(record(200, 20, redrawn=True, paths=4, k_factor=5))["k_factor"] == (
        pytest.approx(5, rel=0.25))
    found = sound(record(150, 20, "mimo-sic", True, paths=3, correlation=0.6), "mimo-sic")
    assert [found["rx_correlation"], found["tx_correlation"]] == pytest.approx([0.6] * 2, abs=0.07)


def test_bursts_lost_in_fades_keep_their_place():
    found = sound(record(400, 0, redrawn=True, paths=1))
    assert found["faded"] == np.sum(~found["measured"]) > 40 and len(found["taps"]) > 390
    energies = np.sum(abs(found["taps"]) ** 2, axis=(1, 2, 3))
    for level in (0.05, 0.1, 0.3, 1):
        assert np.mean(energies < level) == pytest.approx(1 - math.exp(-level), abs=0.04)


def test_bursts_lost_otherwise_and_a_restart_add_no_fades():
    samples = record(20, 25)
    samples[:, samples.shape[1] // 2:][:, :5000] = 0
    found = sound(np.concatenate([samples, samples], axis=1))
    assert found["faded"] == 0 and 4 <= found["skipped"] == 40 - len(found["taps"])


@pytest.mark.parametrize("keys, snr_db, at", [({"paths": 4}, 20, 10), ({"paths": 1}, 3, 12),
                                              ({"paths": 4, "doppler": 4e-5}, 20, 10)])
def test_a_replay_loses_the_packets_of_the_original_within_half_a_decibel(keys, snr_db, at):
    record(1000, snr_db, redrawn="doppler" not in keys, **keys).tofile("capture.cf32")
    assert run("sound", "capture.cf32", "-o", "room.npz").complete

    def lost(settings, x):
        return mccdma.simulation(settings, "per", 160).run(x, 1, 0, 1000)["packets"][1]

    original = mccdma.settings("fde", keys)
    replayed = lost(original.replaying("room.npz"), at)
    assert 100 < lost(original, at + 0.5) < replayed < lost(original, at - 0.5)


def test_the_block_plays_the_file_in_straight_lines_and_turns_round():
    ramp = np.arange(1.0, 5)
    np.savez("ramp", taps=ramp[:, None, None, None] * [1, 0.5j], period=50)
    impulses = np.tile([1, 0, 0, 0, 0], 400)
    [out] = through(mccdma.fading_channel(channel="ramp.npz", sps=2, paths=8), [impulses])
    assert out[2::5] / out[::5] == pytest.approx(0.5j, abs=0.02) and not out[1::5].any()
    played = abs(out[::5]) * math.sqrt(1.25 * np.mean(ramp ** 2))
    rounds = [np.interp(np.arange(400) / 20 + start, np.arange(32), [*ramp, *ramp[::-1]] * 4)
              for start in range(8)]
    assert min(abs(played - one).max() for one in rounds) < 1e-4


def test_antennas_beyond_those_sounded():
    def matrices(name, draws):
        channel = mccdma.fading_channel(channel=name, tx_antennas=2, rx_antennas=2, redraw=2)
        out = through(channel, np.tile(np.eye(2), draws))
        return out.reshape(2, draws, 2).transpose(1, 0, 2)

    gains = np.random.default_rng(1).normal(size=(4000, 1, 1, 1, 2)) @ [1, 1j]
    np.savez("fading", taps=abs(gains))
    links = matrices("fading.npz", 2000).reshape(-1, 4)
    assert links.T @ links.conj() / 2000 == pytest.approx(np.eye(4), abs=0.1)
    np.savez("still", taps=np.ones((3, 1, 1, 1)))
    assert np.linalg.cond(matrices("still.npz", 5)) == pytest.approx(1)
    np.savez("square", taps=[[[[1], [2]], [[3], [4j]]]])
    for matrix in matrices("square.npz", 3):
        assert matrix / matrix[0, 0] == pytest.approx(np.array([[1, 2], [3, 4j]]))


@pytest.mark.parametrize("scheme", mccdma.profiles())
def test_every_scheme_runs_in_the_frozen_file(scheme):
    for words, rate in ((["ber", scheme], "ber"), (["per", "--profile", scheme], "per")):
        fields = run(*words, "--channel", FROZEN, "--at", "-10,40", "--draws", 6, "--threads", 1,
                     "--checkpoint", rate).fields
        assert fields["channel"]["bursts"] == 40
        assert fields["points"][0][rate] > 0.05 > fields["points"][1][rate]


def test_the_frozen_file_keeps_its_meaning():
    settings = mccdma.settings().replaying(FROZEN)
    assert settings.replayed()["period"] == 1104 and settings.replaying(None).replayed() is None
    [out] = through(mccdma.fading_channel(channel=FROZEN), [np.eye(32)[0]])
    first = abs(out).argmax()
    assert out[first + 2] / out[first] == pytest.approx(0.501j, abs=0.04)


def test_loopback_and_compare_replay(command):
    np.savez("on-off", taps=np.reshape([1, 0], (2, 1, 1, 1)))
    Path("in").write_bytes(bytes(4000))
    told = command.json("loopback", "in", "--channel", "on-off.npz", "--packet-bytes", 100,
                        status=1)
    assert 10 <= told["packets_ok"] <= 30
    [row] = command.json("compare", "fde", "--errors", 2, "--packet-bytes", 1, "--set", "sps=1",
                         "--set", "fec=none", "--channel", "on-off.npz")["rows"]
    assert row["white"]["db"] < 30 and row["fading"]["db"] is None


@pytest.mark.parametrize("words", [["per", "--at", 1, "--set", "paths=2"],
                                   ["loopback", "--paths", 2],
                                   ["air", "room", "--set", "doppler=1e-5"]])
def test_other_fading_is_refused(words):
    with pytest.raises(ValueError, match="with --channel"):
        run(*words, "--channel", FROZEN)


def test_a_sweep_notices_another_file_and_keeps_its_own():
    words = ["per", "--at", 1, "--draws", 1, "--channel", "room.npz", "--checkpoint", "kept"]
    np.savez("room", taps=np.ones((1, 1, 1, 1)))
    run(*words)
    with pytest.raises(ValueError, match="it is the input"):
        run(*words, "--csv", "room.npz")
    np.savez("room", taps=np.ones((1, 1, 1, 2)))
    with pytest.raises(ValueError, match="another sweep: its channel"):
        run(*words)


def test_one_burst_is_drawn_and_none_writes_nothing():
    pytest.importorskip("matplotlib")
    record(1, 20).tofile("one.cf32")
    assert run("sound", "one.cf32", "--plot", "one.pdf").fields["bursts"] == 1
    assert Path("one.pdf").read_bytes().startswith(b"%PDF")
    record(1, -30).tofile("noise.cf32")
    assert run("sound", "noise.cf32", "-o", "room.npz").status == 1
    assert not Path("room.npz").exists()

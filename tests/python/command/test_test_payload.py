# SPDX-License-Identifier: GPL-3.0-or-later
"""`--test N` on recordings, pipes and the channel model."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, mccdma


def send(command, bursts, length, *options):
    """The samples, with a row for each burst and a column for each antenna."""
    sent = command.json("tx", "--test", bursts, "--packet-bytes", length, "-o", "air.cf32",
                        *options)
    return np.fromfile("air.cf32", np.complex64).reshape(bursts, -1, sent["channels"])


def receive(command, samples, bursts, *options, **keywords):
    samples.astype(np.complex64).tofile("heard.cf32")
    return command.json("rx", "heard.cf32", "--test", bursts, *options, **keywords)


def noisy(samples, variance):
    noise = np.random.default_rng(1).normal(size=(*samples.shape, 2)) @ [1, 1j]
    return samples + noise * np.sqrt(variance / 2)


def chip_energy(samples):
    """At two samples a chip. The ends hold padding and the preamble."""
    return 2 * np.mean(abs(samples[:, samples.shape[1] // 4:-400]) ** 2)


def logged():
    return [json.loads(line) for line in Path("log").read_text().splitlines()]


def qpsk_ber(snr):
    return math.erfc(math.sqrt(snr / 2)) / 2


@pytest.mark.parametrize("profile", [name for name in mccdma.profiles() if name != "raw"])
def test_every_scheme_counts_no_error_on_a_clean_link(command, profile):
    report = command.json("loopback", "--test", 3, "--packet-bytes", 20, "--profile", profile,
                          "--snr", 50, "--seed", 2**64 - 1)
    assert report["raw_ber"] == report["ber"] == report["per"] == 0 < report["per_high"]
    users = len(report.get("packets_by_user", [0]))
    assert [row["bursts"] for row in report["by_user"]] == [3] * users
    assert report["by_user"][0]["bits"] == 3 * 160 < report["by_user"][0]["raw_bits"]


def test_raw_ber_in_white_noise_is_the_closed_form_less_the_estimators_loss(command):
    sent = send(command, 60, 1000)
    snr = 10 ** 0.6
    report = receive(command, noisy(sent, chip_energy(sent) / snr), 60, "--log", "log")
    assert report["per"] == 0 and report["test"]["raw_errors"] > 10000
    left = 1 / np.mean([line["evm"] ** 2 for line in logged()])
    assert 0 < 10 * math.log10(snr / left) < 0.5
    assert report["raw_ber"] == pytest.approx(qpsk_ber(left), rel=0.04)
    assert qpsk_ber(snr) < report["raw_ber_low"] < report["raw_ber"] < report["raw_ber_high"]
    assert sum(line["raw_errors"] for line in logged()) == report["test"]["raw_errors"]


# A stream that loses much uses up its budget for retries, which the simulator's draws never do.
@pytest.mark.parametrize("ebn0_db, retries, least", [(3.4, 0, 0.1), (3.7, 3, 0.005)])
def test_per_in_white_noise_is_the_simulators(command, ebn0_db, retries, least):
    length, bursts, keys = 100, 600, ("--set", f"retries={retries}")
    sent = send(command, bursts, length)
    bit_energy = np.sum(abs(sent) ** 2) / (bursts * 8 * length)
    report = receive(command, noisy(sent, bit_energy / 10 ** (ebn0_db / 10)), bursts, *keys)
    [point] = command.json("per", "--at", ebn0_db, "--packet-bytes", length, "--draws", bursts,
                           "--set", "paths=0", "--threads", 1, *keys)["points"]
    assert least < point["per"] < 0.9
    assert report["per_low"] < point["high"] and point["low"] < report["per_high"]
    assert 0 < report["ber"] < report["raw_ber"]


def test_without_a_code_the_bits_of_failed_packets_show_the_raw_rate(command):
    sent = send(command, 20, 1000, "--set", "fec=none")
    report = receive(command, noisy(sent, chip_energy(sent) / 4), 20, "--set", "retries=0")
    assert report["per"] == 1 and report["test"]["bits"] == 20 * 8000
    assert report["ber"] == pytest.approx(report["raw_ber"], rel=0.05)


def test_bursts_are_binned_by_snr_and_missed_ones_count_wherever_they_lie(command):
    sent = send(command, 20, 200)
    variance = chip_energy(sent) / 100
    sent[10:] *= 10 ** (-15 / 20)
    sent[[0, 7, 18, 19]] = 0
    report = receive(command, noisy(sent, variance), 20)
    assert (report["per"], report["test"]["missed"], report["ber"]) == (0.2, 4, 0)
    weak = [row for row in report["by_snr"] if abs(row["bin_db"] - 5) <= 1]
    strong = [row for row in report["by_snr"] if abs(row["bin_db"] - 20) <= 1]
    assert sum(row["bursts"] for row in weak) == sum(row["bursts"] for row in strong) == 8
    assert all(row["raw_ber"] > 0.01 for row in weak)
    assert all(row["raw_ber"] == 0 for row in strong)


@pytest.mark.parametrize("weak", [0, 3])
def test_a_weak_antenna_shows_in_its_own_stream(command, weak):
    profile = "--profile", "mimo-sic", "--set", "tx_antennas=4", "--set", "rx_antennas=4"
    sent = send(command, 4, 300, *profile)
    variance = chip_energy(sent) / 100
    sent[..., weak] *= 0.1
    streams = receive(command, noisy(sent, variance), 4, *profile)["by_stream"]
    assert [row["raw_ber"] > 0.005 for row in streams] == [n == weak for n in range(4)]


def test_a_pipe_and_the_wrong_seed_or_count(command):
    air = send(command, 5, 50, "--seed", 9).tobytes()
    piped = "rx", "-", "--format", "cf32", "--test"
    done = command(*piped, 3, "--seed", 9, input=air)
    assert b"3 bursts: 3 good" in done.stdout and b"2 bursts numbered beyond" in done.stderr
    report = command.json(*piped, 5, input=air, status=1)
    assert (report["test"]["foreign"], report["per"], report["ber"]) == (5, 1, None)


def test_refusals(command):
    assert "either a FILE or --test" in command.refuses("tx", "x", "--test", 1, "-o", "x")
    assert "either a FILE or --test" in command.refuses("loopback", "x", "--test", 1)
    assert "--repeat" in command.refuses("tx", "--test", 1, "--repeat", 2, "-o", "x")
    assert "no file" in command.refuses("loopback", "--test", 1, "-o", "x")
    assert "from 1 to" in command.refuses("rx", "x", "--test", 0)


def test_the_receiver_block_counts_each_step_by_itself():
    settings = mccdma.settings("fde")
    receiver = mccdma.receiver(settings)
    with pytest.raises(ValueError, match="needs set_test"):
        receiver.test_counts()
    with pytest.raises(ValueError, match="bursts times steps"):
        receiver.set_test(5, 30000, steps=3)
    receiver.set_test(5, 4, steps=3)
    graph = gr.top_block()
    graph.connect(mccdma.test_source(80, 5, 6, "packets"), mccdma.transmitter(settings, "tagged"),
                  receiver)
    graph.run()
    assert [receiver.test_counts(True, step)["total"][0]["per"] for step in range(3)] == [0, 0.5, 1]

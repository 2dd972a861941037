# SPDX-License-Identifier: GPL-3.0-or-later
import os
import random
from pathlib import Path

import pytest
from gnuradio.mccdma import cli

DOWNLINK = ["--profile", "mc-cdma", "--set", "users=3", "--set", "rates=8,4,4"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, size in (("a", 150), ("b", 450)):
        Path(name).write_bytes(random.Random(size).randbytes(size))


def run(*words):
    """The command, without the cost of starting Python."""
    args = cli.parse(list(words), {})
    return args.run(args)


def test_loopback_writes_each_users_file():
    result = run("loopback", "a", "b", "-o", "out", "--packet-bytes", "100", *DOWNLINK)
    assert result.complete and not result.warnings
    assert result.fields["packets_by_user"] == [2, 5]
    for user, name in enumerate("ab"):
        assert Path(f"out.user{user}").read_bytes() == Path(name).read_bytes()


def test_test_packets_go_to_every_user():
    assert run("tx", "--test", "3", "-o", "x", "--packet-bytes", "40", *DOWNLINK,
               "--set", "multiplex=on").fields["packets_by_user"] == [3, 3, 3]
    test = run("rx", "x", "--test", "3", "--set", "user=2").fields["test"]
    assert (test["bursts"], test["errors"], test["missed"]) == (3, 0, 0)


@pytest.mark.parametrize("words, reason", [
    (["tx", "a", "b", "-o", "x"], "users of a downlink"),
    (["tx", "a", "b", "-o", "x", "--profile", "mc-cdma"], "--set users=2"),
    (["tx", "a", "b", "-o", "x", *DOWNLINK, "--set", "multiplex=off"], "multiplex=on"),
    (["tx", "a", "b", "-o", "b", "--format", "cf32", *DOWNLINK], "it is the input"),
    (["tx", "a", "b", "-o", "x", *DOWNLINK, "--set", "power=equal-ber"], "power must be equal"),
    (["tx", "a", "b", "-o", "x", *DOWNLINK, "--set", "user_backoff=0,3"], "for each user"),
    (["loopback", "a", "b", "-o", "-", *DOWNLINK], "standard output"),
    (["loopback", "a", "b", "-o", "pipe", *DOWNLINK], "--output must be a file's name"),
    (["loopback", "a", "b", "--log", "pipe", *DOWNLINK], "--log must be a file's name"),
    (["per", "--at", "9", *DOWNLINK, "--set", "isr=31", "--set", "multiplex=on"], "isr must be")])
def test_refusals(words, reason):
    os.mkfifo("pipe")
    with pytest.raises(ValueError, match=reason):
        run(*words)


@pytest.mark.parametrize("key", ["isr=-2.5", "isr=-40", "power=equal-ber"])
def test_per_still_runs_what_one_burst_cannot_carry(key, capsys):
    run("per", "--at", "20", "--draws", "1", *DOWNLINK, "--set", key)
    assert "transmitter of its own" in capsys.readouterr().err

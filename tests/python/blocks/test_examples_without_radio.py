# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example is drawn; those that need no radio are compiled with grcc, run and checked."""

import os
import random
import re
import select
import subprocess
import sys

import pytest
from companion import (ROOT, choose, execute, grc_files, grcc_all, needs_uhd, own_files,
                       python, wait_for_text, wait_until, window_of, with_display)
from waiting import PATIENCE

EXAMPLES = sorted(ROOT.glob("examples/*.grc"))


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    paths = [path for path in EXAMPLES if not needs_uhd(path)]
    return grcc_all(paths, tmp_path_factory.mktemp("scripts"))


def render(folder, *paths):
    return execute(*with_display(), sys.executable,
                   ROOT / "tools/render_grc.py", "-o", folder, *paths, **grc_files(folder))


def test_examples_have_no_errors_or_overlaps(tmp_path):
    """Beside them goes a spoilt copy of one, whose faults must be the only ones found."""
    text = (ROOT / "examples/file_loopback.grc").read_text()
    for good, bad in (("[440, 12]", "[250, 12]"), ("'500'", "'0'"), ("[616, 12]", "[450, 320]")):
        text = text.replace(good, bad)
    (tmp_path / "spoilt.grc").write_text(text)
    done = render(tmp_path, *EXAMPLES, tmp_path / "spoilt.grc")
    assert [line for line in done.stdout.splitlines() if not line.startswith("spoilt")] == []
    assert done.returncode == 1
    for fault in ("input_path overlaps output_path", "packet_bytes", "fading crosses noise"):
        assert fault in done.stdout, done.stderr
    assert all((tmp_path / f"{path.stem}.png").stat().st_size > 10000 for path in EXAMPLES)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example_is_tested_and_described(path):
    tests = "".join(test.read_text() for test in ROOT.glob("tests/python/*/test_examples*.py"))
    assert f"def test_{path.stem}(" in tests
    assert "generate_options: qt_gui" in path.read_text()
    assert path.name in (ROOT / "docs/blocks.md").read_text()


def watch(play, script, *arguments):
    """Runs a function of this file on a script, in a process of its own with no display."""
    python("-c", f"import sys; sys.path[:0] = {sys.path}; import {__name__} as test;"
           f"test.{play.__name__}(*sys.argv[1:])", script, *arguments, **own_files(script.parent))


def wait_for_counts(graph, pattern, enough=lambda *numbers: True):
    """The numbers in the window's line of counts, once they are enough."""
    def found():
        return re.search(pattern, graph._counts_label.text())

    wait_until(lambda: found() and enough(*map(int, found().groups())), graph._counts_label.text)
    return [int(number) for number in found().groups()]


def send_a_file(script, sent, received):
    with window_of(script, input_path=sent, output_path=received) as graph:
        wait_for_counts(graph, "complete")
        wait_for_text(graph, "status", "QPSK")


def test_file_loopback(scripts, tmp_path):
    data = random.Random(1).randbytes(20001)
    (tmp_path / "sent").write_bytes(data)
    watch(send_a_file, scripts["file_loopback"], tmp_path / "sent", tmp_path / "received")
    assert (tmp_path / "received").read_bytes() == data


def result(script, *options):
    """What a flowgraph prints when its input ends. Its window stays open until it is told to go."""
    with subprocess.Popen([sys.executable, script, *options], stdout=subprocess.PIPE, text=True,
                          env={**os.environ, **own_files(script.parent),
                               "GR_CONF_LOG_LOG_FILE": "stderr"}) as process:
        select.select([process.stdout], [], [], PATIENCE)
        running = process.poll() is None
        process.kill()
        assert running
        return process.stdout.read()


def test_kernel_chain(scripts):
    script = scripts["kernel_chain"]

    def errors(*options):
        return int(re.search(r"(\d+) errors in 204800 bits", result(script, *options))[1])

    assert errors() == 0
    assert errors("--snr-db=-10") > 10000


def test_mdmc_chain(scripts):
    script = scripts["mdmc_chain"]
    reports = [result(script), result(script, "--detector", "conventional")]
    assert "envelope from 1.0000 to 1.0000" in reports[0]
    best, plain = (int(re.search(r"(\d+) errors in 72000 bits", text)[1]) for text in reports)
    assert 10 * best < plain < 7200


def test_mc_cdma_downlink(scripts):
    script = scripts["mc_cdma_downlink"]

    def errors(*options):
        counts = re.findall(r"(\d+) errors in (\d+) bits", result(script, *options))
        assert [int(bits) for _, bits in counts] == [40000, 80000, 160000, 160000]
        return sum(int(wrong) for wrong, _ in counts)

    # The first buffers leave at equal power, before the message can arrive.
    assert errors() / 0.75 < errors("--power", "equal") < 8800
    assert errors("--access", "vsl", "--snr-db", "25") == 0


def compare_the_loops(script):
    with window_of(script) as graph:
        opened, tried, closed, also_tried = wait_for_counts(
            graph, r"open loop (\d+) of (\d+), closed loop (\d+) of (\d+)",
            lambda *counts: min(counts[1::2]) >= 400)
        assert closed / also_tried > 2 * opened / tried > 0


def test_closed_loop(scripts):
    watch(compare_the_loops, scripts["closed_loop"])


def hear_both_users(script):
    with window_of(script) as graph:
        wait_for_counts(graph, r"user 0: (\d+) arrived, (\d+) .*user 1: (\d+) arrived, (\d+)",
                        lambda *counts: min(counts[::2]) >= 100 and min(counts[1::2]) > 0)
        stats = graph.receiver.stats()
        assert stats["crc_failures"] == stats["header_failures"] == 0


def test_mc_cdma_uplink(scripts):
    watch(hear_both_users, scripts["mc_cdma_uplink"])


def serve_both_users(script):
    with window_of(script) as graph:
        graph.set_near_backoff(3)
        counts = wait_for_counts(graph, r"user 0: (\d+) arrived, (\d+) .*1: (\d+) arrived, (\d+)",
                                 lambda *counts: min(counts[::2]) >= 10)
        assert not any(counts[1::2])


def test_mc_cdma_multiplex(scripts):
    watch(serve_both_users, scripts["mc_cdma_multiplex"])


def hear_the_weak_under_the_strong(script):
    with window_of(script) as graph:
        *heard, failed = wait_for_counts(graph, r"0: (\d+).*1: (\d+).*2: (\d+); failed: (\d+)",
                                         lambda *counts: min(counts[:3]) >= 10)
        assert failed <= sum(heard) / 10


def test_all_users(scripts):
    watch(hear_the_weak_under_the_strong, scripts["all_users"])


def test_mimo_chain(scripts):
    script = scripts["mimo_chain"]
    allocated, equal = (int(re.search(r"(\d+) errors in 1024000 bits", result(script, *options))[1])
                        for options in ([], ["--power", "equal"]))
    assert 3 * allocated < equal < 102400


def allocate_power(script):
    with window_of(script) as graph:
        wait_for_text(graph, "status", "16QAM", "3/4")
        sent, allocated = wait_for_counts(graph, r"(\d+) sent, (\d+)", lambda sent, _: sent >= 200)
        assert allocated > sent / 2
        wait_until(lambda: graph.receiver.stats()["packets_ok"] >= sent)
        stats = graph.receiver.stats()
        assert stats["crc_failures"] == stats["header_failures"] == 0


def test_mimo_loopback(scripts):
    watch(allocate_power, scripts["mimo_loopback"])


def test_code_select_users(scripts):
    def errors(*options):
        report = result(scripts["code_select_users"], *options)
        return [int(count) for count in re.findall(r"(\d+) errors in 40000 bits", report)]

    selected, fixed = errors(), errors("--assignment", "conventional")
    assert len(selected) == len(fixed) == 2
    assert 2 * sum(selected) < sum(fixed) < 400


def play_with_the_dashboard(script):
    def shown(label, unit):
        found = re.search(rf"([-+\d.]+) ?{unit}", graph.dashboard.text(label))
        return float(found[1]) if found else float("nan")

    with window_of(script) as graph:
        wait_for_text(graph, "status", "QPSK", "turbo 1/2", "256 codes")
        assert shown("loss", "%") == 0
        assert shown("snr", "dB") == pytest.approx(graph.snr_db, abs=1)
        wait_until(lambda: graph.dashboard._sinks["response"].nitems_read(0) > 0)

        choose(graph, modulation="16QAM", fec="Convolutional", code_rate="1/3", codes="64")
        graph.set_offset(-4000)
        graph.set_echo(0.3)
        wait_for_text(graph, "status", "16QAM", "convolutional 1/3", "64 codes")
        wait_until(lambda: abs(shown("status", "Hz") + 4000) < 20)

        graph.set_tone_db(20)
        wait_until(lambda: graph.receiver.stats()["peak"] > 2.4)
        before = graph.receiver.stats()["packets_ok"]
        wait_until(lambda: graph.receiver.stats()["packets_ok"] > before + 20)
        graph.set_tone_db(-60)

        graph.set_snr_db(-25)
        wait_for_text(graph, "loss", "100%")
        wait_for_text(graph, "snr", "unknown")
        wait_for_text(graph, "status", "No packets", "the noise has risen")

        graph.set_snr_db(-5)
        choose(graph, modulation="QPSK", fec="Turbo", codes="16")
        wait_for_text(graph, "status", "QPSK", "16 codes")
        assert shown("loss", "%") < 100
        wait_until(lambda: shown("snr", "dB") == pytest.approx(-5, abs=1.5),
                   lambda: graph.dashboard.text("snr"))


def test_dashboard_loopback(scripts):
    watch(play_with_the_dashboard, scripts["dashboard_loopback"])

# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import re
import signal
from pathlib import Path

import pytest
from gnuradio import mccdma
from gnuradio.mccdma import figures
from waiting import wait_until


def rows_of(path, curve):
    with open(path) as file:
        return [row for row in csv.DictReader(file) if row["curve"] == curve]


def test_list_draws_nothing(command):
    listed = command.json("reproduce", "fde-5", "fde-2", "--list")["figures"]
    assert [figure["name"] for figure in listed] == ["fde-5a", "fde-5b", "fde-2"]
    assert b"fde-6b" in command("reproduce", "--list").stdout
    assert not list(Path().iterdir())


def test_every_figure_has_a_time_that_follows_the_depth(command):
    assert list(figures.cpu_seconds()) == list(figures.catalogue()), "run tools/time_figures.py"
    usual, deep = (command.json("reproduce", "fde-5a", "--list", "--depth", depth,
                                "--threads", 1)["figures"][0] for depth in (10, 100))
    assert deep["expected_seconds"] == pytest.approx(10 * usual["expected_seconds"], rel=0.25)


def test_a_bare_run_says_first_how_long_it_takes_and_shows_progress(command):
    process = command.start("reproduce", "--format", "none", "--threads", "1")
    try:
        first, advice, progress = (process.stderr.readline().decode() for _ in range(3))
    finally:
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert re.search(rf"{len(figures.catalogue())} figures will take roughly \d+ min", first)
    assert "--quick" in advice
    assert re.search(r"\d+%  fde-\w+ \(\d+ of \d+\).* to go", progress)


def test_each_figure_gets_a_plot_and_a_table(command):
    report = command.json("reproduce", "fde-2", "fde-3", "fde-4", "fde-5a", "--depth", "0.01",
                          "--seed", "5", "-o", "new/out")
    paths = [Path(path) for figure in report["figures"] for path in figure["files"]]
    assert sorted(paths) == sorted(Path("new/out").iterdir()) and len(paths) == 8
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in paths[::2])
    assert report["figures"][3]["measures"]["256 codes, joint"]["dB at 0.001"] == pytest.approx(
        12.3, abs=0.7)
    row = rows_of("new/out/fde-5a.csv", "16 codes, joint")[2]
    again = mccdma.ber("fde", [float(row["x"])], {"codes": 16, "equalizer": "joint"},
                       draws=int(row["draws"]), seed=5)
    assert (int(row["errors"]), int(row["bits"])) == (again.errors[0], again.trials[0])


def test_settings_reach_the_curves_and_the_title(command):
    command("reproduce", "fde-5a", "--depth", "0.01", "--format", "svg", "--set", "paths=1")
    assert "paths=1" in Path("figures/fde-5a.svg").read_text()
    assert float(rows_of("figures/fde-5a.csv", "256 codes, receive")[14]["y"]) > 3e-3


def test_an_interrupted_run_resumes_to_the_same_counts(command):
    arguments = ("reproduce", "fde-5b", "--depth", "0.02", "--format", "none")
    process = command.start(*arguments)
    wait_until(lambda: any(Path("figures/.resume").glob("*.json")), process)
    process.send_signal(signal.SIGINT)
    assert b"the same command resumes" in process.communicate()[1]
    assert process.returncode == 1
    assert b"resuming" in command(*arguments).stderr
    command(*arguments, "-o", "whole", "--threads", "1")
    assert Path("figures/fde-5b.csv").read_text() == Path("whole/fde-5b.csv").read_text()
    assert not Path("figures/.resume").exists()


@pytest.mark.parametrize("arguments, words", [
    (["fde-9"], "'fde-9' is neither a scheme"),
    (["fde-5a", "--set", "codes=4"], "fde-5a: codes tells its curves apart"),
    (["fde", "--set", "decoder=best"], "decoder"),
    (["fde-2", "--set", "paths=2"], "does not apply to fde-2"),
    (["--profile", "fde"], "the papers fix"),
    (["-o", "/dev/null/out"], "Not a directory"),
])
def test_refusals_leave_nothing_behind(command, arguments, words):
    assert words in command.refuses("reproduce", *arguments)
    assert not list(Path().iterdir())

# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps from Python."""

import csv
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.sweep import Interrupted, runner


def test_awgn_follows_the_closed_form():
    at = np.array([-2, 2, 6])
    sweep = mccdma.ber("fde", at, {"paths": 0}, draws=1000)
    theory = [math.erfc(math.sqrt(10**(x / 10) * 256 / 288)) / 2 for x in at]  # less the prefix
    assert np.all(abs(sweep.rate - theory) < sweep.high - sweep.low)
    assert np.all(sweep.high - sweep.low < 0.2 * sweep.rate)
    assert sweep.others["bound"] == pytest.approx(theory, rel=1e-3)


def test_sums_are_those_of_one_plain_run():
    trials, errors, _ = mccdma.simulation(mccdma.paper_settings("fde"), "ber").run(8, 7, 0, 333)[
        "bits"]
    sweep = mccdma.ber("fde", 8, draws=333, seed=7, workers=3)
    assert (sweep.draws[0], sweep.trials[0], sweep.errors[0]) == (333, trials, errors)
    assert mccdma.ber("fde", 8, draws=333, seed=8).errors[0] != errors


@pytest.mark.parametrize("rule", [{"draws": 500}, {"errors": 300, "max_draws": 2000}])
def test_threads_change_nothing(rule):
    one, *more = [mccdma.ber("fde", [4, 13, 18], workers=n, **rule).rows() for n in (1, 2, 7)]
    assert more == [one, one]


def test_packets_do_not_depend_on_threads():
    one, three = [mccdma.per("fde", [-3, 3, 20], packet_bytes=40, errors=20, max_draws=50,
                             workers=n) for n in (1, 3)]
    assert one.rows() == three.rows()
    assert one.rate[0] > 0.9 and (one.errors[2], one.trials[2]) == (0, 50)


def test_a_few_bad_draws_do_not_stop_a_point():
    sweep = mccdma.ber("fde", [20, math.inf], {"paths": 1}, errors=100, max_draws=5000,
                       theory=False)
    assert 500 < sweep.draws[0] < 5000 and sweep.high[0] < 2 * sweep.low[0]
    assert (sweep.draws[1], sweep.errors[1]) == (5000, 0)


@pytest.mark.parametrize("rule", [{"draws": 900}, {"errors": 2000}])
def test_resuming_changes_nothing(rule, tmp_path, monkeypatch):
    def interrupt(self, *_):
        if self.sweep().draws.sum() > 100:
            raise KeyboardInterrupt

    monkeypatch.setattr(runner.Runner, "show", interrupt)
    with pytest.raises(Interrupted) as stop:
        mccdma.ber("fde", [8, 12], checkpoint=tmp_path / "c", progress=True, **rule)
    part = stop.value.sweep
    assert not part.complete and part.errors.sum() > 0
    saved = json.loads((tmp_path / "c").read_text())["points"]
    assert sum(point["draws"] for point in saved) == part.draws.sum()
    resumed = mccdma.ber("fde", [12, 8, 4], checkpoint=tmp_path / "c", **rule)
    assert resumed.complete and resumed.rows() == mccdma.ber("fde", [12, 8, 4], **rule).rows()


def test_a_checkpoint_means_the_same_with_its_keys_sorted(tmp_path):
    path = tmp_path / "c"
    rows = mccdma.per("fde", [-10, 20], draws=2, checkpoint=path).rows()
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True, indent=2))
    assert mccdma.per("fde", [-10, 20], draws=2, checkpoint=path).rows() == rows
    assert [row["per"] for row in rows] == [1, 0]


def test_another_sweeps_checkpoint_is_refused_and_kept(tmp_path, monkeypatch):
    path = tmp_path / "c"
    mccdma.ber("fde", 4, draws=20, checkpoint=path)
    before = path.read_bytes()
    for change, cause in [({"seed": 2}, "seed is 1, not 2"), ({"draws": 30}, "draws is 20"),
                          ({"overrides": {"codes": 4}}, "codes is all, not 4")]:
        with pytest.raises(ValueError, match=cause):
            mccdma.ber("fde", 4, **{"draws": 20, "checkpoint": path, **change})
    monkeypatch.setattr(mccdma, "version", lambda: "99.0.0")
    with pytest.raises(ValueError, match="version"):
        mccdma.ber("fde", 4, draws=20, checkpoint=path)
    assert path.read_bytes() == before


def test_crossing_and_files(tmp_path):
    sweep = mccdma.ber("fde", [6, math.inf, 4, 5], {"paths": 0}, draws=500)
    assert sweep.crossing(1e-2) == pytest.approx(4.32 + 0.51, abs=0.1)
    assert math.isnan(sweep.crossing(1e-6))
    for kind in ("csv", "json", "png", "svg"):
        sweep.save(tmp_path / f"a.{kind}")
    points = json.loads((tmp_path / "a.json").read_text(), parse_constant=pytest.fail)["points"]
    for rows in (points, list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))):
        assert [float(row["x"]) for row in rows] == list(sweep.x)
        assert [float(row["ber"]) for row in rows] == list(sweep.rate)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "bound" in (tmp_path / "a.svg").read_text()


def test_optional_packages_are_not_loaded():
    subprocess.run([sys.executable, "-c", """
import sys
from gnuradio import mccdma
assert "gnuradio.mccdma.sweep" not in sys.modules
mccdma.ber("fde", 4, draws=1).table()
assert not {"matplotlib", "scipy", "distributed"} & set(sys.modules)
"""], check=True)

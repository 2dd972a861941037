# SPDX-License-Identifier: GPL-3.0-or-later
"""The models in tests/models still run, and still give their tables."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from reference import SIGMAS, rows, table

TESTS = Path(__file__).resolve().parents[2]
RARE_ERRORS = ("fde.counted", "mc_cdma.gains")  # at a BER of 1e-3, which takes more draws
DECIBELS = {"fde.crossings": 0.3, "mc_cdma.gains": 0.5}  # allowed, as they have no standard error


@pytest.mark.parametrize("name", table.NAMES)
def test_a_short_run_agrees_with_a_row(name):
    """The largest result has the most errors to count."""
    from regenerate import work_out  # reference has put it on the path

    def result(row):
        return float([*row.values()][-1])

    row = max(table.read_text(name), key=result)
    new, error = work_out(name, row, 1000 if name in RARE_ERRORS else 200)
    allowed = DECIBELS.get(name, SIGMAS * error)
    assert float(new) == result(row) or abs(float(new) - result(row)) < allowed


def test_the_command_mends_a_table_without_the_library(tmp_path):
    models = shutil.copytree(TESTS / "models", tmp_path / "models")
    path = models / "tables/fde.bound.csv"
    right = path.read_text()
    path.write_text(re.sub(r"\d\.\de-\d\d", "0.0e+00", right))
    assert path.read_text() != right
    subprocess.run([sys.executable, "-E", models / "regenerate.py", "--write", "fde.bound"],
                   check=True)
    assert path.read_text() == right
    assert not [path for path in models.glob("*.py")
                if re.search(r"^\s*(from|import) .*(gnuradio|mccdma)", path.read_text(), re.M)]


def test_the_c_test_has_the_crossings_of_the_table():
    (source,) = (TESTS / "c").rglob("test_fde_precoding.c")
    test = re.search(r"void theory_crosses.*?^}", source.read_text(), re.S | re.M)[0]
    assert [float(text) for text in re.findall(r'", (\d+\.\d+)', test)] == [
        row.ebn0 for row in rows("fde.crossings")]

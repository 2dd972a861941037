# SPDX-License-Identifier: GPL-3.0-or-later
"""Synchronising costs each chain of examples/chains less than 1 dB, in a short run of its bench."""

import runpy

import pytest
from companion import ROOT

BENCH = runpy.run_path(str(ROOT / "tests/bench/chains.py"))


@pytest.mark.parametrize("name", BENCH["CHAINS"])
def test_a_chain_is_within_1_db_of_one_told_the_channel(name, tmp_path):
    trial = BENCH["Trial"](name, 40, tmp_path)
    told = BENCH["crossing"](trial.told, trial.chain["snr_db"] - 6)
    assert trial.synchronized(told + 1) < BENCH["TARGET"] < trial.synchronized(told - 0.5)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Power control and theory from Python. The reference numbers come from tests/models/mc_cdma.py."""

import numpy as np
import pytest
from gnuradio import mccdma
from gnuradio.mccdma.figures import mc_cdma_mse, mc_cdma_power
from reference import each_row, rows


@each_row("mc_cdma.bound")
def test_single_user_bounds(row):
    assert float(f"{mc_cdma_power.bound(row.ebn0, row.constraint == 'long'):.2e}") == row.rate


def test_excess_mse():
    """The reference has 100 channels, and so a standard error of 1 to 2%."""
    rng = np.random.default_rng(1)
    theory, right, own = mc_cdma_mse.excess_mse(rng, mc_cdma_mse.draw_signatures(rng, 200), 10, 10)
    for row in rows("mc_cdma.excess_mse"):
        assert theory[row.symbol] == pytest.approx(row.mse, rel=0.05)
    assert right == pytest.approx(theory, rel=0.05)
    assert own[15] == right[15] and own[0] > right[0]


def test_zero_forcing_follows_the_closed_forms():
    signatures = mc_cdma_power.draw_signatures(np.random.default_rng(2), 50)[:, :, :12]
    costs = abs(np.diagonal(np.linalg.qr(signatures)[1], axis1=1, axis2=2)) ** -2
    powers, _ = mccdma.kernels.distribute_power(signatures[0], 0.1, "zf-sic")
    assert powers == pytest.approx(costs[0] / costs[0].mean(), rel=1e-4)
    powers, sinrs = mccdma.kernels.distribute_power(
        signatures, 0.1, "zf-sic", constraint="long", cap=1e6)
    assert powers == pytest.approx(costs / costs.mean(), rel=2e-3)
    assert mccdma.kernels.sic_lower_bound(sinrs) == pytest.approx(
        mccdma.kernels.sic_lower_bound([10 / costs.mean()]), rel=1e-2)


@pytest.mark.parametrize("name, arguments, cause", [
    ("distribute_power", ([1, 2], 1), "shape"),
    ("distribute_power", ([[1]], -1), "noise"),
    ("distribute_power", ([[1]], 1, "mmse"), "detector must be one of"),
    ("distribute_power", ([[1]], 1, "zf-sic", "optimal", "short", 1, [0, 0]), "owners"),
    ("single_user_bound", ([1, -1], 1), "branches"),
    ("single_user_bound", ([1], -1), "snr"),
    ("sic_lower_bound", ([],), "sinrs"),
    ("sic_excess_mse", (np.eye(2), 1, [1]), "variances")])
def test_bad_arguments_are_named(name, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(mccdma.kernels, name)(*arguments)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The code generators and the CRC as Python sees them."""

import numpy as np
import pytest
from gnuradio import mccdma


def test_walsh_rows_are_kronecker_powers():
    pair = np.array([[1, 1], [1, -1]])
    rows = [mccdma.walsh_code(8, row) for row in range(8)]
    np.testing.assert_array_equal(rows, np.kron(pair, np.kron(pair, pair)))


def test_ovsf_children_repeat_their_parent():
    parent = mccdma.ovsf_code(8, 3)
    np.testing.assert_array_equal(mccdma.ovsf_code(16, 6), [*parent, *parent])
    np.testing.assert_array_equal(mccdma.ovsf_code(16, 7), [*parent, *-parent])
    assert mccdma.ovsf_orthogonal(8, 3, 16, 5) and not mccdma.ovsf_orthogonal(8, 3, 16, 7)


def test_gold_codes_have_three_cross_correlations():
    first, second = (mccdma.gold_code(degree=7, index=index).astype(int) for index in (3, 40))
    assert {first @ np.roll(second, shift) for shift in range(127)} == {-17, -1, 15}


def test_scrambling_codes_can_start_anywhere():
    chips = mccdma.scrambling_code(9, 300)
    np.testing.assert_allclose(chips**4, -1, atol=1e-6)
    np.testing.assert_array_equal(mccdma.scrambling_code(9, 100, first=200), chips[200:])


def test_crc32_has_the_standard_check_value():
    assert mccdma.crc32(b"123456789") == 0xCBF43926
    assert mccdma.crc32(bytearray(b"6789"), mccdma.crc32(b"12345")) == 0xCBF43926


@pytest.mark.parametrize(
    "generator, size, index, cause",
    [("walsh", 12, 0, "length"), ("ovsf", 8, 8, "index"), ("gold", 8, 0, "degree")],
)
def test_bad_arguments_are_named(generator, size, index, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(mccdma, generator + "_code")(size, index)

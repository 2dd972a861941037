# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates over a range of SNR: shares out the C simulator's draws, and reports the sums."""

from .api import ber, per
from .result import Sweep
from .runner import Interrupted

__all__ = ["Interrupted", "Sweep", "ber", "per"]

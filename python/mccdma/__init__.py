# SPDX-License-Identifier: GPL-3.0-or-later
"""Multicode and multicarrier CDMA for GNU Radio.

`transmitter` and `receiver` are a whole packet modem, configured by `settings`. The other blocks
are its stages, for wiring a chain by hand. `ber` and `per` simulate error rates.
"""

import importlib

from gnuradio import gr  # noqa: F401 (registers the base classes of the blocks)

from .mccdma_python import *  # noqa: F401,F403
from .recording import recording_source, sigmf_sink, sigmf_source  # noqa: F401

SWEEP_NAMES = ("ber", "per", "Sweep", "sweep")


def __getattr__(name: str) -> object:
    """Loads the simulator's Python half on first use, so that flowgraphs do not pay for it."""
    if name not in SWEEP_NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    sweep = importlib.import_module(".sweep", __name__)
    return sweep if name == "sweep" else getattr(sweep, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *SWEEP_NAMES})

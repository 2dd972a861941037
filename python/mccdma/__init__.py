# SPDX-License-Identifier: GPL-3.0-or-later
"""Multicode and multicarrier CDMA for GNU Radio.

`transmitter` and `receiver` are a whole packet modem, configured by `settings`. The other blocks
are its stages, for wiring a chain by hand.
"""

from gnuradio import gr  # noqa: F401 (registers the base classes of the blocks)

from .mccdma_python import *  # noqa: F401,F403
from .recording import recording_source, sigmf_sink, sigmf_source  # noqa: F401

# SPDX-License-Identifier: GPL-3.0-or-later
"""Multicode and multicarrier CDMA for GNU Radio.

`transmitter` and `receiver` are a whole packet modem, configured by `settings`. The other blocks
are its stages, for wiring a chain by hand, and `kernels` has them as functions on arrays. `ber` and
`per` simulate error rates. The names in `__all__` are public; the package's other modules are not.
"""

import importlib as _importlib

from gnuradio import gr as _gr  # noqa: F401 (registers the base classes of the blocks)

from . import grc_fields as _grc  # noqa: F401 (for the descriptions in grc/)
from .code_files import read_codes
from .mccdma_python import (
    MAX_FILE_BYTES, MAX_PAYLOAD, amplifier, assign_codes, burst_framer, burst_synchronizer,
    code_select_detector, code_select_spreader, coded_bits, crc32, demapper, despreader,
    error_counter, fading_channel, fde_canceller, fde_equalizer, fec_decoder, fec_encoder,
    file_packet_sink, file_packet_source, front_end, gold_code, kernels, link, mapper,
    mc_cdma_demodulator, mc_cdma_modulator, mdmc_decoder, mdmc_precoder, mimo_spreader, ovsf_code,
    ovsf_orthogonal, paper_settings, power_allocator, power_control, prefix_adder, presets,
    profiles, rake_combiner, receiver, scrambling_code, settings, sic_detector, simd, simulation,
    spreader, test_source, transmit_fde, transmitter, two_stage_sic_detector, version, walsh_code,
)
from .recording import recording_source, sigmf_sink, sigmf_source

__all__ = [
    "MAX_FILE_BYTES", "MAX_PAYLOAD", "Sweep", "amplifier", "assign_codes", "ber", "burst_framer",
    "burst_synchronizer", "code_select_detector", "code_select_spreader", "coded_bits", "crc32",
    "demapper", "despreader", "error_counter", "fading_channel", "fde_canceller", "fde_equalizer",
    "fec_decoder", "fec_encoder", "file_packet_sink", "file_packet_source", "front_end",
    "gold_code", "kernels", "link", "mapper", "mc_cdma_demodulator", "mc_cdma_modulator",
    "mdmc_decoder", "mdmc_precoder", "mimo_spreader", "ovsf_code", "ovsf_orthogonal",
    "paper_settings", "per", "power_allocator", "power_control", "prefix_adder", "presets",
    "profiles", "rake_combiner", "read_codes", "receiver", "recording_source", "scrambling_code",
    "settings", "sic_detector", "sigmf_sink", "sigmf_source", "simd", "simulation", "spreader",
    "sweep", "test_source", "transmit_fde", "transmitter", "two_stage_sic_detector", "version",
    "walsh_code",
]

_SWEEP_NAMES = ("ber", "per", "Sweep", "sweep")


def __getattr__(name: str) -> object:
    """Loads the simulator's Python half on first use, so that flowgraphs do not pay for it."""
    if name not in _SWEEP_NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    sweep = _importlib.import_module(".sweep", __name__)
    return sweep if name == "sweep" else getattr(sweep, name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})

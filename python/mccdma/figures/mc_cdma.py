# SPDX-License-Identifier: GPL-3.0-or-later
"""Tan's thesis on multi-rate MC-CDMA. The figures keep its numbers."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, Callable, Mapping

import numpy as np
from gnuradio import mccdma

from . import mc_cdma_mse
from .mc_cdma_power import bound, distribution
from .model import Computed, Curve, Figure, Over, Panel, Rates, Series, steps

# Chapter 2: a low, a medium and two high rates, in four bands 212 kHz apart with a delay spread of
# 0.5 us. Its SNR is 2 Eb/N0.
SNR_15 = 15 - 10 * math.log10(2)
MULTI_RATE = {"users": 4, "rates": "1,2,4,4", "detector": "mmse", "rms_delay": 0.424, "bands": 4}
ACCESS = {"ufsl": 4, "cfsl": 4, "mfsl": 16, "vsl": 4}  # the subcarriers under one prefix
SPEEDS = ("low", "medium", "high")

RULES = {"equal": "", "equal-received": "equal received", "equal-ber": "equal BER",
         "optimal": "optimal"}
BOUNDS: dict[str, Mapping[str, Callable[[float], float]]] = {
    "short": {"single-user bound": bound},
    "long": {"single-user bound": partial(bound, long_term=True)}}
OVER_LOAD = Over("rates", "Codes of a single user", search=[*steps(7, 15, 1), *steps(16, 44, 2)])


def accessed(access: str, variant: str = "", **settings: Any) -> Curve:
    """A draw of CFSL holds whole codewords, and so 64 times the bits."""
    paths, coded = ACCESS[access], access == "cfsl"
    return Curve(access.upper(), variant,
                 {"access": access, "paths": paths, "prefix": paths - 1,
                  "inner_code": "rcpc" if coded else "conv", **settings},
                 errors=50_000 if coded else None, max_draws=3000 if coded else None)


def efficiencies(rng: np.random.Generator, depth: float) -> list[Panel]:
    """(2.7), (2.22), (2.33) and (2.44). The thesis's band is 5 times the highest rate."""
    bands = np.array(steps(2, 16, 1))
    return [Panel(f"The {speed} rate", "Bandwidth over the highest rate", "Efficiency", [
        Series(access.upper(), "", bands, np.array([
            mccdma.kernels.spectral_efficiency(access, band, [0.25, 0.5, 1])[1][user]
            for band in bands])) for access in ACCESS]) for user, speed in enumerate(SPEEDS)]


def over_isr(number: str, direction: str, user: int) -> Rates:
    curves = {access: accessed(access) for access in ACCESS}
    if user < 2:
        curves["cfsl"] = replace(curves["cfsl"], companions={"union": "union bound"})
    return Rates(number, f"The {SPEEDS[user]}-rate user of the {direction} at an SNR of 15 dB",
                 steps(-15, 15, 5),
                 [*curves.values(), accessed("ufsl", "high-rate mode", receiver_mode="high-rate")],
                 {**MULTI_RATE, "direction": direction, "desired": user}, errors=2000,
                 max_draws=20_000, floor=1e-4, target=5e-3,
                 over=Over("isr", "Interference-to-signal ratio (dB)", SNR_15))


def over_snr(number: str, user: int) -> Rates:
    return Rates(number, f"The {SPEEDS[user]}-rate user of the downlink; SNR = Eb/N0 + 3 dB",
                 steps(-3, 21, 3), [accessed(access, f"ISR {isr} dB", isr=isr)
                                    for access in ACCESS for isr in (-15, 15)],
                 {**MULTI_RATE, "direction": "downlink", "desired": user}, errors=2000,
                 max_draws=20_000, floor=1e-4, target=1e-2)


def receiver(detector: str, power: str = "equal", constraint: str = "short",
             bounded: bool = False) -> Curve:
    """`bounded` adds the lower bound, in which no wrong decision does harm."""
    words = [detector.upper(), RULES[power], "each channel" * (constraint == "long-each")]
    return Curve(", ".join(filter(None, words)), "",
                 {"detector": detector, "power": power, "constraint": constraint},
                 companions={"lower_bound": "lower bound"} if bounded else {})


def both_users(number: str, title: str, curves: list[Curve], target: float) -> Rates:
    bounds = BOUNDS[curves[0].settings["constraint"]]
    return Rates(number, title, steps(0, 26, 2), curves, errors=5000, target=target, exact=bounds)


def each_user(number: str, both: Rates) -> Rates:
    """User 1 is detected first."""
    curves = [Curve(curve.group, f"detected {order}", {**curve.settings, "desired": user})
              for curve in both.curves if "SIC" in curve.group
              for user, order in ((1, "first"), (0, "second"))]
    return replace(both, number=number, title=f"{both.title}, user by user", curves=curves,
                   errors=2000, max_draws=20_000, exact={})


def over_load(number: str, both: Rates) -> Rates:
    """A curve ends where its error floor passes the target."""
    return replace(both, number=number, title=f"{both.title}, against the load", over=OVER_LOAD,
                   curves=[replace(curve, companions={}) for curve in both.curves],
                   at=[1, 2, 4, 8, 12, 16], settings={"users": 1}, errors=200, max_draws=20_000,
                   target=1e-4, exact={})


def powers(number: str, both: Rates, *levels: float) -> Computed:
    """Of every curve with power control, at each Eb/N0 in dB."""
    return distribution(number, f"{both.title}, power by symbol", [
        (curve.group, f"{level:g} dB", level, dict(curve.settings))
        for curve in both.curves if curve.settings["power"] != "equal" for level in levels])


MATCHED = [receiver("mf"), receiver("mf-sic")]
ZF = both_users("3.3", "Zero forcing",
                [*MATCHED, receiver("zf"), receiver("zf-sic", bounded=True)], 1e-3)
MMSE = both_users("3.6", "MMSE",
                  [*MATCHED, receiver("mmse"), receiver("mmse-sic", bounded=True)], 1e-4)
ZF_SHORT = both_users("4.1", "ZF-SIC, short-term constraint", [
    receiver("mf-sic", "equal-ber"), receiver("zf-sic"),
    receiver("zf-sic", "equal-ber", bounded=True), receiver("zf-sic", "optimal", bounded=True)],
    1e-3)
ZF_LONG = both_users("4.3", "ZF-SIC, long-term constraint", [
    receiver("mf-sic", "equal-ber", "long"), receiver("zf-sic", "equal-ber", "long", True),
    receiver("zf-sic", "optimal", "long-each", True), receiver("zf-sic", "optimal", "long", True)],
    1e-3)
MMSE_SHORT = both_users("5.1", "MMSE-SIC, short-term constraint", [
    receiver("mf-sic", "equal-ber"), receiver("mmse"), receiver("mmse-sic"),
    receiver("mmse-sic", "equal-ber", bounded=True)], 1e-4)
MMSE_LONG = both_users("5.3", "MMSE-SIC, long-term constraint", [
    receiver("mf-sic", "equal-ber", "long"), receiver("mmse-sic", "equal-ber", "long", True)], 1e-5)

ESTIMATED = [Curve(RULES[power], f"nmse {nmse:g}", {"power": power, "nmse": nmse})
             for power in ("equal-received", "equal-ber") for nmse in (0, 0.01)]
# At 22 dB, each subcarrier of a user's pilot has ten times the power of all 16 users' data.
ESTIMATED += [Curve(RULES[power], "from a pilot",
                    {"power": power, "pilot_boost": 22, "pilot_offset": 0.02})
              for power in ("equal-received", "equal-ber")]

FIGURES: list[Figure] = [
    Computed("2.1", "Spectrum utilisation of the rates 1, 2 and 4", efficiencies),
    *(over_isr(f"2.{11 + user}", "downlink", user) for user in range(3)),
    *(over_snr(f"2.{14 + user}", user) for user in range(3)),
    *(over_isr(f"2.{17 + user}", "uplink", user) for user in range(3)),
    ZF, each_user("3.4", ZF), over_load("3.5", ZF),
    MMSE, each_user("3.7", MMSE), over_load("3.8", MMSE),
    ZF_SHORT, each_user("4.2", ZF_SHORT), ZF_LONG, each_user("4.4", ZF_LONG),
    powers("4.5", ZF_SHORT, 12), powers("4.6", ZF_LONG, 15),
    over_load("4.7", ZF_SHORT), over_load("4.8", ZF_LONG),
    MMSE_SHORT, each_user("5.2", MMSE_SHORT), MMSE_LONG, each_user("5.4", MMSE_LONG),
    powers("5.5", MMSE_SHORT, 4, 8, 12), powers("5.6", MMSE_LONG, 4, 8, 12),
    over_load("5.7", MMSE_SHORT), over_load("5.8", MMSE_LONG),
    *mc_cdma_mse.FIGURES,
    Rates("6.3", "MMSE-SIC of 16 users with estimated channels", steps(0, 16, 2), ESTIMATED,
          {"users": 16}, errors=2000, max_draws=5000),
]

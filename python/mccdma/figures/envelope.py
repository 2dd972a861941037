# SPDX-License-Identifier: GPL-3.0-or-later
"""What a constant envelope buys: mdmc beside 16 plain codes with the same spreading."""

from typing import Any

import numpy as np
from gnuradio import mccdma

from ..sweep import Sweep, per
from .model import Computed, Figure, Panel, Series, Vector, scaled, steps

SPS = 4  # catches the peaks between chips, and holds the spectrum that an amplifier spreads
BACKOFF = 20  # keeps the transmitter's own peak limit out of the way
SHARE = 1e-3
TARGET = 0.1
AMPLIFIERS: dict[str, str | int] = {"linear": "linear", "0 dB back-off": 0, "-10 dB back-off": -10}
LEAKAGE_DB = -30
FREQUENCIES = np.fft.fftshift(np.fft.fftfreq(512, 1 / SPS))
SCOUTED, SCOUTS = steps(2, 14, 0.5), 4


def signals() -> dict[str, Any]:
    precoded = mccdma.settings("mdmc", {"sps": SPS, "backoff": BACKOFF})
    shared = ("sps", "rolloff", "backoff", "spreading_factor", "fec", "code_rate", "rx_antennas")
    plain = mccdma.settings("fde", {key: precoded.get(key) for key in shared})
    return {"mdmc": precoded, "16 plain codes": plain.changed({"codes": 16})}


def distribution(name: str, variant: str, settings: Any, bursts: int, seed: int) -> Series:
    envelope = mccdma.kernels.envelope(settings, bursts=bursts, seed=seed)
    shown = envelope.levels_db <= envelope.peak_db + 0.02
    return Series(name, variant, envelope.levels_db[shown], envelope.exceeded[shown], measures={
        f"dB at {SHARE:g}": envelope.level(SHARE), "peak, dB": envelope.peak_db})


def peaks(rng: np.random.Generator, depth: float) -> list[Panel]:
    seed = int(rng.integers(2**32))
    shapes: dict[str, dict[str, float]] = {
        "chips": {"sps": 1}, "roll-off 0.25": {"rolloff": 0.25}, "roll-off 0.5": {"rolloff": 0.5}}
    return [Panel("", "Power over the mean (dB)", "Share of samples above", [
        distribution(name, shape, settings.changed(changes), scaled(200, depth), seed)
        for name, settings in signals().items() for shape, changes in shapes.items()],
        logarithmic=True, floor=1e-5)]


def waterfall(settings: Any, depth: float, seed: int) -> Sweep:
    """A few packets a point find where the loss falls, so that only that stretch is counted."""
    first = SCOUTED[0]
    for x in SCOUTED:
        lost = per(settings, [x], draws=SCOUTS, seed=seed, workers=1).errors[0]
        if lost == SCOUTS:
            first = x
        elif lost == 0:
            break
    return per(settings, steps(first, x + 0.5, 0.25), errors=scaled(40, depth),
               max_draws=scaled(200, depth), seed=seed)


def losses(rng: np.random.Generator, depth: float) -> list[Panel]:
    """The right panel charges each signal for the power that its amplifier could have given."""
    seed = int(rng.integers(2**32))
    sent, rated = (Panel(title, "Eb/N0 (dB)", "Packet loss", logarithmic=True, floor=3e-3)
                   for title in ("Counting the power sent", "Counting the saturated power"))
    compared = signals()
    precoded = compared.pop("mdmc")
    detectors = {f"mdmc {name}": precoded.changed({"detector": name})
                 for name in ("multistage", "ml")}
    for name, signal in {**detectors, **compared}.items():
        for variant, backoff in AMPLIFIERS.items():
            settings = signal.changed({"amplifier_backoff": backoff})
            sweep = waterfall(settings, depth, seed)
            x, rate, needed = sweep.x, sweep.rate, sweep.crossing(TARGET)
            columns = {key: getattr(sweep, key) for key in ("low", "high", "errors", "draws")}
            measures = {f"dB at {TARGET:g}": needed}
            unused = 0.0  # as if a linear amplifier could be driven to its limit
            if backoff != "linear":
                unused = mccdma.kernels.envelope(settings, bursts=10, seed=seed).output_backoff_db
                measures.update({"output back-off": unused, "sum": needed + unused})
            sent.series.append(Series(name, variant, x, rate, columns, measures=measures))
            rated.series.append(Series(name, variant, x + unused, rate, columns))
    return [sent, rated]


def spectrum(pieces: Any, backoff: float) -> Vector:
    """The amplified power in each bin of FREQUENCIES, over the saturated power."""
    window = np.blackman(FREQUENCIES.size)
    lines = np.fft.fft(mccdma.kernels.amplify(pieces, backoff - BACKOFF) * window)
    power = np.mean(abs(lines) ** 2, axis=0) / (window.size * np.sum(window ** 2))
    return np.fft.fftshift(power * 10 ** ((BACKOFF - backoff) / 10))


def leakage(rng: np.random.Generator, depth: float) -> list[Panel]:
    """Leakage is the power beyond the pulse's band edge, over all the power."""
    size = FREQUENCIES.size
    payloads = [rng.bytes(256) for _ in range(scaled(20, depth))]
    shapes = Panel("At 0 dB input back-off", "Frequency (chip rates)", "Power density (dB)",
                   floor=-60)
    trade = Panel("Power outside the band", "Output back-off (dB)", "Leakage (dB)")
    for name, settings in signals().items():
        samples = mccdma.kernels.transmit(settings, payloads, gap=0)
        pieces = samples[:samples.size // size * size].reshape(-1, size)
        power = spectrum(pieces, 0)
        shapes.series.append(
            Series(name, "", FREQUENCIES, 10 * np.log10(power / power.sum() * size / SPS)))
        outside = abs(FREQUENCIES) > (1 + float(settings.get("rolloff"))) / 2
        powers = np.array([spectrum(pieces, backoff) for backoff in steps(-10, 12, 1)])
        unused = -10 * np.log10(powers.sum(axis=1))
        leaked = 10 * np.log10(powers[:, outside].sum(axis=1)) + unused
        trade.series.append(Series(name, "", unused, leaked, measures={
            f"back-off at {LEAKAGE_DB} dB": float(np.interp(-LEAKAGE_DB, -leaked, unused))}))
    return [shapes, trade]


FIGURES: list[Figure] = [
    Computed("peaks", "Peak-to-average distributions of whole bursts", peaks),
    Computed("amplifier", "Packet loss through a saturating amplifier, in white noise", losses),
    Computed("spectrum", "Power that a saturating amplifier spreads outside the band", leakage),
]

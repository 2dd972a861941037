# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a sounding."""

from typing import Any

import numpy as np

from .. import plotting

RANGE_DB = 35
MOST_COLUMNS = 2000
BINS = 128


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-9))


def draw_map(figure: Any, axes: Any, time: Any, rows: Any, values: Any, label: str) -> None:
    """`values` has a power for each time and row."""
    def edges(centres: Any) -> Any:
        step = np.median(np.diff(centres)) if len(centres) > 1 else 1
        return np.append(centres, centres[-1] + step) - step / 2

    top = decibels(values.max())
    mesh = axes.pcolormesh(edges(time), edges(rows), decibels(values.T), vmin=top - RANGE_DB,
                           vmax=top, rasterized=True)
    figure.colorbar(mesh, ax=axes, label=label)


def draw(found: dict[str, Any], chip_rate: float | None, kind: str) -> bytes:
    taps, measured = found["taps"], found["measured"]
    time = found["time"] * 1e3 / chip_rate if chip_rate else found["time"] / 1e3
    time_label = "Time (ms)" if chip_rate else "Time (1000 chips)"
    powers = np.mean(abs(taps) ** 2, axis=(1, 2))
    delays = np.arange(taps.shape[3])
    shown = slice(None, None, -(-len(taps) // MOST_COLUMNS))
    frequencies = (np.arange(BINS) + 0.5) / BINS - 0.5
    spectra = abs(taps[shown, 0, 0] @ np.exp(-2j * np.pi * np.outer(delays, frequencies))) ** 2

    with plotting.figure(plotting.PAGE, 4.6) as figure:
        (by_delay, profile), (by_frequency, level) = figure.subplots(2, 2)
        draw_map(figure, by_delay, time[shown], delays, powers[shown], "Power (dB)")
        by_delay.set(title="Impulse response", xlabel=time_label, ylabel="Delay (chips)")
        by_delay.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        draw_map(figure, by_frequency, time[shown], frequencies, spectra, "Gain (dB)")
        by_frequency.set(title="Frequency response of the first antennas", xlabel=time_label,
                         ylabel="Frequency (cycles a chip)")

        profile.stem(delays, decibels(powers.mean(axis=0)), bottom=-RANGE_DB - 5, basefmt=" ")
        spread = found["estimates"]["delay_spread"][0]
        profile.set(title=f"Delay profile, RMS spread {spread:.2f} chips", xlabel="Delay (chips)",
                    ylabel="Mean power (dB)", ylim=(-RANGE_DB - 5, 2), xlim=(-1, len(delays)))
        profile.xaxis.get_major_locator().set_params(integer=True)

        energy = decibels(powers.sum(axis=1))
        level.plot(time[measured], energy[measured], ".-" if found["period"] else ".",
                   markersize=2, linewidth=0.6, label="measured")
        if not measured.all():
            level.plot(time[~measured], energy[~measured], "x", label="missed in a fade")
            level.legend(frameon=True)
        level.set(title="Level", xlabel=time_label, ylabel="Against the mean (dB)",
                  ylim=(min(energy.min(), -2) - 1, max(energy.max(), 2) + 1))
        profile.grid(True)
        level.grid(True)
        return plotting.render(figure, kind)

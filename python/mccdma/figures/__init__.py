# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' figures. A module named after a scheme lists that scheme's in `FIGURES`."""

import importlib
import importlib.util
import json
from pathlib import Path

from gnuradio import mccdma

from .model import Figure


def catalogue() -> dict[str, Figure]:
    """Every figure, by a name such as fde-5a."""
    figures = {}
    for scheme in mccdma.profiles():
        module = f"{__name__}.{scheme.replace('-', '_')}"
        if importlib.util.find_spec(module):
            for figure in importlib.import_module(module).FIGURES:
                figures[f"{scheme}-{figure.number}"] = figure
    return figures


def cpu_seconds() -> dict[str, float]:
    """Roughly what each figure takes at depth 1, as tools/time_figures.py found it."""
    return dict(json.loads(Path(__file__).with_name("seconds.json").read_text()))


def scheme_of(name: str) -> str:
    return name.rpartition("-")[0]


def select(names: list[str]) -> dict[str, Figure]:
    """Each name is a scheme or a figure, and fde-5 stands for fde-5a and fde-5b. None means all."""
    figures = catalogue()
    chosen = {}
    for wanted in names:
        found = {name: figure for name, figure in figures.items()
                 if wanted in (name, scheme_of(name), name.rstrip("abcdefgh"))}
        if not found:
            schemes = ", ".join(dict.fromkeys(map(scheme_of, figures)))
            raise ValueError(f"'{wanted}' is neither a scheme ({schemes}) nor a figure; see --list")
        chosen.update(found)
    return chosen or figures

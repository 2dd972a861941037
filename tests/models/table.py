# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the reference tables, for the tests and for regenerate.py. It does not use the library.

tables/MODEL.FUNCTION.csv has a row for each call of that function in MODEL.py. The last column is
the result. The others are its arguments, but for `test_draws`, which is how long the test runs.
"""

import csv
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parent / "tables"
NAMES = sorted(path.stem for path in FOLDER.glob("*.csv"))


def read_text(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((FOLDER / f"{name}.csv").read_text().splitlines()))


def parsed(row: dict[str, str]) -> dict[str, Any]:
    def value(text: str) -> Any:
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                pass
        return text

    return {key: value(text) for key, text in row.items()}


def write_text(name: str, rows: list[dict[str, str]]) -> None:
    lines = [",".join(rows[0]), *(",".join(row.values()) for row in rows)]
    (FOLDER / f"{name}.csv").write_text("\n".join(lines) + "\n")

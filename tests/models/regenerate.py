# SPDX-License-Identifier: GPL-3.0-or-later
"""Works out the tests' reference tables again, with models that are independent of the library."""

import argparse
import importlib
import math

import numpy as np
import table

SEED = 1


def work_out(name: str, row: dict[str, str], most_draws: int | None = None) -> tuple[str, float]:
    """A row's result, written as the row's own is, and the standard error of their difference.

    A model gives a value for each draw, or else one number, whose standard error is NaN. Errors
    are summed over the draws, and anything else is averaged.
    """
    model, function = name.split(".")
    arguments, (column, old) = table.parsed(row), list(row.items())[-1]
    del arguments[column]
    arguments.pop("test_draws", None)
    draws = arguments.get("draws")
    if draws:
        arguments.update(rng=np.random.default_rng(SEED), draws=min(draws, most_draws or draws))
    values = getattr(importlib.import_module(model), function)(**arguments)
    scale, error = draws if column == "errors" else 1, math.nan
    if np.ndim(values):
        error = scale * values.std() * math.sqrt(1 / len(values) + 1 / draws)
    decimals = len(old.partition("e")[0].partition(".")[2])
    return f"{scale * np.mean(values):.{decimals}{'e' if 'e' in old else 'f'}}", error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help="a model, such as fde, or a table, such as fde.errors (default: all)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--write", action="store_true", help="put the results into the tables")
    mode.add_argument("--draws", type=int, help="stop at this many draws a row, for a quick look")
    options = parser.parse_args()
    if options.draws is not None and options.draws < 100:
        parser.error("--draws must be at least 100")
    names = []
    for wanted in options.names:
        found = [name for name in table.NAMES if wanted in (name, name.split(".")[0])]
        if not found:
            parser.error(f"{wanted} is none of the tables: {', '.join(table.NAMES)}")
        names += found
    for name in names or table.NAMES:
        rows = table.read_text(name)
        print(f"{name}: {','.join(rows[0])}")
        for row in rows:
            column, old = list(row.items())[-1]
            new, error = work_out(name, row, options.draws)
            verdict = "the same" if new == old else f"the model has {new}"
            if new != old and error > 0:
                verdict += f" ({(float(new) - float(old)) / error:+.1f} standard errors)"
            print(f"  {','.join(row.values())}: {verdict}", flush=True)
            row[column] = new
        if options.write:
            table.write_text(name, rows)


if __name__ == "__main__":
    main()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds the public surface to the lists in tests/frozen/surface/."""

import re
import subprocess
from pathlib import Path

import pytest
import surface
import surface_headers
from gnuradio import mccdma


@pytest.mark.parametrize("name", surface.LISTS)
def test_the_surface_is_as_listed(name):
    if fault := surface.check(surface.FOLDER / f"{name}.txt", surface.LISTS[name]()):
        pytest.fail(fault, pytrace=False)


def test_the_library_exports_the_declared_functions_and_nothing_else():
    library = re.search(r"/.*/libmccdma\.so.*", Path("/proc/self/maps").read_text())[0]
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    exported = set(re.findall(r" [^A] (\w+)", symbols))
    declared = re.findall(r"^\S+ (mccdma_\w+): (?!typedef).*\)$",
                          "\n".join(surface_headers.c_lines()), re.M)
    assert len(declared) > 100 and exported == set(declared)


def test_the_manual_names_every_header():
    page = (surface_headers.INCLUDE.parent / "docs" / "c-api.md").read_text()
    assert set(re.findall(r"`(\w+\.h)`", page)) == {
        path.name for path in surface_headers.INCLUDE.glob("mccdma/*.h")}


def test_the_extension_has_no_name_that_the_package_forgot():
    names = {name for name in vars(mccdma.mccdma_python) if not name.startswith("_")}
    assert names - set(mccdma.__all__) == {"pack_samples", "sample_bytes", "sample_reader"}


@pytest.mark.parametrize("old, new, kept", [
    ("(a, b=1)", "(a, b=1, c=(2, 3))", True),
    ("(a, b=1)", "(a, b=1, *, c=2)", True),
    ("(a, b=1)", "(a, b=1, *, c)", False),
    ("(*, b=1, **more)", "(a=0, *, c=2, b=1, **more)", True),
    ("(a, b=1)", "(a, *, b=1)", False),
    ("(a, b=1)", "(a, b=2)", False),
    ("(a, b=1)", "(a, c=0, b=1)", False),
    ("(a, b=1)", "(a)", False),
    ("one of a | b", "one of a | c | b", True),
    ("one of a | b", "one of a | c", False),
    ("from 1 to 8", "from 0 to 16", True),
    ("from 1 to 8", "from 2 to 16", False),
    ("up to 8", "up to 16", True),
    ("up to 8", "up to 4", False),
    ("default 1", "default 2", False),
])
def test_only_a_widening_keeps_a_line(old, new, kept):
    broken, added = surface.compare([f"x: {old}"], [f"x: {new}"])
    assert (not broken) == kept and added == [f"x: {new}"]


HEADER = """
enum { MCCDMA_MAX_THINGS = 4 };
typedef enum { MCCDMA_A, MCCDMA_B } mccdma_kind;
typedef struct { unsigned rows, columns; } mccdma_config;
/* May grow. */
typedef struct { uint64_t good; } mccdma_stats;
MCCDMA_API bool mccdma_run(const mccdma_config *config,
                           size_t count);
"""


@pytest.mark.parametrize("old, new, kept", [
    ("= 4", "= 5", True),
    ("MCCDMA_B", "MCCDMA_B, MCCDMA_C", True),
    ("MCCDMA_B", "MCCDMA_C, MCCDMA_B", False),
    ("good;", "good, bad;", True),
    ("good;", "bad, good;", False),
    ("columns;", "columns; bool fast;", False),
    ("rows, columns", "columns, rows", False),
    ("size_t count", "unsigned count", False),
    ("size_t count", "size_t count, mccdma_error *error", False),
    ("bool mccdma_run", "void mccdma_run", False),
])
def test_a_c_header_may_only_grow_as_base_h_says(old, new, kept):
    broken, added = surface.compare(*(list(surface_headers.c_declarations(text))
                                      for text in (HEADER, HEADER.replace(old, new))))
    assert (not broken) == kept and added


def test_the_tool_appends_and_never_deletes(tmp_path):
    path = tmp_path / "list.txt"
    path.write_text("f: (a)\n")
    assert surface.COMMAND in surface.check(path, ["f: (a, b=1)"])
    assert surface.check(path, ["f: (a, b=1)"], append=True) == ""
    assert surface.check(path, ["f: (a, b=1)"]) == ""
    assert "every later one" in surface.check(path, ["g: (a)"], append=True)
    assert path.read_text() == "f: (a)\nf: (a, b=1)\n"

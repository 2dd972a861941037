# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds the C library to the layering in docs/reference/architecture.md, by reading its sources."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
LIB = ROOT / "lib"
PUBLIC = ROOT / "include/mccdma"
FOLDERS = ["base", "dsp", "fec", "detect", "settings", "scheme", "frame", "sync", "modem", "link",
           "sim"]  # each may use those before it
SCHEMES = sorted(path.name for path in (LIB / "scheme").iterdir() if path.is_dir())
REGISTRY = LIB / "scheme/registry.c"
OUTSIDE = set("""
    assert complex ctype errno float inttypes limits locale math stdalign stdarg stdatomic stdbool
    stddef stdint stdio stdlib string
    pthread fftw3 volk/volk zlib arm_neon immintrin sanitizer/asan_interface""".split())


def sources(folder):
    found = sorted(folder.rglob("*.[ch]"))
    assert found, folder
    return found


def code(path):
    """What a C compiler sees: no comments, and no branch for C++ callers."""
    unseen = r"/\*.*?\*/|#ifdef __cplusplus.*?#e(?:lse|ndif)"
    return re.sub(unseen, "", path.read_text(), flags=re.S)


def includes(path):
    return re.findall(r'^\s*#\s*include\s*[<"](.+?)[>"]', code(path), re.M)


def place(path):
    """The folder of lib/ that a file is in, and its scheme if it has one."""
    parts = path.relative_to(LIB).parts
    return parts[0], parts[1] if parts[0] == "scheme" and len(parts) > 2 else None


@pytest.fixture(scope="module")
def uses():
    """Pairs of a file and one that it needs: by an include, or by a call to a public function."""
    definition = re.compile(r"^(?!static)(?:\w[^(\n]*[ *])?(mccdma_\w+)\(", re.M)
    definers = {name: path for path in LIB.rglob("*.c") for name in definition.findall(code(path))}
    pairs = set()
    for path in sources(LIB):
        pairs |= {(path, LIB / name) for name in includes(path) if (LIB / name).exists()}
        pairs |= {(path, definers[name]) for name in re.findall(r"\w+", code(path))
                  if name in definers}
    assert (REGISTRY, LIB / "scheme/registry.h") in pairs
    assert (LIB / "frame/codec.c", LIB / "fec/fec.c") in pairs
    return sorted(pairs)


def test_lib_holds_c_in_the_known_folders():
    assert {path.name for path in LIB.iterdir()} == {*FOLDERS, "CMakeLists.txt"}
    files = [path for folder in (LIB, PUBLIC) for path in folder.rglob("*") if path.is_file()]
    assert [path for path in files
            if path.suffix not in (".c", ".h") and path.name != "CMakeLists.txt"] == []


def test_a_folder_uses_only_those_before_it(uses):
    assert [(user, used) for user, used in uses
            if FOLDERS.index(place(used)[0]) > FOLDERS.index(place(user)[0])] == []


def assert_no_circle(pairs):
    graph = TopologicalSorter()
    for user, used in pairs:
        if user != used:
            graph.add(user, used)
    graph.prepare()  # raises an error that lists the circle


def test_headers_include_each_other_in_no_circle():
    headers = {path.relative_to(top).as_posix(): path
               for top in (LIB, PUBLIC.parent) for path in top.rglob("*.h")}
    assert_no_circle((name, used) for name, path in headers.items() for used in includes(path))


@pytest.mark.parametrize("folder", ["detect", "sync"])
def test_subfolders_use_each_other_in_no_circle(uses, folder):
    """A file outside the subfolders counts by itself, so it may lie above or below them."""
    def part(path):
        return Path(path.relative_to(LIB / folder).parts[0]).stem

    assert_no_circle((part(user), part(used)) for user, used in uses
                     if place(user)[0] == place(used)[0] == folder)


def test_only_the_registry_uses_a_scheme_from_outside(uses):
    assert [(user, used) for user, used in uses
            if place(used)[1] not in (None, place(user)[1]) and user != REGISTRY] == []


@pytest.mark.parametrize("folder", ["settings", "frame", "sync", "modem", "link", "sim"])
def test_the_modem_and_the_simulator_name_no_scheme(folder):
    names = "|".join(name.replace("_", "[-_ ]") for name in SCHEMES)
    pattern = re.compile(rf"(?<![a-z])(?:{names})(?![a-z])(?!_(?:ber|bits|errors))", re.I)
    assert [(path, name) for path in sources(LIB / folder)
            for name in pattern.findall(path.read_text())] == []


@pytest.mark.parametrize("folder", [LIB, PUBLIC], ids=["lib", "public"])
def test_includes_are_ours_by_their_whole_path_or_of_the_c_libraries(folder):
    """This keeps out GNU Radio, UHD and C++, and private headers out of public ones."""
    ours = {f"mccdma/{path.name}" for path in sources(PUBLIC)}
    if folder == LIB:
        ours |= {path.relative_to(LIB).as_posix() for path in LIB.rglob("*.h")}
    allowed = ours | {f"{name}.h" for name in OUTSIDE}
    assert [(path, name) for path in sources(folder) for name in includes(path)
            if name not in allowed] == []

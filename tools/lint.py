# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the linters side by side: `lint.py BUILD [TOOL...]`. `./dev lint` calls it."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Iterator

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("apps", "examples", "gr-mccdma", "include", "lib", "python", "tests", "tools")
GCC_ONLY = ("-fcx-limited-range", "-fno-fat-lto-objects", "-fno-gnu-unique", "-fschedule-insns",
            "-fsched-pressure")
CXX_OPTIONS = (
    "--header-filter=/(gr-mccdma/[a-z]+|python/bindings|gnuradio/mccdma|tests/.*)/[^/]*$",
    # It takes every block for a leak, as it cannot see GNU Radio take ownership.
    "--checks=-clang-analyzer-cplusplus.NewDeleteLeaks",
)
# The static analyser's steps for each function. Its default of 225,000 takes five times as long,
# all of it in the few functions whose paths it cannot exhaust.
ANALYSER_STEPS = int(os.environ.get("MCCDMA_ANALYSER_STEPS", 30000))

Check = tuple[str, list[str]]  # the tool's name, and the command


def files(*suffixes: str) -> list[str]:
    return sorted(str(path.relative_to(ROOT)) for folder in FOLDERS
                  for path in (ROOT / folder).rglob("*") if path.suffix in suffixes)


def compiler_flags(build: Path) -> dict[Path, tuple[str, ...]]:
    """For each source once, although kernels are compiled for every SIMD level."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source, words = Path(entry["file"]).resolve(), shlex.split(entry["command"])
        if ROOT in source.parents and build not in source.parents:
            flags[source] = tuple(w for w in words[1:words.index("-o")] if w not in GCC_ONLY)
    return flags


def tidy_checks(build: Path) -> Iterator[Check]:
    """C++ files with the same flags are checked as one, as GNU Radio's headers take the time."""
    tidy = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}"]
    tidy += [f"--extra-arg={word}" for word in (
        "-Xclang", "-analyzer-config", "-Xclang", f"max-nodes={ANALYSER_STEPS}")]
    sources = compiler_flags(build)
    groups: dict[tuple[str, ...], list[Path]] = {}
    for source, flags in sources.items():
        if source.suffix == ".cc":
            groups.setdefault(flags, []).append(source)
    for number, (flags, group) in enumerate(groups.items()):
        # The static analyser looks into included sources only from a file with this name.
        combined = build / f"UnifiedSource{number}.cc"
        combined.write_text("".join(
            f'#include "{source}" // NOLINT(bugprone-suspicious-include)\n' for source in group))
        yield "clang-tidy", [*tidy, *CXX_OPTIONS, str(combined), "--", *flags]
    for source, flags in sources.items():
        if source.suffix == ".c":
            yield "clang-tidy", [*tidy, str(source), "--", *flags]


def checks(build: Path) -> Iterator[Check]:
    """The slowest come first."""
    python = [sys.executable, "-m"]
    yield from tidy_checks(build)
    yield "mypy", [*python, "mypy", f"--cache-dir={build / 'mypy'}", "--no-error-summary"]
    yield "flake8", [*python, "flake8", "apps/mccdma.in", *files(".py", ".pyi")]
    yield "clang-format", ["clang-format", "--dry-run", "--Werror", *files(".c", ".cc", ".h")]
    yield "shellcheck", ["shellcheck", "dev", ".ci/run", *map(str, ROOT.glob("tools/systems/*"))]


def passes(check: Check) -> bool:
    tool, command = check
    result = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            text=True, errors="replace")
    if result.returncode:
        print(f"{result.stdout}{tool} failed\n", end="", flush=True)
    return result.returncode == 0


def main(build: str, *tools: str) -> int:
    chosen = [check for check in checks(Path(build).resolve()) if not tools or check[0] in tools]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(passes, chosen))
    print(f"lint: {results.count(False)} of {len(results)} checks found faults")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

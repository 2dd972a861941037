# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares the public surface with its lists. Run as a program, it appends what is new to them.

A line is `SUBJECT: FACT`. It stays true if the surface has that very line, or has the subject with
more choices, a wider range, a higher limit, or further parameters that have defaults.
"""

import re
from pathlib import Path

import surface_headers
import surface_package
import surface_runs

FOLDER = Path(__file__).resolve().parents[2] / "frozen" / "surface"
COMMAND = "./dev python tests/python/frozen/surface.py"
LISTS = {
    "c": surface_headers.c_lines,
    "cxx": surface_headers.cxx_lines,
    "python": surface_package.python_lines,
    "grc": surface_package.grc_lines,
    "settings": surface_package.settings_lines,
    "command": surface_package.command_lines,
    "json": surface_runs.json_lines,
    "keys": surface_runs.key_lines,
}


def parameters(result, text):
    """The result and what goes by place, in order; and the set of what goes by name alone."""
    every = surface_headers.split(text, ",")
    star = next((i for i, each in enumerate(every) if each.startswith("*")), len(every))
    return [result, *every[:star]], set(every[star:]) - {"*"}


def widens(old, new):
    def both(pattern):
        found = [re.fullmatch(pattern, fact) for fact in (old, new)]
        return [each.groups() for each in found] if all(found) else None

    if found := both(r"one of (.*)"):
        before, after = (set(choices.split(" | ")) for choices, in found)
        return before <= after
    if found := both(r"from (\S+) to (\S+)"):
        (low, high), (new_low, new_high) = (map(float, ends) for ends in found)
        return new_low <= low and high <= new_high
    if found := both(r"up to (\d+)"):
        return int(found[0][0]) <= int(found[1][0])
    if found := both(r"([^(]*)\((.*)\)"):
        (before, old_names), (after, new_names) = (parameters(*each) for each in found)
        added = [*after[len(before):], *new_names - old_names]
        return after[:len(before)] == before and old_names <= new_names and all(
            "=" in each or each.startswith("*") for each in added)
    return False


def compare(listed, present):
    """The listed lines that are no longer true, with what stands instead; and the new lines."""
    facts = {}
    for line in present:
        subject, fact = line.split(": ", 1)
        facts.setdefault(subject, []).append(fact)
    broken = []
    for line in listed:
        subject, fact = line.split(": ", 1)
        now = facts.get(subject, [])
        if not any(each == fact or widens(fact, each) for each in now):
            broken.append(f"{line}\n    is now: {'; '.join(now) or 'gone'}")
    known = set(listed)
    return broken, [line for line in dict.fromkeys(present) if line not in known]


def check(path, present, append=False):
    """What is wrong, or ''. With `append`, new lines are added, unless a listed one is broken."""
    broken, new = compare(path.read_text().splitlines() if path.exists() else [], list(present))
    if broken:
        return "\n".join([
            f"These lines of {path.name} are no longer true:", *broken,
            "A program or flowgraph written against one release must work in every later one.",
            "Bring them back, and add the new form beside them.",
            "See docs/reference/contributing.md."])
    if new and append:
        with path.open("a") as file:
            file.writelines(line + "\n" for line in new)
        print(f"{path.name}: appended {len(new)}")
    elif new:
        return "\n".join([
            f"These are public, but not in {path.name}:", *new,
            f"Once released they must stay. If that is meant, append them with: {COMMAND}"])
    return ""


if __name__ == "__main__":
    faults = [check(FOLDER / f"{name}.txt", lines(), append=True) for name, lines in LISTS.items()]
    raise SystemExit("\n".join(filter(None, faults)) or 0)

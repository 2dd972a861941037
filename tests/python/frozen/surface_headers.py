# SPDX-License-Identifier: GPL-3.0-or-later
"""What the installed C and C++ headers declare, as lines for surface.py."""

import re
from pathlib import Path

INCLUDE = Path(__file__).resolve().parents[3] / "include"
# A caller's buffers and structs are sized by these, so they cannot rise as other limits may.
SIZES = ("MCCDMA_MAX_PAYLOAD", "MCCDMA_MAX_TALLIES", "MCCDMA_MULTICARRIER_MAX_USERS")


def split(text, separator):
    """The parts between the separators that no bracket encloses."""
    parts, depth = [""], 0
    for piece in re.findall(r"""'[^']*'|"[^"]*"|<<|->|.""", text):
        depth += (piece in "({[<") - (piece in ")}]>")
        if piece == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def code_of(text):
    """On one line, without comments, directives, namespaces and what only C++ sees of base.h."""
    text = re.sub(r"/\*((?!\*/).)*May grow\.((?!\*/).)*\*/", "GROWS ", text, flags=re.S)
    text = re.sub(r"/\*.*?\*/|#ifdef __cplusplus.*?#else", " ", text, flags=re.S)
    text = re.sub(r"^(#.*|namespace .*\n\{|\} // namespace.*)|MCCDMA_(API|BEGIN|END)", "", text,
                  flags=re.M)
    return " ".join(text.split()).replace("( ", "(").replace("* ", "*")


def enum_lines(body, name):
    value = -1
    for entry in split(body, ","):
        constant, _, given = entry.partition(" = ")
        number, _, shift = given.partition(" << ")
        value = int(number, 0) << int(shift or 0) if given else value + 1
        limit = "_MAX_" in constant and constant not in SIZES
        yield f"{constant}: {'up to ' * limit}{value}" + (f" in {name}" if name else "")


def struct_lines(body, name, grows):
    fields = []
    for declaration in split(body, ";"):
        first, *others = split(declaration, ",")
        fields += [first, *(re.sub(r"\**\w+$", other, first) for other in others)]
    yield f"{name}: a struct " + ("that may grow" if grows else f"that ends at field {len(fields)}")
    for place, field in enumerate(fields, 1):
        yield f"{name} field {place}: {field}"


def function_line(declaration, scope=""):
    before, name, parameters, after = re.fullmatch(
        r"(.*?)(\w+)\((.*?)\)( const)?(?: = 0)?", declaration).groups("")
    return f"{scope}{name}: {'const method, ' * bool(after)}{before}({parameters})"


def c_declarations(text):
    for name, value in re.findall(r"^#define (MCCDMA_MAX_\w+) (.+)", text, re.M):
        yield f"{name}: {value}"
    for statement in split(code_of(text), ";"):
        if found := re.fullmatch(r"(?:typedef )?enum \{(.*)\} ?(\w*)", statement):
            yield from enum_lines(*found.groups())
        elif found := re.fullmatch(r"(GROWS +)?typedef struct \{(.*)\} (\w+)", statement):
            yield from struct_lines(found[2], found[3], grows=bool(found[1]))
        elif statement.startswith("typedef"):
            name = re.search(r"\(\*(\w+)\)|(\w+)$", statement)
            yield f"{name[1] or name[2]}: {statement}"
        else:
            yield function_line(statement)


def cxx_declarations(code, scope=""):
    for statement in split(code, ";"):
        if found := re.fullmatch(r"class (\w+) (?:: (.*?) )?\{ public:(.*)\}", statement):
            yield f"{found[1]}: a class" + (f", {found[2]}" if found[2] else "")
            public = re.sub(r"\{ return [^{}]*\}", ";", found[3].split("private:")[0])
            yield from cxx_declarations(public.replace(" ;", ";"), f"{found[1]}::")
        elif found := re.fullmatch(r"struct (\w+) \{(.*)\}", statement):
            yield from struct_lines(found[2], scope + found[1], grows=True)
        elif found := re.fullmatch(r"(?:using|static constexpr \S+) (\w+) = (.*)", statement):
            yield f"{scope}{found[1]}: {found[2]}"
        else:
            yield function_line(statement, scope)


def of_headers(folder, declarations):
    for path in sorted((INCLUDE / folder).glob("*.h")):
        yield from (f"{path.name} {line}" for line in declarations(path.read_text()))


def c_lines():
    return of_headers("mccdma", c_declarations)


def cxx_lines():
    return of_headers("gnuradio/mccdma", lambda text: cxx_declarations(code_of(text)))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the profile blocks, the Fading Channel block and the manual's tables of keys.

The facts come from the library's tables of keys, and labels and tabs from settings_layout.yml.
"""

import argparse
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml
from gnuradio import mccdma

ROOT = Path(__file__).resolve().parents[1]
COMMAND = "./dev python tools/generate_settings.py"
LAYOUT = yaml.safe_load((ROOT / "tools/settings_layout.yml").read_text())

Table = dict[str, Any]
Field = dict[str, Any]  # an entry of settings.info(), and what the layout says of its key


def number(value: float) -> str:
    return re.sub(r"e(-?)\+?0*", r"e\1", f"{value:g}" if value % 1 else str(int(value)))


def listed(words: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def numbers(field: Field) -> str:
    """The numbers that a key takes, in words."""
    if field.get("minimum") is None:
        return ""
    span = f"{number(field['minimum'])} to {number(field['maximum'])}"
    if field["power_of_two"]:
        return f"a power of two from {span}"
    if field["list"]:
        return f"a list of whole numbers from {span}"
    return f"{span}, whole" if field["whole"] else span


def fields_of(entries: Iterable[Field], block: Table) -> list[Field]:
    return [{"label": entry["key"].replace("_", " ").title(), "choices": [], **entry,
             **LAYOUT["fields"].get(entry["key"], {}),
             **block.get("fields", {}).get(entry["key"], {})} for entry in entries]


def in_tabs(fields: list[Field], block: Table, shared: Table) -> list[Field]:
    """The block's fields, each with its `tab`, in the dialog's order."""
    left = {field["key"]: field for field in fields if field["key"] not in block.get("without", [])
            and (len(field["choices"]) != 1 or numbers(field))}
    placed = [{**left.pop(key), "tab": tab} for tabs in (block.get("tabs", {}), shared)
              for tab, keys in tabs.items() for key in keys if key in left]
    for field in left.values():
        flags = {"Fading": field["channel"], "General": field["live"], "Frame": field["on_air"]}
        placed.append({**field, "tab": next(filter(flags.get, flags), "Receiver")})
    last = {"General": -1, "Frame": 1, "Receiver": 2}
    return sorted(placed, key=lambda field: last.get(field["tab"], 0))


def word_label(field: Field, word: str) -> str:
    plain = word.upper() if word[0].isdigit() else word.capitalize()
    return str({**LAYOUT["words"], **field.get("words", {})}.get(word, plain))


def parameter(field: Field) -> Table:
    """Words are raw Python strings and not enums, so that a variable's name can be typed in."""
    key, choices, initial = field["key"], field["choices"], field.get("initial", "")
    worded = choices or field.get("list")
    dtype = field.get("dtype") or ("raw" if worded else "int" if field["whole"] else "real")
    is_word = initial in choices or "," in initial
    default = field.get("default", initial if is_word else yaml.safe_load(
        re.sub(r"e-0", "e-", initial)))
    quoted: Any = repr if dtype == "raw" else str
    result = {"id": key, "label": field.get("shown_as", field["label"]), "category": field["tab"],
              "dtype": dtype, "default": quoted(default) if is_word else default}
    if choices:
        result["options"] = [quoted(word) for word in choices]
        result["option_labels"] = [word_label(field, word) for word in choices]
    elif field.get("power_of_two"):
        result["options"] = [1 << n for n in range(int(field["maximum"]).bit_length())
                             if 1 << n >= field["minimum"]]
    result["hide"] = field.get("hide", "part")
    if result["hide"] == "unless-changed":
        result["hide"] = f"${{ 'part' if {key} == {default!r} else 'none' }}"
    return result


def explained(field: Field) -> str:
    meaning = "" if field["help"].lower() == field["label"].lower() else field["help"]
    sentences = [meaning, field.get("note", "").rstrip("."),
                 numbers(field) and f"Range: {numbers(field)}"]
    return f"{field['label']}: {'. '.join(filter(None, sentences))}."


def arguments(items: Iterable[str]) -> str:
    return "\n" + textwrap.fill(", ".join(items), 92, initial_indent="    ",
                                subsequent_indent="    ", break_long_words=False)


def profile_block(scheme: str) -> Table:
    block = LAYOUT["schemes"].get(scheme, {})
    entries = [entry for entry in mccdma.settings(scheme).info() if not entry["channel"]]
    fields = in_tabs(fields_of(entries, block), block, LAYOUT["tabs"])
    live = [field for field in fields if field["live"]]
    family, sender, receiver = block.get("used_by", ["MC-CDMA ", "Transmitter", "Receiver"])

    def values(some: list[Field]) -> str:
        return "{" + arguments("'{0}':${{{0}}}".format(field["key"]) for field in some) + "}"

    return {
        "id": f"variable_mccdma_{scheme.replace('-', '_')}_profile",
        "label": block.get("label", f"{scheme.title()} Profile"),
        "category": "[MC-CDMA]/Profiles",
        "flags": ["show_id", "python"],
        "parameters": [parameter(field) for field in fields],
        "value": f"${{ mccdma._grc.value('{scheme}', locals()) }}",
        "asserts": [f"${{ mccdma._grc.check('{scheme}', locals()) }}"],
        "templates": {
            "imports": "from gnuradio import mccdma",
            "var_make": f"self.${{id}} = ${{id}} = mccdma.settings('{scheme}', "
                        f"{values(fields).replace(':$', ': $')})",
            "callbacks": ["self.set_${id}(self.get_${id}().changed("
                          f"{' '.join(values(live).replace(':$', ': $').split())}))"],
        },
        "documentation": "\n\n".join([
            block.get("documentation", f"Settings for the {scheme} scheme.")
            + f" Enter this block's ID as the Profile of the {family}{sender} and {receiver}, which"
            " get a port for each antenna.",
            f"{listed([field['label'] for field in live], 'and')} are live: type a variable's name"
            f" into the field, and the {sender} changes between bursts while the {receiver} follows"
            " the header. The other fields are read once, at the start.",
            *map(explained, fields)]),
    }


def named_block() -> Table:
    block = LAYOUT["named"]
    names = listed(mccdma.profiles() + mccdma.presets(), "or")
    return {**block, "documentation": block["documentation"].replace("PROFILES", names)}


def fading_block() -> Table:
    block = LAYOUT["fading"]
    entries = {key: {"key": key} for keys in block["tabs"].values() for key in keys}
    entries.update((entry["key"], entry) for entry in mccdma.settings().info()
                   if entry["channel"] or entry["key"] in entries)
    fields = in_tabs(fields_of(entries.values(), block), block, {})
    shown = [field for field in fields if field["key"] != "look_up"]
    of_profile = ("tx_antennas", "rx_antennas", "sps")
    passed = arguments(("{0}='${{{0}}}'" if field.get("dtype") == "enum" else "{0}=${{{0}}}")
                       .format(field["key"]) for field in shown
                       if field["key"] not in ("settings", *of_profile))
    own = ", ".join(f"{key}=${{{key}}}" for key in of_profile)
    make = (f"mccdma.fading_channel(\n% if settings():\n    ${{settings}},\n% else:\n    {own},\n"
            f"% endif{passed})")
    return {
        **{name: block[name] for name in ("id", "label", "category", "flags")},
        "parameters": [parameter(field) for field in fields],
        **{name: block[name] for name in ("inputs", "outputs", "asserts")},
        "templates": {**block["templates"], "make": make},
        "documentation": "\n\n".join([block["documentation"], *map(explained, shown)]),
    }


def description(block: Table) -> str:
    dumper: Any = type("Dumper", (yaml.SafeDumper,), {})
    dumper.add_representer(str, lambda self, text: self.represent_scalar(
        "tag:yaml.org,2002:str", text, style="|" if "\n" in text else None))
    dumper.add_representer(dict, lambda self, table: self.represent_mapping(
        "tag:yaml.org,2002:map", table.items(), flow_style="dtype" in table))
    return ("# SPDX-License-Identifier: GPL-3.0-or-later\n"
            f"# Do not edit: written by {COMMAND}\n"
            + str(yaml.dump({**block, "file_format": 1}, Dumper=dumper, width=1000)))


def table(heads: list[str], rows: Iterable[list[str]]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |"
             for row in (heads, *rows)]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def key_table(entries: Iterable[Field], block: Table, columns: int = 5) -> str:
    def row(field: Field) -> list[str]:
        key, initial = f"`{field['key']}`", field["initial"]
        words = ", ".join(f"`{word}`" for word in field["choices"])
        records = "as described" if field["list"] and not numbers(field) else ""
        kind = "live" if field["live"] else "both" if field["on_air"] else "local"
        return [f"[{key}]({field['see']})" if "see" in field else key,
                ", or ".join(filter(None, [words, numbers(field), records])),
                f"`{initial}`" if initial in field["choices"] else initial.replace("e-0", "e-"),
                re.sub(r"\b[a-z]+[_=][\w-]+", r"`\g<0>`", field["help"]), field.get("kind", kind)]

    return table(["Key", "Values", "Default", "Meaning", "Kind"][:columns],
                 (row(field)[:columns] for field in fields_of(entries, block)))


def preset_table(presets: list[str]) -> str:
    def row(name: str) -> list[str]:
        values = mccdma.settings(name).to_dict()
        plain = mccdma.settings(values["scheme"]).to_dict()
        return [f"`{name}`", f"`{values['scheme']}`",
                ", ".join(f"`{key}={text}`" for key, text in values.items() if text != plain[key])]

    return table(["Preset", "Scheme", "Changes"], map(row, presets)) if presets else ""


def page(path: Path, **tables: str) -> tuple[Path, str]:
    """The page with each table between its marks. One that has none yet gets a new section."""
    text = path.read_text() if path.exists() else f"# {path.stem}\n"
    for name, body in tables.items():
        start, end = f"<!-- {name}: written by {COMMAND} -->\n", f"<!-- end of {name} -->\n"
        if start not in text and body:
            text += f"\n## {name.title()}\n\n{start}{end}"
        if start in text:
            before, rest = text.split(start)
            text = f"{before}{start}\n{body}\n\n{end}{rest.split(end)[1]}"
    return path, text


def files(root: Path) -> Iterator[tuple[Path, str]]:
    schemes = {name: mccdma.settings(name).info() for name in mccdma.profiles()}
    for block in (*map(profile_block, [*schemes, "raw"]), named_block(), fading_block()):
        yield root / f"grc/{block['id']}.block.yml", description(block)
    pages = {**{name: f"docs/schemes/{name}.md" for name in schemes}, "raw": "docs/own-chain.md"}
    for name, path in pages.items():
        own = (entry for entry in mccdma.settings(name).info()
               if not entry["common"] and not entry["channel"])
        yield page(root / path, keys=key_table(own, LAYOUT["schemes"].get(name, {})))
    every = [entry for entries in schemes.values() for entry in entries]
    common, channel = ({entry["key"]: entry for entry in every if entry[flag]}.values()
                       for flag in ("common", "channel"))
    yield page(root / "docs/reference/settings.md", keys=key_table(common, {}),
               presets=preset_table(mccdma.presets()))
    yield page(root / "docs/reference/channel-models.md", keys=key_table(channel, {}, columns=4))


def stale(root: Path = ROOT) -> dict[Path, str]:
    """The files that are not current, with what they should hold."""
    return {path: text for path, text in files(root)
            if not path.exists() or path.read_text() != text}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for path, text in stale().items():
        path.write_text(text)
        print(f"wrote {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()

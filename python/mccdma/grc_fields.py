# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a block's fields inside GNU Radio Companion, so that one mistake gives one message.

The blocks' descriptions call these with `locals()`, which there holds the value of each field.
Generated flowgraphs do not use them. A number of ports is evaluated before the block's
imports, and so has to reach this module through `__import__`.
"""

import contextlib
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from .mccdma_python import settings

Fields = Mapping[str, Any]


def _overrides(scheme: str, fields: Fields) -> dict[str, Any]:
    return {key: fields[key] for key in settings(scheme).to_dict() if key in fields}


def _usable(scheme: str, overrides: Fields) -> Any:
    """The settings, less any values that do not fit: a variable that fails to evaluate would put
    errors on every block that uses it. Antennas come first, so that ports keep their wires."""
    result = settings(scheme)
    with contextlib.suppress(ValueError):
        return result.changed(overrides).check()
    for key in sorted(overrides, key=lambda key: not str(key).endswith("_antennas")):
        with contextlib.suppress(ValueError):
            result = result.changed({key: overrides[key]}).check()
    return result


def _block(fields: Fields) -> Any:
    """GRC does not tell an expression which block it is in, so this finds it among the callers."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        block = frame.f_locals.get("self")
        if getattr(block, "block_namespace", None) is fields:
            return block
    return None


def _reported(fields: Fields) -> bool:
    """Whether a field has its message already. To a value that it cannot evaluate, GRC adds a
    second one about the type of None, which is dropped here."""
    block = _block(fields)
    wrong = [each for each in block.params.values() if not each.is_valid()] if block else []
    for each in wrong:
        del getattr(each, "_error_messages", [])[1:]
    return bool(wrong)


def _report(fields: Fields, field: str, message: str) -> bool:
    """Puts the message on a field. Where it cannot, it gives False, and the assert fails."""
    block = _block(fields)
    if block and not _reported(fields):
        block.params[field].add_error_message(f"{block.name}: {message}")
    return block is not None


def require(fields: Fields, field: str, holds: Callable[[], bool], rule: str) -> bool:
    """One rule for one field, such as "must be 1 to 64"."""
    return _reported(fields) or holds() or _report(fields, field, f"{field} {rule}")


def builds(fields: Fields, optional: bool = False) -> bool:
    """Makes the block as the flowgraph will, and puts the library's refusal on the field that it
    names. With `optional`, it needs no Profile. Not for blocks that open files or windows."""
    block = _block(fields)
    if not block or (profile_check(fields, optional) and _reported(fields)):
        return True
    try:
        block.parent_flowgraph.evaluate(block.templates.render("make"),
                                        dict(block.parent_flowgraph.namespace))
    except (ValueError, TypeError) as error:
        changed = [key for key, each in block.params.items()
                   if key != "id" and each.category != "Advanced" and each.value != each.default]
        if isinstance(error, TypeError):  # pybind11's message is a list of signatures
            odd = [key for key in changed if block.params[key].dtype == "raw" and key != "settings"
                   or isinstance(fields[key], int) and not 0 <= fields[key] < 2 ** 31]
            field = [*odd, *changed, "id"][0]
            return _report(fields, field, f"{field} cannot be {block.params[field].value}")
        named = [word for word in re.findall(r"\w+", str(error)) if word in block.params]
        suspects = [key for key in named if key in changed] + named + changed
        return _report(fields, [*suspects, "id"][0], str(error))
    return True


def _profile(fields: Fields) -> Any:
    """The Profile field's value. A bare name or path that is no variable makes it a string field,
    so that GRC quotes it."""
    block = _block(fields)
    if not block:
        return fields["settings"]
    field, dtype = block.params["settings"], "raw"
    if re.fullmatch(r"[\w./ -]+", field.value):
        try:
            block.parent_flowgraph.evaluate(field.value)
        except Exception:
            dtype = "string"
    if field.dtype != dtype:
        field.dtype = dtype
        field.rewrite()
    return field.get_evaluated()


def profile_check(fields: Fields, optional: bool = False) -> bool:
    """Checks the Profile field, if there is one."""
    if "settings" not in fields:
        return True
    given = _profile(fields)
    if optional and (given is None or isinstance(given, dict)):
        return True
    try:
        settings(given).check()
    except TypeError:
        return _report(fields, "settings", "a Profile is the ID of a profile block, a name such "
                       f"as mdmc or the path of a profile file, not {given!r}")
    except ValueError as error:
        return _report(fields, "settings", str(error))
    return True


def antennas(fields: Fields, key: str) -> int:
    """The Profile's tx_antennas or rx_antennas. While it is wrong, the ports keep their wires."""
    with contextlib.suppress(TypeError, ValueError):
        return int(settings(_profile(fields)).get(key))
    block = _block(fields)
    ports = (block.sources if key == "tx_antennas" else block.sinks) if block else []
    return 1 + max((len(port.clones) for port in ports), default=0)


def value(scheme: str, fields: Fields) -> Any:
    return _usable(scheme, _overrides(scheme, fields))


def check(scheme: str, fields: Fields, together: bool = True) -> bool:
    """Checks each field that is a key and, with `together`, the keys against each other."""
    overrides = _overrides(scheme, fields)
    try:
        chosen = settings(scheme, overrides)
        if together:
            chosen.check()
    except ValueError as error:
        named = (word for word in re.findall(r"\w+", str(error)) if word in overrides)
        return _report(fields, next(named, "id"), str(error))
    return True


def named_value(fields: Fields) -> Any:
    try:
        values = settings(fields["profile"]).to_dict()
    except ValueError:
        values = settings().to_dict()
    overrides = fields["overrides"] if isinstance(fields["overrides"], dict) else {}
    return _usable(values["scheme"], {**values, **overrides})


def named_check(fields: Fields) -> bool:
    field, overrides = "profile", fields["overrides"]
    try:
        chosen = settings(fields["profile"])
        if overrides != {}:
            field = "overrides"
        if not isinstance(overrides, dict):
            raise ValueError("overrides must be a dict, such as {'modulation': '16qam'}")
        chosen.changed(overrides).check()
    except ValueError as error:
        return _report(fields, field, str(error))
    return True

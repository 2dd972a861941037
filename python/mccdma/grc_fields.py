# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a block's fields inside GNU Radio Companion, so that one mistake gives one message.

The blocks' descriptions call these with `locals()`, which there holds the value of each field.
Generated flowgraphs do not use them.
"""

import contextlib
import inspect
import re
from collections.abc import Mapping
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


def _report(fields: Fields, field: str, message: str) -> bool:
    """Puts the message on a field. GRC gives an assert no way to do so, so this finds the block
    among its callers. Where it cannot, the result is False, and the assert fails as usual."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        block: Any = frame.f_locals.get("self")
        if getattr(block, "block_namespace", None) is fields and field in block.params:
            if all(each.is_valid() for each in block.params.values()):  # else GRC has said why
                block.params[field].add_error_message(f"{block.name}: {message}")
            return True
    return False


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

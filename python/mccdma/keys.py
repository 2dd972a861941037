# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the modem's settings from those of the simulated channel."""

from typing import Any


def channel_defaults(settings: Any) -> dict[str, str]:
    return {entry["key"]: entry["initial"] for entry in settings.info() if entry["channel"]}


def modem_values(settings: Any) -> dict[str, str]:
    channel = channel_defaults(settings)
    return {key: value for key, value in settings.to_dict().items() if key not in channel}

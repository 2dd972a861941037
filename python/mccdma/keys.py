# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the modem's settings from those of the simulated channel, and uplinks from others."""

from typing import Any


def channel_defaults(settings: Any) -> dict[str, str]:
    return {entry["key"]: entry["initial"] for entry in settings.info() if entry["channel"]}


def uplink_users(settings: Any) -> int:
    """How many transmitters share each burst; 0 unless the settings are those of an uplink."""
    return int(settings.get("users")) if settings.to_dict().get("direction") == "uplink" else 0


def downlink_users(settings: Any) -> int:
    """How many receivers share each burst; 0 unless bursts are multiplexed."""
    return int(settings.get("users")) if settings.to_dict().get("multiplex") == "on" else 0


def modem_values(settings: Any) -> dict[str, str]:
    channel = channel_defaults(settings)
    return {key: value for key, value in settings.to_dict().items() if key not in channel}

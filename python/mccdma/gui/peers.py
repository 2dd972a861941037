# SPDX-License-Identifier: GPL-3.0-or-later
"""What a Link's port `status` has said of its peers in the last moments."""

import threading
from collections import deque
from typing import Any, Optional

Status = dict[str, Any]


def _describe(status: Status) -> list[str]:
    name, state = f"Station {status['station']}", status["state"]
    if state == "absent":
        return [f"{name}: no link yet"]
    parts = [f"{name}: " + ("peer gone" if state == "gone" else f"link {state}")]
    if status["bursts"]:
        parts.append(f"sending {status['modulation'].upper()} {status['code_rate']}, "
                     f"{status['codes']} codes")
    if state == "up":
        if status["snr_db"] is not None:
            parts.append(f"SNR {status['snr_db']:.1f} dB")
        parts.append(f"goodput {status['goodput'] / 1000:.1f} kbit/s out, "
                     f"{status['peer_goodput'] / 1000:.1f} in")
    parts.append(f"{status['retries']} retries")
    for verb, size in (("sent", status["send_bytes"]), ("received", status["receive_bytes"])):
        if size:
            parts.append(f"{100 * status[verb + '_bytes'] // size}% {verb}")
    if status["late_bursts"]:
        parts.append(f"{status['late_bursts']} late")
    return parts


class Peers:
    """Keeps `window` seconds of the radio's clock. It is false while empty; any thread may call."""

    def __init__(self, window: float) -> None:
        self._window = window
        self._recent: dict[int, deque[Status]] = {}
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._recent)

    def add(self, status: Status) -> None:
        with self._lock:
            recent = self._recent.setdefault(status["station"], deque())
            recent.append(status)
            while recent[0]["seconds"] < status["seconds"] - self._window:
                recent.popleft()

    def describe(self) -> list[list[str]]:
        """For each peer, the parts of a line."""
        return [_describe(last) for _, last in self._ends()]

    def heard(self) -> list[bool]:
        return [last["state"] in ("up", "closed") for _, last in self._ends()]

    def loss(self) -> Optional[float]:
        """The share of first tries that were lost, or None if there were none."""
        ends = self._ends()
        lost, tries = (sum(last[key] - first[key] for first, last in ends)
                       for key in ("first_losses", "first_tries"))
        return lost / tries if tries else None

    def _ends(self) -> list[tuple[Status, Status]]:
        with self._lock:
            return [(recent[0], recent[-1]) for _, recent in sorted(self._recent.items())]

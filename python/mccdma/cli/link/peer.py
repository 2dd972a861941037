# SPDX-License-Identifier: GPL-3.0-or-later
"""The other end of a link, as the Link block's statistics show it."""

from dataclasses import dataclass, field
from typing import Any, Iterator

from ...device import hertz

SHOWN_PRECISION = 3  # digits of a goodput


def bit_rate(value: float) -> str:
    return hertz(float(f"{value:.{SHOWN_PRECISION}g}") if value >= 1 else 0, "bit/s")


@dataclass
class Peer:
    name: str  # in messages
    station: int
    send: str | None
    receive: str | None
    tun: str | None
    state: str = "absent"
    stats: dict[str, Any] = field(default_factory=dict)
    mode: dict[str, str] = field(default_factory=dict)
    up_at: float | None = None  # by the radio's clock
    done_at: float | None = None

    def update(self, link: Any) -> list[str]:
        """Returns a line for each thing that has happened."""
        state, before = self.state, self.stats
        self.state = link.state(self.station)
        self.stats, self.mode = link.stats(self.station), link.mode(self.station)
        if self.up_at is None and self.state != "absent":
            self.up_at = self.stats["seconds"]
        if not self.files_done():
            self.done_at = None  # a restart can undo it
        elif self.done_at is None and self.has_files():
            self.done_at = self.stats["seconds"]
        return list(self._events(state, before))

    def _events(self, state: str, before: dict[str, Any]) -> Iterator[str]:
        if self.state != state and state in ("absent", "gone"):
            yield f"{self.name} is {'up' if state == 'absent' else 'back'}"
        if self.stats["restarts"] > before.get("restarts", 0):
            again = self.send and not self.stats["send_complete"]
            yield f"{self.name} has restarted" + ("; sending the file again" if again else "")
        if self.state == "gone" != state and self.done_at is None:
            yield f"{self.name} is gone"
        if self.stats["unwanted"] and not before.get("unwanted"):
            yield (f"{self.name} sends a file or IP packets, which are thrown away without "
                   "--receive or --tun")

    def has_files(self) -> bool:
        return bool(self.send or self.receive)

    def files_done(self) -> bool:
        return bool((not self.send or self.stats["send_complete"])
                    and (not self.receive or self.stats["receive_complete"]))

    def progress(self) -> tuple[int, int]:
        """The bytes of files that have crossed, and all that are known of."""
        def total(*keys: str) -> int:
            return sum(self.stats[key] or 0 for key in keys)

        return total("sent_bytes", "received_bytes"), total("send_bytes", "receive_bytes")

    def describe_mode(self) -> str:
        return "{} {} x{}".format(*map(self.mode.get, ("modulation", "code_rate", "codes")))

    def status(self) -> str:
        if self.state in ("absent", "gone"):
            return f"waiting for {self.name}"
        goodput = bit_rate(self.stats["goodput"] + self.stats["peer_goodput"])
        return (f"{self.describe_mode()}, SNR {self.stats['snr_db'] or 0:.1f} dB, {goodput}, "
                f"retries {self.stats['retries']:,}")

# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's flowgraph: how it is wired, what it tells on the way, and when it is over."""

import math
import os
from typing import Any

from gnuradio import blocks, gr

from ... import recording
from ...device import Device
from .. import console, flowgraph
from ..live import STALL_SECONDS, Watched
from .peer import Peer

LINGER_SECONDS = 0.3  # for the last turn to leave the antenna
FAREWELL_SECONDS = 5.0  # for the last acknowledgements, if the peer does not close in turn
LATE_TURNS = 10  # after which a host that misses a tenth of its turns is told so


class Session:
    """Times are by the radio's clock. `timeout` is the user's, if there is one."""

    def __init__(self, graph: gr.top_block, link: Any, peers: list[Peer], sender: Device,
                 listener: Device, timeout: float | None) -> None:
        self.graph, self.link, self.peers = graph, link, peers
        self.sending, self.listening = Watched(sender), Watched(listener)
        self.timeout = timeout
        self.recorder: Any = None
        self._end = math.inf
        self._taken, self._taken_at = 0, 0.0
        self._told = {"no_preamble"}  # which is usual while the peer has yet to start

    def connect(self, tx_antennas: int, rx_antennas: int) -> None:
        """Spare channels send zeros, and what they receive is dropped."""
        sender, listener = self.sending.device, self.listening.device
        listener.block.set_min_output_buffer(recording.BUFFER_SAMPLES)
        flowgraph.connect_antennas(self.graph, listener.block, self.link, rx_antennas)
        for port in listener.ports[rx_antennas:]:
            self.graph.connect((listener.block, port), blocks.null_sink(gr.sizeof_gr_complex))
        for port in sender.ports:
            mute = [blocks.multiply_const_cc(0)] if port >= tx_antennas else []
            self.graph.connect((self.link, port % tx_antennas), *mute, (sender.block, port))
        if sender.keeps_time:
            self.graph.msg_connect(sender.block, "async_msgs", self.link, "async_msgs")

    def record(self, name: str, settings: Any) -> list[str]:
        """Returns the paths that will be written."""
        device, antennas = self.listening.device, int(settings.get("rx_antennas"))
        self.recorder = recording.sigmf_sink(name, antennas, device.rate, device.frequency,
                                             settings)
        flowgraph.connect_antennas(self.graph, device.block, self.recorder, antennas)
        return list(self.recorder.paths)

    def open(self, log: str, log_arrays: bool) -> None:
        self.link.set_quiet(True)
        self.link.set_log(os.fsencode(log), log_arrays, self.listening.device.rate)
        for peer in self.peers:
            if peer.send:
                self.link.send_file(os.fsencode(peer.send), peer.station)
            if peer.tun:
                self.link.open_tun(os.fsencode(peer.tun), peer.station)
            if peer.receive:
                self.link.receive_file(os.fsencode(peer.receive), peer.station)
        if self.peers[0].has_files():
            self.link.close_when_done()

    def update(self) -> None:
        for peer in self.peers:
            for line in peer.update(self.link):
                console.warn(line)

    def error(self) -> str:
        recorded = self.recorder and self.recorder.error and console.describe(self.recorder.error)
        return str(self.link.error() or self.link.log_error() or self.listening.error
                   or self.sending.error or recorded or "")

    def given_up(self, peer: Peer) -> bool:
        if peer.state == "absent":
            return bool(peer.stats["seconds"] > (self.timeout or math.inf))
        return peer.state == "gone" and bool(peer.has_files() or self.timeout)

    def _finished(self, peer: Peer) -> bool:
        idle = 0 if peer.done_at is None else peer.stats["seconds"] - peer.done_at
        return peer.state == "closed" or idle > FAREWELL_SECONDS or self.given_up(peer)

    def over(self) -> bool:
        self.update()
        stats = self.peers[0].stats
        self.listening.watch(self.link.nitems_read(0), True)
        self._watch_sending(stats["seconds"])
        self._warn_of_faults(stats)
        if not all(map(self._finished, self.peers)):
            self._end = math.inf
        else:
            self._end = min(self._end, stats["seconds"] + LINGER_SECONDS)
        return bool(self.error() or stats["seconds"] > self._end)

    def _watch_sending(self, now: float) -> None:
        """A turn waits for its time, which in a room can be long by the host's clock."""
        taken = self.sending.device.block.nitems_read(0)
        if taken != self._taken or taken == self.link.nitems_written(0):
            self._taken, self._taken_at = taken, now
        elif now - self._taken_at > STALL_SECONDS:
            self.sending.fail(taken)

    def _warn_of_faults(self, stats: dict[str, Any]) -> None:
        """Each once. Failed bursts are no fault on a link that is up: they steer its rate."""
        lines = {}
        if stats["late_bursts"] > max(LATE_TURNS, stats["turns"] / 10):
            lines["late"] = ("turns reach the radio too late; raise --turnaround at both ends, or "
                             "lower --rate")
        if not stats["packets_ok"]:
            lines[self.link.cause(True)] = self.link.diagnosis(True)
        for cause, line in lines.items():
            if line and cause not in self._told:
                self._told.add(cause)
                console.warn(line)

    def close(self) -> None:
        self.graph.stop()

    def status(self) -> tuple[float | None, str]:
        done, total = map(sum, zip(*(peer.progress() for peer in self.peers)))
        up = [peer for peer in self.peers if peer.state == "up"]
        slowest = min(up or self.peers, key=lambda peer: float(peer.stats["goodput"]))
        text = slowest.status()
        if up and len(self.peers) > 1:
            text = f"{len(up)} up; {slowest.name}: {text}"
        return done / total if total else None, text

# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a measurement's bursts a step at a time, to a radio or a recording."""

import threading
import time
from typing import Any

import numpy as np
from gnuradio import gr, mccdma

from ..device import Device
from . import testing
from .console import describe
from .live import Sending
from .measure_plan import Plan

WORK_DONE = -1
IDLE_SECONDS = 0.05
SETTLING_SECONDS = 0.05  # for a new gain to reach the radio and take hold


class Packets(gr.sync_block):
    """The test packets of the steps that have been released. To `Sending` it is a source."""

    def __init__(self, graph: gr.top_block, plan: Plan) -> None:
        super().__init__("measure_packets", [np.uint8], [np.uint8])
        self.plan = plan
        self.steps = 1  # released
        self._linger = False
        self._changed = threading.Event()
        graph.connect(testing.Packets(plan.settings[0], plan.seed, 0, plan.packet_bytes), self)

    def due(self) -> int:
        return self.steps * self.plan.bursts

    def last_step(self) -> bool:
        return self.steps == len(self.plan.values)

    def release(self, transmitter: Any) -> None:
        """The transmitter must have begun every burst that is due."""
        transmitter.update(self.plan.settings[self.steps])
        self.steps += 1
        self._changed.set()

    def set_linger(self, linger: bool) -> None:
        """Whether to wait for more steps, or end with those released."""
        self._linger = linger
        self._changed.set()

    def stats(self) -> dict[str, int]:
        return {"packets": self.plan.total}

    def error(self) -> str:
        return ""

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        self._changed.clear()
        count = min(len(outputs[0]), self.due() * self.plan.packet_bytes - self.nitems_read(0))
        if not count:
            if not self._linger:
                return WORK_DONE
            self._changed.wait(IDLE_SECONDS)
        outputs[0][:count] = inputs[0][:count]
        return int(count)


class Stepping(Sending):
    """`stepped` is the direction of the radio whose gain changes, if any, and `gains` are those
    that it took."""

    def __init__(self, graph: gr.top_block, device: Device, plan: Plan, padding: int | None,
                 mute_spare: bool, stepped: Device | None) -> None:
        super().__init__(graph, device, Packets(graph, plan), plan.settings[0], padding,
                         mute_spare=mute_spare)
        self.plan, self.stepped = plan, stepped
        self.total = self.source.due()
        self.gains: list[float] = []
        if stepped:
            for value in plan.values:
                stepped.gain_in_db(float(value))
            self.gains.append(stepped.gain)

    def fraction(self) -> float:
        return self.bursts() / self.plan.total

    def step(self) -> int:
        return min(self.bursts() // self.plan.bursts, len(self.plan.values) - 1)

    def over(self) -> bool:
        """A setting changes between two bursts as they are made. A gain acts on what is still in
        the buffers, and so waits until the step before has left the antenna."""
        left = super().over()
        if self.error or self.source.last_step():
            return left
        if left if self.stepped else self.transmitter.stats()["bursts"] == self.total:
            try:
                self.next_step()
            except (OSError, ValueError) as error:
                self.error = describe(error)
        return bool(self.error)

    def next_step(self) -> None:
        if self.stepped:
            self.stepped.set_gain(float(self.plan.values[self.source.steps]))
            self.gains.append(self.stepped.gain)
            time.sleep(SETTLING_SECONDS)
        # The pause between steps is no air time.
        self._started = max(self._started, time.monotonic() - self.samples() / self.device.rate)
        self.source.release(self.transmitter)
        self.total = self.source.due()


class Writing:
    """Supervises a flowgraph that writes the steps to a recording."""

    def __init__(self, graph: gr.top_block, plan: Plan, padding: int) -> None:
        self.packets = Packets(graph, plan)
        self.packets.set_linger(not self.packets.last_step())
        self.transmitter = mccdma.transmitter(plan.settings[0], "tagged", padding=padding)
        graph.connect(self.packets, self.transmitter)

    def over(self) -> bool:
        """Never, since the flowgraph ends with the last step."""
        packets = self.packets
        if not packets.last_step() and self.transmitter.stats()["bursts"] == packets.due():
            packets.release(self.transmitter)
            packets.set_linger(not packets.last_step())
        return False

    def close(self) -> None:
        self.packets.set_linger(False)

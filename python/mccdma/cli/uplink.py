# SPDX-License-Identifier: GPL-3.0-or-later
"""The other users of a loopback's uplink, who send random or test packets meanwhile."""

import math
import random
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr, mccdma

from ..impairments import ImpairedChannel, Impairments
from . import flowgraph, testing

OWN_OFFSET = 1e-4  # cycles a chip by which a user may be off the file's carrier
DISTINCT_BYTES = 65537  # then a user's data repeats


class OtherUsers:
    """`transmitters` has one for each. `outputs` has their sum with `channel`, for each antenna."""

    def __init__(self, graph: gr.top_block, settings: Any, channel: ImpairedChannel,
                 impairments: Impairments, seed: int, test: bool = False) -> None:
        self._test_seed = seed if test else None
        self.transmitters: list[Any] = []
        self.outputs = [blocks.add_cc() for _ in range(int(settings.get("rx_antennas")))]
        self._graph, self._random = graph, random.Random(f"users {seed}")
        level = 10 ** (float(settings.get("isr")) / 20)
        arrivals = [(channel, 1.0)]
        for user in range(int(settings.get("users"))):
            if user != int(settings.get("user")):
                arrivals.append((self._add(settings.changed({"user": user}), impairments), level))
        for antenna, adder in enumerate(self.outputs):
            for port, (arrival, gain) in enumerate(arrivals):
                graph.connect((arrival, antenna), blocks.multiply_const_cc(gain), (adder, port))

    def _add(self, settings: Any, common: Impairments) -> ImpairedChannel:
        """The file's channel brings the noise. Delays take half of the prefix that echoes leave."""
        offset = common.carrier_offset + self._random.uniform(-OWN_OFFSET, OWN_OFFSET)
        channel = ImpairedChannel(settings, replace(common, snr_db=math.inf, carrier_offset=offset),
                                  self._random.getrandbits(64), alone=False)
        capacity = mccdma.transmitter(settings).capacity()
        transmitter = mccdma.transmitter(settings, "stream", max(1, capacity),
                                         padding=channel.padding)
        data = blocks.vector_source_b(list(self._random.randbytes(DISTINCT_BYTES)), repeat=True)
        if self._test_seed is not None:
            data = testing.Packets(settings, self._test_seed, 0)
        self._graph.connect(data, transmitter)
        self.transmitters.append(transmitter)

        room = int(settings.get("prefix")) - max(0, common.paths - 1) * common.spacing
        samples = self._random.randint(0, max(0, room) * int(settings.get("sps")) // 2)
        late = []
        for antenna in range(int(settings.get("tx_antennas"))):
            late.append(blocks.delay(gr.sizeof_gr_complex, samples))
            self._graph.connect((transmitter, antenna), late[-1])
        flowgraph.connect_antennas(self._graph, late, channel, len(late))
        return channel

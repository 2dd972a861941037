# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes the reports of a Receiver's port `bursts` into Python."""

import json
import math
import tempfile
from typing import Any, Callable, Iterator

import pmt
from gnuradio import gr

from ..recording.annotations import REPORT_KEYS

PORT = pmt.intern("bursts")


def field(burst: Any, key: str) -> Any:
    """None if it is not known or not finite, as in the log."""
    value = pmt.to_python(pmt.dict_ref(pmt.car(burst), pmt.intern(key), pmt.PMT_NIL))
    return None if isinstance(value, float) and not math.isfinite(value) else value


class BurstReader(gr.basic_block):
    def __init__(self, graph: gr.top_block, receiver: Any, take: Callable[[Any], None]) -> None:
        super().__init__("burst_reader", None, None)
        self.take = take
        self.message_port_register_in(PORT)
        self.set_msg_handler(PORT, self.handle)
        graph.msg_connect(receiver, "bursts", self, "bursts")

    def handle(self, burst: Any) -> None:
        self.take(burst)

    def drain(self) -> None:
        """Takes those that were still queued when the flowgraph ended."""
        block = self.to_basic_block()
        while block.nmsgs(PORT):
            self.take(block.delete_head_nowait(PORT))


class BurstSpool:
    """Keeps what annotations need of each report, on disk once there are many."""

    def __init__(self, graph: gr.top_block, receiver: Any) -> None:
        self.file = tempfile.SpooledTemporaryFile(1 << 20, "w+")
        self.error: OSError | None = None
        self.reader = BurstReader(graph, receiver, self.add)

    def add(self, burst: Any) -> None:
        try:
            self.file.write(json.dumps({key: field(burst, key) for key in REPORT_KEYS}) + "\n")
        except OSError as error:
            self.error = OSError(error.errno, error.strerror, "a temporary file in TMPDIR")

    def reports(self) -> Iterator[dict[str, Any]]:
        self.reader.drain()
        if self.error:
            raise self.error
        self.file.seek(0)
        yield from map(json.loads, self.file)

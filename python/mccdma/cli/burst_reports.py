# SPDX-License-Identifier: GPL-3.0-or-later
"""What a USRP Sink reports about its bursts."""

from collections import Counter
from typing import Any

import pmt
from gnuradio import gr


class BurstReports(gr.basic_block):
    """Counts the events on a USRP Sink's `async_msgs`, which come once for each channel."""

    def __init__(self) -> None:
        super().__init__("burst_reports", None, None)
        self._events: Counter[tuple[str, int]] = Counter()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        report = pmt.cdr(message)
        codes = pmt.dict_ref(report, pmt.intern("event_code"), pmt.PMT_NIL)
        channel = pmt.to_python(pmt.dict_ref(report, pmt.intern("channel"), pmt.PMT_NIL))
        for index in range(pmt.length(codes)):
            self._events[str(pmt.nth(index, codes)), channel] += 1

    def count(self, prefix: str) -> int:
        """The events whose name starts like this, on the channel that had the most."""
        channels: Counter[int] = Counter()
        for (event, channel), number in list(self._events.items()):
            channels[channel] += number * event.startswith(prefix)
        return max(channels.values(), default=0)

# SPDX-License-Identifier: GPL-3.0-or-later
"""A long run of the Transmitter and Receiver blocks, which must lose no packet and no memory.

    ./dev python tests/bench/soak.py [--packets N] [--profile NAME]

Packets of 1 to 240 bytes cross GNU Radio's own blocks for clock error, carrier offset and noise, a
chain of them for each antenna. Each packet's bytes, length, sequence number and place in the stream
are checked. Prints one JSON object, and exits with 1 if a check fails or the memory grows.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, filter, gr, mccdma

SNR_DB = 20  # per sample
CARRIER_OFFSET = 0.001  # cycles a sample
CLOCK_RATIO = 1 + 2**-15  # 31 ppm, and exact in a float
LONGEST = 240
PERIOD = 1009  # packets; a prime, so that a sequence number has other bytes each time round
NOISE_SAMPLES = 100_003
BUFFER = 1 << 16  # samples
LOOKS = 100  # at the memory, evenly over the packets
MOST_GROWTH = 1.0  # MB of private memory, after the first tenth


def resident_megabytes() -> tuple[float, float]:
    """In all, and private. GNU Radio maps each buffer twice as shared memory, and the second
    mapping, though it takes no more room, is counted as its pages are first touched."""
    resident, shared = map(int, Path("/proc/self/statm").read_text().split()[1:3])
    page = os.sysconf("SC_PAGESIZE") / 1e6
    return resident * page, (resident - shared) * page


class Checker(gr.sync_block):
    """Holds the received byte stream and its tags to the repeated pattern that was sent."""

    def __init__(self, pattern: np.ndarray, lengths: list[int], packets: int) -> None:
        super().__init__("checker", [np.uint8], None)
        self.pattern, self.lengths = pattern, lengths
        self.look_every = max(packets // LOOKS, 1)
        self.packets = self.wrong_bytes = self.wrong_tags = self.next_byte = self.end = 0
        self.memory: list[tuple[float, float]] = []
        self.keys = [pmt.intern(key) for key in ("sequence", "start", "samples")]

    def work(self, inputs: list[np.ndarray], _: object) -> int:
        data, first = inputs[0], self.nitems_read(0)
        sent = self.pattern[(first + np.arange(len(data))) % len(self.pattern)]
        self.wrong_bytes += int(np.count_nonzero(data != sent))
        for tag in self.get_tags_in_window(0, 0, len(data), pmt.intern("packet")):
            self.check(tag)
        return len(data)

    def check(self, tag: gr.tag_t) -> None:
        sequence, start, samples = (pmt.to_long(pmt.dict_ref(tag.value, key, pmt.PMT_NIL))
                                    for key in self.keys)
        self.wrong_tags += (sequence != self.packets % 65536 or tag.offset != self.next_byte
                            or not 0 < start - self.end < 1000)
        self.end = start + samples
        self.next_byte += self.lengths[self.packets % PERIOD]
        self.packets += 1
        if self.packets % self.look_every == 0:
            self.memory.append(resident_megabytes())


def packet_source(pattern: np.ndarray, lengths: list[int], packets: int) -> list[gr.basic_block]:
    starts = np.cumsum([0, *lengths]).tolist()
    tags = [gr.python_to_tag((start, pmt.intern("packet_len"), pmt.from_long(length), pmt.PMT_F))
            for start, length in zip(starts, lengths)]
    total = packets // PERIOD * len(pattern) + starts[packets % PERIOD]
    return [blocks.vector_source_b(pattern.tolist(), True, 1, tags), blocks.head(1, total)]


def channel(graph: gr.top_block, rms: float, rng: np.random.Generator) -> list[gr.basic_block]:
    """The noise repeats, since drawing it anew would take longer than the modem does."""
    noise = rms / 2**0.5 * rng.standard_normal(2 * NOISE_SAMPLES).view(complex)
    source = blocks.vector_source_c(noise.tolist(), True)
    chain = [filter.mmse_resampler_cc(0, CLOCK_RATIO),
             blocks.rotator_cc(2 * np.pi * CARRIER_OFFSET), blocks.add_cc()]
    graph.connect(source, (chain[-1], 1))
    for block in (source, *chain):
        block.set_min_output_buffer(BUFFER)
        block.set_tag_propagation_policy(gr.TPP_DONT)
    return chain


def soak(profile: str, packets: int) -> dict[str, object]:
    rng = np.random.default_rng(1)
    lengths = rng.integers(1, LONGEST + 1, PERIOD).tolist()
    pattern = rng.integers(0, 256, sum(lengths), np.uint8)
    settings = mccdma.settings(profile)
    antennas = int(settings.get("tx_antennas"))
    settings.set("rx_antennas", str(antennas))
    rms = 10 ** -((float(settings.get("backoff")) + SNR_DB) / 20)

    graph = gr.top_block()
    transmitter, receiver = mccdma.transmitter(settings, "tagged"), mccdma.receiver(settings)
    transmitter.set_min_output_buffer(BUFFER)
    # Each waiting packet holds kilobytes of metadata, so a long queue would look like a leak.
    receiver.set_max_output_buffer(4096)
    checker = Checker(pattern, lengths, packets)
    graph.connect(*packet_source(pattern, lengths, packets), transmitter)
    for antenna in range(antennas):
        graph.connect((transmitter, antenna), *channel(graph, rms, rng), (receiver, antenna))
    graph.connect(receiver, checker)
    graph.run()

    stats = receiver.stats()
    memory, private = zip(*checker.memory[len(checker.memory) // 10:] or [(0, 0)])
    growth = max(private) - private[0]
    faults = {"lost": packets - checker.packets, "wrong_bytes": checker.wrong_bytes,
              "wrong_tags": checker.wrong_tags, "crc_failures": stats["crc_failures"]}
    return {"profile": profile, "packets": checker.packets, "samples": stats["samples"], **faults,
            "header_failures": stats["header_failures"], "snr_db": stats["snr_db"],
            "early_megabytes": memory[0], "most_megabytes": max(memory),
            "private_growth_megabytes": growth, "cpu_seconds": round(time.process_time(), 1),
            "passed": not any(faults.values()) and growth < MOST_GROWTH}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--packets", type=int, default=1_000_000)
    parser.add_argument("--profile", choices=mccdma.profiles(), default="fde")
    arguments = parser.parse_args()
    if arguments.packets < 1:
        parser.error("--packets must be 1 or more")
    gr.logging().set_default_level(gr.log_levels.warn)  # or buffer sizes are logged to stdout
    report = soak(arguments.profile, arguments.packets)
    print(json.dumps(report))
    return 0 if report["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())

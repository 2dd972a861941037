# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys that real runs give, in JSON, tags, messages and results, as lines for surface.py."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, mccdma

sys.path.append(str(Path(__file__).resolve().parents[1]))  # surface.py also runs as a script
from waiting import wait_until  # noqa: E402

# Each with the exit statuses that it may have. The doctor's keys are the same with a fault.
COMMANDS = {
    "tx in -o burst": [0],
    "rx burst": [0],
    "rx absent": [2],
    "sound burst": [0],
    "loopback in --paths 0": [0],
    "ber fde --at 0 --draws 1 --checkpoint ber": [0],
    "per --at 0 --draws 1 --checkpoint per": [0],
    "compare fde --errors 2 --packet-bytes 1 --set sps=1 --set fec=none": [0],
    "reproduce fde-2 --format none": [0],
    "doctor": [0, 1],
}
# Objects whose keys are data: settings, which have a list of their own, and the names of curves.
OPEN = ("settings", "measures")
STAGES = ("fde_equalizer", "rake_combiner", "mc_cdma_demodulator", "power_control",
          "mimo_spreader", "power_allocator")


def paths(value, prefix=""):
    """Every key at any depth, as in rows[].white.db."""
    if isinstance(value, list):
        for item in value:
            yield from paths(item, prefix + "[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield (path := f"{prefix}.{key}" if prefix else key)
            if key not in OPEN:
                yield from paths(item, path)


def lines_of(subject, value):
    return [f"{subject} {path}: a key" for path in sorted(set(paths(value)))]


def json_lines():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_bytes(b"a file")
        for words, statuses in COMMANDS.items():
            done = subprocess.run(["mccdma", *words.split(), "--json"], cwd=folder,
                                  stdout=subprocess.PIPE)
            assert done.returncode in statuses, (words, done.stdout)
            yield from lines_of(f"mccdma {words.split()[0]} --json", json.loads(done.stdout))


def metadata(value):
    """The dict that a PMT is, or that it has as the first of a pair; None if there is none."""
    if pmt.is_pair(value) and pmt.is_uniform_vector(pmt.cdr(value)):
        value = pmt.car(value)
    return dict.fromkeys(pmt.to_python(value) or ()) if pmt.is_dict(value) else None


class Watched:
    """A block with a sink on every stream output, and a store on every message output."""

    def __init__(self, graph, block):
        self.name, outputs = type(block).__name__, block.output_signature()
        make = blocks.vector_sink_b if outputs.sizeof_stream_item(0) == 1 else blocks.vector_sink_c
        self.sinks = [make() for _ in range(outputs.max_streams())]
        for port, sink in enumerate(self.sinks):
            graph.connect((block, port), sink)
        ports = [] if isinstance(block, gr.hier_block2) else pmt.to_python(
            block.message_ports_out())
        self.stores = {port: blocks.message_debug() for port in sorted(ports)}
        for port, store in self.stores.items():
            graph.msg_connect(block, port, store, "store")

    def heard(self):
        return all(store.num_messages() for store in self.stores.values())

    def tags(self):
        return {str(tag.key): metadata(tag.value) for tag in self.sinks[0].tags()}

    def lines(self):
        yield from lines_of(f"{self.name} tag", self.tags())
        for port, store in self.stores.items():
            yield from lines_of(f"{self.name} message", {port: metadata(store.get_message(0))})


def run_until(graph, condition):
    graph.start()
    try:
        wait_until(condition)
    finally:
        graph.stop()
        graph.wait()


def stream_lines(block, samples=None, tags=()):
    graph = gr.top_block()
    if samples is not None:
        graph.connect(blocks.vector_source_c(samples.tolist(), tags=tags), block)
    watched = Watched(graph, block)
    run_until(graph, lambda: watched.sinks[0].data() and watched.heard())
    return watched.lines()


def modem_lines():
    """The profile precodes, so that there is feedback. Both ends are given times, as by a radio."""
    settings, graph = mccdma.settings("fde", {"equalizer": "joint"}), gr.top_block()
    transmitter = mccdma.transmitter(settings)
    watched = Watched(graph, transmitter)
    transmitter._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt({"tx_time": 1.0}),
                                                   pmt.init_u8vector(1, [0])))
    run_until(graph, lambda: "tx_eob" in watched.tags())
    yield from watched.lines()

    samples = np.pad(watched.sinks[0].data(), 1000)
    clock = [gr.python_to_tag((0, pmt.intern(key), value, pmt.PMT_F)) for key, value in (
        ("rx_time", pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0))),
        ("rx_rate", pmt.from_double(1e6)))]
    yield from stream_lines(mccdma.receiver(settings), samples, clock)
    [packet] = mccdma.kernels.receive(settings, samples)
    yield from lines_of("kernels.receive()", [vars(packet)])


def file_lines():
    yield from stream_lines(mccdma.file_packet_source(__file__))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "r.sigmf-data").write_bytes(bytes(80))
        Path(folder, "r.sigmf-meta").write_text(json.dumps({
            "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6},
            "captures": [{"core:sample_start": 0, "core:frequency": 1e9,
                          "core:datetime": "2000-01-01T00:00:00Z"}]}))
        for source in (mccdma.recording_source, mccdma.sigmf_source):
            yield from stream_lines(source(f"{folder}/r"))


def key_lines():
    yield from modem_lines()
    yield from file_lines()
    for block in (*(getattr(mccdma, name)() for name in STAGES),
                  mccdma.fading_channel(state="exact")):
        yield from stream_lines(block, np.zeros(1024, complex))
    yield from lines_of("assign_codes()", mccdma.assign_codes(16, "mfsl", [1]))
    yield from lines_of("settings.info()", mccdma.settings().info())
    yield from lines_of("kernels.ratio_statistics()", mccdma.kernels.ratio_statistics([1], 10))

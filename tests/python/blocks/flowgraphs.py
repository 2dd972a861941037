# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds and runs small flowgraphs, always under a watchdog."""

import contextlib
import threading

import numpy as np
import pmt
from gnuradio import blocks, gr
from waiting import PATIENCE, wait_until  # noqa: F401 (for the tests of blocks)

SUFFIXES = {1: "b", 4: "f", 8: "c"}
TYPES = {1: np.uint8, 4: np.float32, 8: np.complex64}


def run(graph):
    """Runs a flowgraph that must end by itself."""
    graph.start()
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(PATIENCE)
    hung = waiter.is_alive()
    if hung:
        graph.stop()
    assert not hung, "the flowgraph did not end by itself"


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def complex_vector(values):
    flat = np.ravel(values).astype(complex).tolist()
    return pmt.init_c32vector(len(flat), flat)


def state(values, **entries):
    """Channel gains or signatures, as the value of a tag or a message."""
    return pmt.cons(pmt.to_pmt(entries), complex_vector(values))


def tags_of(sink, key):
    """(offset, value) of the sink's tags of that name."""
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def pdu(payload):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload)))


def messages(store):
    """(metadata, data) of every PDU that a message_debug block has stored."""
    stored = [store.get_message(i) for i in range(store.num_messages())]
    return [(pmt.to_python(pmt.car(m)), pmt.to_python(pmt.cdr(m))) for m in stored]


def payloads(store):
    return [bytes(data) for _, data in messages(store)]


def store_messages(graph, block, port):
    store = blocks.message_debug()
    graph.msg_connect(block, port, store, "store")
    return store


def feed(graph, block, items, tags=(), chunk=None, port=0):
    """Connects a source that gives the items, at most `chunk` at a time, and then ends."""
    size = block.input_signature().sizeof_stream_item(port)
    if isinstance(items, bytes):
        items = np.frombuffer(items, np.uint8)
    make = getattr(blocks, "vector_source_" + SUFFIXES[size])
    source = make(np.asarray(items, TYPES[size]).tolist(), tags=list(tags))
    cutter = blocks.copy(size)  # a vector source with tags gives everything at once
    if chunk:
        cutter.set_max_noutput_items(chunk)
    graph.connect(source, cutter, (block, port))


def collect(graph, block, port=0):
    size = block.output_signature().sizeof_stream_item(port)
    sink = getattr(blocks, "vector_sink_" + SUFFIXES[size])()
    graph.connect((block, port), sink)
    return sink


def sink_after(chain, *inputs, tags=(), chunk=None):
    """Sends an array to each input of a chain of blocks, and returns the sink behind it."""
    graph = gr.top_block()
    for port, items in enumerate(inputs):
        feed(graph, chain[0], items, tags if port == 0 else (), chunk, port)
    if len(chain) > 1:
        graph.connect(*chain)
    for block in chain if chunk else []:
        block.set_max_noutput_items(chunk)
    sink = collect(graph, chain[-1])
    run(graph)
    return sink


def through(chain, *inputs, **options):
    return np.array(sink_after(chain, *inputs, **options).data())


def gaussian(rng, *shape):
    """Complex Gaussian values of unit power."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64) / 2**0.5


def hadamard(size):
    """Sylvester's matrix, from its definition."""
    return np.array([[(-1) ** (row & n).bit_count() for n in range(size)] for row in range(size)])

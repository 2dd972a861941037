# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma tx` and `rx` as whole processes beside the C receiver, and the Receiver block's latency.

    ./dev python tests/bench/process.py [--megabytes 100 1000] [--fec none turbo] [--runs N]

The link is fde at sps=1 with 1000-byte QPSK packets and 20 dB SNR. Rates are per CPU second: user
plus system, all threads, start-up included, the best of the runs. Recordings go to TMPDIR and are
read from the page cache. Every received file is compared with the one sent.
"""

import argparse
import ctypes
import filecmp
import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, mccdma

PACKET_BYTES = 1000
NOISE_RMS = 0.025  # the bursts' is 0.25
PIECE = 1 << 15  # samples; few enough that the C receiver finds them in its cache
BURSTS_TIMED = 200
LAST_SAMPLES = 64  # of a burst, written together: the receiver can do without the very last
# A child's peak memory starts from its parent's, so a small process stands in between.
LAUNCHER = """import os, sys
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024e-6)
sys.exit(status != 0)"""

Cost = namedtuple("Cost", "seconds megabytes samples")
Row = namedtuple("Row", "tx rx library write")


def command(*args):
    """Byte code is cached, as it is after installation."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "",
                   "PYTHONPYCACHEPREFIX": os.path.abspath("bytecode")}
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, shutil.which("mccdma"), *args,
                           "--json"], capture_output=True, text=True, env=environment)
    if done.returncode:
        sys.exit(f"mccdma {args[0]} failed: {done.stderr}")
    report, used = done.stdout.splitlines()
    return Cost(*map(float, used.split()), json.loads(report)["samples"])


def transmit(fec):
    for old in Path().glob("air.*"):
        old.unlink()
    return command("tx", "sent", "-o", "air", "--set", "sps=1", "--set", f"fec={fec}")


def receive():
    cost = command("rx", "air", "-o", "received")
    if not filecmp.cmp("sent", "received", shallow=False):
        sys.exit("the received file differs from the one sent")
    os.unlink("received")
    return cost


def noise(count):
    parts = np.random.default_rng(1).standard_normal(2 * count, np.float32)
    return parts.view(np.complex64) * np.float32(NOISE_RMS / 2**0.5)


def add_noise(path):
    added = noise(1_000_003)
    with open(path, "r+b") as file:
        while data := file.read(added.nbytes):
            samples = np.frombuffer(data, np.complex64)
            file.seek(-len(data), os.SEEK_CUR)
            file.write(samples + added[:len(samples)])
        os.fsync(file.fileno())


def bare_write(samples):
    """The CPU seconds that the kernel alone needs to store so many samples."""
    piece = noise(8 * PIECE)
    with tempfile.TemporaryFile(dir=".", buffering=0) as file:
        start = time.process_time()
        for done in range(0, samples, len(piece)):
            file.write(piece[:samples - done])
        os.fsync(file.fileno())
        return time.process_time() - start


def library_receive(fec, packets):
    """The CPU seconds within mccdma_receiver_process alone."""
    library, pointer = ctypes.CDLL("libmccdma.so.0"), ctypes.c_void_p  # the bindings loaded it
    library.mccdma_settings_parse.restype = library.mccdma_receiver_create.restype = pointer
    library.mccdma_receiver_get_stats.restype = ctypes.POINTER(ctypes.c_uint64)
    text = f"sps=1\nfec={fec}".encode()
    settings = pointer(library.mccdma_settings_parse(text, ctypes.c_size_t(len(text)), None))
    receiver = pointer(library.mccdma_receiver_create(settings, None, None, None))
    piece = np.empty(PIECE, np.complex64)
    antennas, seconds = (pointer * 1)(piece.ctypes.data), 0.0
    with open("air.sigmf-data", "rb", 0) as file:
        while count := ctypes.c_size_t(file.readinto(piece) // piece.itemsize):
            start = time.thread_time()
            library.mccdma_receiver_process(receiver, antennas, count)
            seconds += time.thread_time() - start
    if library.mccdma_receiver_get_stats(receiver)[1] != packets:
        sys.exit("the C receiver lost packets")
    library.mccdma_receiver_destroy(receiver)
    library.mccdma_settings_destroy(settings)
    return seconds


def measure(fec, packets, runs):
    Path("sent").write_bytes(np.random.default_rng(packets).bytes(packets * PACKET_BYTES))
    tx = min(transmit(fec) for _ in range(runs))
    add_noise("air.sigmf-data")
    rx, library = map(min, zip(*[(receive(), library_receive(fec, packets)) for _ in range(runs)]))
    os.unlink("air.sigmf-data")
    return Row(tx, rx, library, min(bare_write(tx.samples) for _ in range(runs)))


def show(label, samples, seconds, memory=""):
    tx, rx, library, write = (1e-6 * samples / each for each in seconds)
    print(f"{label:>12} {library:7.1f} {rx:7.1f} {rx / library:6.2f} {tx:7.1f} {tx / rx:6.2f} "
          f"{write:11.1f}{memory}", flush=True)


def times(row):
    return np.array([row.tx.seconds, row.rx.seconds, row.library, row.write])


def report_rates(fec, sizes, runs):
    """The last line takes the start-up off the longest recording."""
    empty = measure(fec, 1, max(runs, 3))
    print(f"\nfec={fec}: start-up takes {empty.rx.seconds:.2f} CPU s for rx and "
          f"{empty.tx.seconds:.2f} for tx. Msample/s, and peak MB:\n"
          "   recording       C      rx   rx/C      tx  tx/rx  bare write  rx MB  tx MB")
    for size in sorted(sizes):
        row = measure(fec, max(2, round(1e6 * size / 8 / empty.tx.samples)), runs)
        show(f"{8e-6 * row.rx.samples:.0f} MB", row.rx.samples, times(row),
             f"{row.rx.megabytes:7.0f}{row.tx.megabytes:7.0f}")
    show("no start-up", row.rx.samples, times(row) - times(empty))


def delays(middle, item_bytes, first, last, expected):
    """Microseconds from writing `last` to a pipe until `expected` comes out of another."""
    (inlet, feed), (drain, outlet) = os.pipe(), os.pipe()
    graph = gr.top_block()
    reader = mccdma.mccdma_python.sample_reader(inlet, "cf32_le", 1, [(0, None, [], "")])
    graph.connect(reader, middle,
                  blocks.file_descriptor_sink(item_bytes, outlet))
    graph.start()
    found = []
    with open(feed, "wb", 0) as source, open(drain, "rb", 0) as sink:
        for _ in range(BURSTS_TIMED):
            source.write(first)
            time.sleep(0.005)
            if select.select([sink], [], [], 0)[0]:
                sys.exit("a packet came before its burst's last samples")
            start, heard = time.perf_counter(), b""
            source.write(last)
            while len(heard) < len(expected) and select.select([sink], [], [], 5)[0]:
                heard += sink.read(len(expected))
            found.append(1e6 * (time.perf_counter() - start))
            if heard != expected:
                sys.exit("a packet did not follow its burst's last sample")
    graph.wait()
    os.close(inlet)
    return f"median {np.median(found):.0f} us, 90% within {np.percentile(found, 90):.0f} us"


def report_latency(fec):
    settings = mccdma.settings("fde", {"sps": 1, "fec": fec})
    payload = np.random.default_rng(1).bytes(PACKET_BYTES)
    burst = np.pad(np.ravel(mccdma.kernels.transmit(settings, [payload], gap=0)), (128, 0))
    burst += noise(len(burst))
    first, last = np.split(burst, [-LAST_SAMPLES])
    print(f"latency from the last {LAST_SAMPLES} samples to the packet, pipe to pipe:",
          delays(mccdma.receiver(settings), 1, first, last, payload))
    print("  with a Copy block for the Receiver:",
          delays(blocks.copy(8), 8, b"", last, last.tobytes()))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, nargs="+", default=[100, 1000])
    parser.add_argument("--fec", nargs="+", choices=["none", "turbo"], default=["none", "turbo"])
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print("SIMD level:", mccdma.simd())
    with tempfile.TemporaryDirectory(prefix="mccdma-") as folder:
        os.chdir(folder)
        for fec in args.fec:
            report_rates(fec, args.megabytes, args.runs)
            report_latency(fec)


if __name__ == "__main__":
    main()

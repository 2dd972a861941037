# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss of the command itself, through a NumPy channel that shares no code with the modem.

    ./dev python tests/bench/sensitivity.py [--packets N] [--noise-samples N]
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

PACKET_BYTES = 256
OFFSET = 0.001
LINK = ["--profile", "fde", "--set", "sps=1"]
POINTS = {0: (2.5, 2.75, 3.0, 3.25), 16: (6.0, 6.5, 7.0, 7.5)}  # paths: Eb/N0 in dB


def gaussian(random, count):
    return random.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def receive(pieces):
    command = ["mccdma", "rx", "-", "--format", "cf32", "--json", *LINK]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as receiver:
        for piece in pieces:
            receiver.stdin.write(piece.astype(np.complex64).tobytes())
        return json.loads(receiver.communicate()[0])


def transmit(random, packets):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "file").write_bytes(random.bytes(packets * PACKET_BYTES))
        subprocess.run(["mccdma", "tx", folder / "file", "-o", folder / "sent", *LINK,
                        "--packet-bytes", str(PACKET_BYTES)], check=True, capture_output=True)
        samples = np.fromfile(folder / "sent.sigmf-data", np.complex64)
        notes = json.loads((folder / "sent.sigmf-meta").read_text())["annotations"]
    return [samples[note["core:sample_start"]:][:note["core:sample_count"]] for note in notes]


def channel(random, bursts, paths, noise):
    for burst in bursts:
        taps = gaussian(random, paths) / paths**0.5 if paths else [1]
        faded = np.convolve(np.pad(burst, (random.integers(500), 0)), taps)
        turn = np.exp(2j * np.pi * (OFFSET * np.arange(len(faded)) + random.random()))
        yield faded * turn + noise**0.5 * gaussian(random, len(faded))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--packets", type=int, default=5000)
    parser.add_argument("--noise-samples", type=float, default=1e9)
    args = parser.parse_args()
    random = np.random.default_rng(1)

    bursts = transmit(random, args.packets)
    bit_energy = np.mean([np.vdot(burst, burst).real for burst in bursts]) / (8 * PACKET_BYTES)
    for paths, points in POINTS.items():
        for db in points:
            heard = receive(channel(random, bursts, paths, bit_energy / 10**(db / 10)))
            print(f"{f'{paths} paths' if paths else 'AWGN':9} {db:5.2f} dB  "
                  f"{1 - heard['packets_ok'] / len(bursts):.2%} lost", flush=True)

    heard = receive(gaussian(random, 10**6) for _ in range(int(args.noise_samples / 10**6)))
    print(f"{heard['samples']} samples of noise: {heard['packets_ok']} packets, "
          f"{heard['header_failures']} false preambles")


main()

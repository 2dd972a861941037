# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss of the command itself, through a NumPy channel that shares no code with the modem.

    ./dev python tests/bench/sensitivity.py [--profile NAME] [--packet-bytes N] [--packets N]
                                            [--points PATHS:DB,DB... ...] [--noise-samples N]
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

OFFSET = 0.001
POINTS = {"fde": ["0:2.75,3", "16:6.5,7.2"], "fde-lean": ["0:1.5,1.6,2", "16:5,5.4,7"]}


def gaussian(random, count):
    return random.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def receive(link, pieces):
    command = ["mccdma", "rx", "-", "--format", "cf32", "--json", *link]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as receiver:
        for piece in pieces:
            receiver.stdin.write(piece.astype(np.complex64).tobytes())
        return json.loads(receiver.communicate()[0])


def transmit(link, random, packets, size):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "file").write_bytes(random.bytes(packets * size))
        subprocess.run(["mccdma", "tx", folder / "file", "-o", folder / "sent", *link,
                        "--packet-bytes", str(size)], check=True, capture_output=True)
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
    parser.add_argument("--profile", choices=POINTS, default="fde-lean")
    parser.add_argument("--packet-bytes", type=int, default=256)
    parser.add_argument("--packets", type=int, default=5000)
    parser.add_argument("--points", nargs="+", help="Eb/N0 for each count of paths; 0 is AWGN")
    parser.add_argument("--noise-samples", type=float, default=1e9)
    args = parser.parse_args()
    random = np.random.default_rng(1)
    link = ["--profile", args.profile, "--set", "sps=1"]

    bursts = transmit(link, random, args.packets, args.packet_bytes)
    bit_energy = np.mean([np.vdot(burst, burst).real for burst in bursts]) / 8 / args.packet_bytes
    for curve in args.points or POINTS[args.profile]:
        paths, *points = map(float, curve.replace(":", ",").split(","))
        for db in points:
            heard = receive(link, channel(random, bursts, int(paths), bit_energy / 10**(db / 10)))
            print(f"{f'{paths:g} paths' if paths else 'AWGN':9} {db:5.2f} dB  "
                  f"{1 - heard['packets_ok'] / len(bursts):.2%} lost", flush=True)

    if blocks := int(args.noise_samples / 10**6):
        heard = receive(link, (gaussian(random, 10**6) for _ in range(blocks)))
        print(f"{heard['samples']} samples of noise: {heard['packets_ok']} packets, "
              f"{heard['header_failures']} false preambles")


main()

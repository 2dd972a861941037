# SPDX-License-Identifier: GPL-3.0-or-later
"""Adds a case to the frozen recordings: `freeze.py FOLDER/NAME.profile FILE_BYTES PACKET_BYTES`.

Beside the profile it writes a payload and what `mccdma tx` makes of it. If the profile uses
feedback, it also writes the message for a first burst and the samples of a second, shaped by that.
It appends their checksums to FOLDER/SHA256SUMS, and refuses a case that is there already.

For the raw scheme, `freeze.py FOLDER/NAME.raw-profile CHIPS` writes the chips of two bursts and the
samples that frame them.

For a multiplexed downlink, `freeze.py FOLDER/NAME.users-profile PACKET_BYTES FILE_BYTES...` writes
a payload for each user, and the samples that carry them all.
"""

import hashlib
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
from c_modem import closed_loop
from gnuradio import mccdma


def checksum_line(path):
    return f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}"


def raw_bursts(profile):
    """The first burst has the file's first five chips, and the second the rest."""
    antennas = int(mccdma.settings(profile).get("tx_antennas"))
    chips = np.fromfile(profile.with_suffix(".chips"), "<c8").reshape(-1, antennas).T
    return np.hsplit(chips, [5])


def write_chips(profile, count):
    settings = mccdma.settings(profile)
    antennas = int(settings.get("tx_antennas"))
    phases = np.random.default_rng(int(count)).random((int(count), antennas))
    chips = np.exp(2j * np.pi * phases) / antennas**0.5
    chips.astype("<c8").tofile(profile.with_suffix(".chips"))
    samples = mccdma.kernels.frame(settings, raw_bursts(profile))
    samples.T.astype("<c8").tofile(profile.with_suffix(".samples"))


def write_packets(profile, file_bytes, packet_bytes):
    folder, name = profile.parent, profile.stem
    payload = random.Random(name).randbytes(int(file_bytes))
    profile.with_suffix(".payload").write_bytes(payload)
    command = (f"mccdma tx {name}.payload -o {name} --profile {profile.name} "
               f"--packet-bytes {packet_bytes}")
    subprocess.run(command.split(), cwd=folder, check=True)
    profile.write_text(f"# {command}\n{profile.read_text()}")
    if loop := closed_loop(profile, payload):
        profile.with_suffix(".feedback").write_bytes(loop.message)
        loop.shaped.T.astype("<c8").tofile(profile.with_suffix(".shaped"))


def write_users(profile, packet_bytes, *file_bytes):
    names = [f"{profile.stem}.user{user}" for user in range(len(file_bytes))]
    for name, size in zip(names, file_bytes):
        (profile.parent / name).write_bytes(random.Random(name).randbytes(int(size)))
    command = (f"mccdma tx {' '.join(names)} -o {profile.stem}.cf32 --profile {profile.name} "
               f"--packet-bytes {packet_bytes}")
    subprocess.run(command.split(), cwd=profile.parent, check=True)
    profile.write_text(f"# {command}\n{profile.read_text()}")


WRITERS = {".profile": write_packets, ".raw-profile": write_chips, ".users-profile": write_users}


def freeze(profile, *sizes):
    folder, name = profile.parent, profile.stem
    sums = folder / "SHA256SUMS"
    if sums.exists() and f"  {name}." in sums.read_text():
        raise SystemExit(f"{name} is frozen already, and stays as it is; choose another name")
    WRITERS[profile.suffix](profile, *sizes)
    with sums.open("a") as file:
        file.writelines(checksum_line(path) + "\n" for path in sorted(folder.glob(f"{name}.*")))


if __name__ == "__main__":
    kind = Path(sys.argv[1]).suffix if len(sys.argv) > 1 else ""
    if len(sys.argv) not in {".profile": [4], ".raw-profile": [3],
                             ".users-profile": range(5, 68)}.get(kind, []):
        raise SystemExit(__doc__)
    freeze(Path(sys.argv[1]), *sys.argv[2:])

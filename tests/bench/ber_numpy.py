# SPDX-License-Identifier: GPL-3.0-or-later
"""Times `ber fde` at 256 codes against the same simulation in vectorised NumPy, on one core.

    ./dev python tests/bench/ber_numpy.py

The model works on batches of blocks in complex64, with SciPy's single-precision FFTs and BLAS for
the Walsh transform. It convolves by FFT, which spares it the prefix. A second row also skips the
received waveform, by adding the noise to the spectrum. For a fair ratio, NumPy needs OpenBLAS
(libopenblas0-serial) rather than the reference BLAS.
"""

import ctypes
import os
import sys
import time
from collections.abc import Callable
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np  # noqa: E402
from gnuradio import mccdma  # noqa: E402
from numpy.typing import NDArray  # noqa: E402
from scipy import fft, linalg  # type: ignore[import]  # noqa: E402

Array = NDArray[Any]

CHIPS, PREFIX, PATHS, EB_N0_DB = 256, 32, 16, 8.0
NOISE = (1 + PREFIX / CHIPS) / (2 * 10 ** (EB_N0_DB / 10))
BATCH, DRAWS, ROUNDS = 128, 2048, 40
# The Walsh matrix of 256 is the Kronecker product of two of 16, which is 5 times less work.
OUTER = (linalg.hadamard(16) / 4).astype(np.float32)
INNER = np.kron(OUTER, np.eye(2, dtype=np.float32))


def walsh(values: Array) -> Array:
    rows = (values.view(np.float32).reshape(-1, 32) @ INNER).reshape(BATCH, 16, 32)
    mixed: Array = OUTER @ rows
    return mixed.reshape(BATCH, -1).view(np.complex64)


def gaussians(random: np.random.Generator, count: int, variance: float) -> Array:
    parts = random.standard_normal((BATCH, 2 * count), np.float32)
    parts *= np.float32(np.sqrt(variance / 2))
    return parts.view(np.complex64)


def random_bits(random: np.random.Generator) -> Array:
    packed = np.frombuffer(random.bytes(BATCH * CHIPS // 4), np.uint8)
    return np.unpackbits(packed).reshape(BATCH, -1)


def qpsk(bits: Array) -> Array:
    parts = bits.astype(np.float32)
    parts *= np.float32(-np.sqrt(2))
    parts += np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)


def batch_errors(random: np.random.Generator, waveform: bool) -> int:
    bits, scrambling = random_bits(random), qpsk(random_bits(random))
    response = fft.fft(gaussians(random, PATHS, 1 / PATHS), CHIPS)
    spectrum = fft.fft(walsh(qpsk(bits)) * scrambling, overwrite_x=True)
    spectrum *= response
    if waveform:
        received = fft.ifft(spectrum, overwrite_x=True)
        received += gaussians(random, CHIPS, NOISE)
        spectrum = fft.fft(received, overwrite_x=True)
    else:
        spectrum += gaussians(random, CHIPS, NOISE * CHIPS)
    spectrum *= response.conj()
    spectrum *= 1 / (response.real**2 + response.imag**2 + np.float32(NOISE))
    chips = fft.ifft(spectrum, overwrite_x=True)
    chips *= scrambling.conj()
    return int(np.count_nonzero((walsh(chips).view(np.float32) < 0) != bits.view(bool)))


def numpy_model(waveform: bool) -> Callable[[int], float]:
    def errors(seed: int) -> float:
        random = np.random.Generator(np.random.SFC64(seed))
        return sum(batch_errors(random, waveform) for _ in range(DRAWS // BATCH))

    return errors


def keep_freed_memory() -> None:
    """Otherwise glibc returns each temporary array to the kernel, which makes NumPy far slower."""
    trim_threshold, mmap_threshold = -1, -3
    for parameter in (trim_threshold, mmap_threshold):
        ctypes.CDLL(None).mallopt(parameter, 1 << 24)


def main() -> int:
    keep_freed_memory()
    engine = mccdma.simulation(mccdma.paper_settings("fde"), "ber")
    models: dict[str, Callable[[int], float]] = {
        "mccdma": lambda seed: float(engine.run(EB_N0_DB, seed, 0, DRAWS)["bits"][1]),
        "NumPy": numpy_model(True),
        "NumPy, no waveform": numpy_model(False),
    }
    seconds = dict.fromkeys(models, np.inf)
    errors = dict.fromkeys(models, 0.0)
    for seed in range(ROUNDS):
        for name, model in models.items():
            start = time.process_time()
            errors[name] += model(seed)
            seconds[name] = min(seconds[name], time.process_time() - start)

    bits = 2 * CHIPS * DRAWS
    print(f"{'':20}{'BER':>10}{'Mbit/s':>10}{'mccdma is':>12}")
    for name in models:
        print(f"{name:20}{errors[name] / bits / ROUNDS:10.3e}{bits / seconds[name] / 1e6:10.1f}"
              f"{seconds[name] / seconds['mccdma']:11.1f}x")
    if max(errors.values()) > 1.03 * min(errors.values()):
        print("the error rates differ, so these are not the same simulation", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

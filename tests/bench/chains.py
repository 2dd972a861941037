# SPDX-License-Identifier: GPL-3.0-or-later
"""What synchronising costs each chain of examples/chains, and how fast the chain runs.

    ./dev python tests/bench/chains.py [--bursts N] [CHAIN...]

docs/own-chain.md gives the method.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, mccdma
from numpy.typing import NDArray

Array = NDArray[Any]

CHAINS = yaml.safe_load((Path(__file__).resolve().parents[2] / "tools/chains.yml").read_text())
TARGET = 1e-2
PATHS = 4
CARRIER_OFFSET = 1e-3  # cycles a chip
PADDING = 128  # chips, which keep a burst's echoes from wrapping round


def gaussian(random: np.random.Generator, *shape: int) -> Array:
    values = random.standard_normal((*shape, 2), np.float32) * np.float32(0.5 ** 0.5)
    return values.view(np.complex64)[..., 0]


def through(response: Array, signal: Array) -> Array:
    """Filters (antenna, burst, time) by (burst, receive antenna, antenna, frequency)."""
    spectrum = np.fft.fft(signal, response.shape[-1])
    return np.fft.ifft(np.einsum("brsf,sbf->rbf", response, spectrum)).astype(np.complex64)


def tag(offset: int, key: str, value: Any) -> Any:
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value,
                             "srcid": pmt.PMT_F})


def vector(values: Array) -> Any:
    return pmt.init_c32vector(values.size, values.ravel().tolist())


def cpu_seconds(graph: Any) -> float:
    start = time.process_time()
    graph.run()
    return time.process_time() - start


class Trial:
    """One chain's bursts, each with fading of its own that is the same for both receivers."""

    def __init__(self, name: str, bursts: int, folder: Path, seed: int = 1) -> None:
        self.chain, self.bursts, self.folder = CHAINS[name], bursts, folder
        self.antennas = self.chain["antennas"]
        self.values: dict[str, Any] = {}
        for key, expression in self.chain["variables"].items():
            self.values[key] = eval(str(expression), {}, self.values)
        self.profile = mccdma.settings("raw", {
            "unit": self.values["unit"], "delay_spread": self.values["delay_spread"],
            "tx_antennas": self.antennas, "rx_antennas": self.antennas,
            **self.chain.get("profile", {})})
        self.sps = int(self.profile.get("sps"))
        self.receive_seconds = 0.0

        random = np.random.default_rng(seed)
        chips, samples = self.send()
        gains = gaussian(random, bursts, self.antennas, self.antennas, PATHS) / PATHS ** 0.5
        # A detector with a correlator on each tap gains by empty ones, so both are given as many.
        spread = self.values["delay_spread"]
        empty = spread + 1 - PATHS
        self.taps = np.pad(gains, [(0, 0)] * 3 + [(empty // 2, empty - empty // 2)])
        self.chips = through(np.fft.fft(self.taps, chips.shape[-1] + spread), chips)
        frequency = np.fft.fftfreq(samples.shape[-1], 1 / self.sps)  # in cycles a chip
        paths = np.exp(-2j * np.pi * np.outer(np.arange(PATHS), frequency))
        delay = np.exp(-2j * np.pi * random.random((bursts, 1, 1, 1)) * frequency)
        self.samples = through(gains @ paths * delay, samples)
        self.samples *= np.exp(2j * np.pi * CARRIER_OFFSET / self.sps * np.arange(len(frequency)))
        self.chip_noise = gaussian(random, *self.chips.shape)
        self.sample_noise = gaussian(random, *self.samples.shape)

    def stages(self, side: str) -> list[Any]:
        def value(field: Any) -> Any:
            named = isinstance(field, str) and field.strip("[]") in self.values
            return eval(field, {}, self.values) if named else field

        return [getattr(mccdma, kind)(**{key: value(field) for key, field in arguments.items()})
                for _, kind, arguments in self.chain[side]]

    def join(self, graph: Any, source: Any, sink: Any) -> None:
        for antenna in range(self.antennas):
            graph.connect((source, antenna), (sink, antenna))

    def sender(self) -> tuple[Any, Any, Any]:
        graph, stages = gr.top_block(), self.stages("send")
        framer = mccdma.burst_framer(self.profile, "tagged", padding=PADDING)
        graph.connect(mccdma.test_source(self.values["bits"], bursts=self.bursts), *stages)
        self.join(graph, stages[-1], framer)
        return graph, stages[-1], framer

    def send(self) -> tuple[Array, ...]:
        """The chips and the samples, as (antenna, burst, time)."""
        graph, *outputs = self.sender()
        paths = [[self.folder / f"{kind}{antenna}" for antenna in range(self.antennas)]
                 for kind in ("chips", "samples")]
        for output, row in zip(outputs, paths):
            for antenna, path in enumerate(row):
                graph.connect((output, antenna), blocks.file_sink(gr.sizeof_gr_complex, str(path)))
        graph.run()
        return tuple(np.array([np.fromfile(path, np.complex64).reshape(self.bursts, -1)
                               for path in row]) for row in paths)

    def send_seconds(self) -> float:
        graph, _, framer = self.sender()
        self.join(graph, framer, blocks.null_sink(gr.sizeof_gr_complex))
        return cpu_seconds(graph)

    def ber(self, sources: Iterable[Any], synchronize: bool) -> float:
        graph, stages = gr.top_block(), self.stages("receive")
        counter = mccdma.error_counter(self.values["bits"], input="llrs")
        counter.set_quiet(True)
        graph.connect(*stages, counter)
        first = stages[0]
        if synchronize:
            first = mccdma.burst_synchronizer(self.profile)
            self.join(graph, first, stages[0])
        for antenna, source in enumerate(sources):
            graph.connect(source, (first, antenna))
        self.receive_seconds = cpu_seconds(graph)
        counts, sent = counter.stats(), self.bursts * self.values["bits"]
        return float((counts["bit_errors"] + (sent - counts["bits"]) / 2) / sent)

    def told(self, snr_db: float) -> float:
        """The BER of the stages alone, on chip-spaced samples tagged with the true channel."""
        noise, spread = 10 ** (-snr_db / 10), self.values["delay_spread"]
        heard = self.chips + noise ** 0.5 * self.chip_noise
        length, tags = heard.shape[-1] - spread, []
        for n, taps in enumerate(self.taps):
            tags += [tag(n * length, "burst", pmt.to_pmt({"length": length, "sequence": n})),
                     tag(n * length, "channel", pmt.cons(pmt.to_pmt({"noise": noise}),
                                                         vector(taps))),
                     tag((n + 1) * length - 1, "tail", vector(heard[:, n, length:]))]
        return self.ber((blocks.vector_source_c(row[:, :length].ravel().tolist(), tags=tags)
                         for row in heard), synchronize=False)

    def synchronized(self, snr_db: float) -> float:
        """The BER behind a Burst Synchroniser, where half the bits of a missed burst are wrong."""
        noise = self.sps * 10 ** (-(float(self.profile.get("backoff")) + snr_db) / 10)
        paths = [self.folder / f"heard{antenna}" for antenna in range(self.antennas)]
        for row, path in zip(self.samples + noise ** 0.5 * self.sample_noise, paths):
            row.tofile(path)
        return self.ber((blocks.file_source(gr.sizeof_gr_complex, str(path)) for path in paths),
                        synchronize=True)


def crossing(ber: Callable[[float], float], snr_db: float) -> float:
    """Steps by 1 dB to either side of the target, and interpolates the BER's logarithm."""
    last = np.log(ber(snr_db) / TARGET + 1e-9)
    step = 1 if last > 0 else -1
    for _ in range(20):
        now = np.log(ber(snr_db + step) / TARGET + 1e-9)
        if (now > 0) != (last > 0):
            return float(snr_db + step * last / (last - now))
        snr_db, last = snr_db + step, now
    raise RuntimeError(f"the BER has not crossed {TARGET} by {snr_db} dB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chains", nargs="*", default=list(CHAINS), metavar="CHAIN")
    parser.add_argument("--bursts", type=int, default=300)
    options = parser.parse_args()
    if unknown := set(options.chains) - set(CHAINS):
        parser.error(f"no chain {', '.join(unknown)}: choose from {', '.join(CHAINS)}")
    print("| Chain | Told the channel | Synchronised | Loss | Sends | Receives |")
    print("|---|---|---|---|---|---|")
    for name in options.chains:
        with tempfile.TemporaryDirectory() as folder:
            trial = Trial(name, options.bursts, Path(folder))
            told = crossing(trial.told, trial.chain["snr_db"] - 6)
            found = crossing(trial.synchronized, told)
            millions = trial.samples[0].size / 1e6
            print(f"| `{name}` | {told:.1f} dB | {found:.1f} dB | {found - told:.2f} dB "
                  f"| {millions / trial.send_seconds():.0f} Msample/s "
                  f"| {millions / trial.receive_seconds:.0f} Msample/s |", flush=True)


if __name__ == "__main__":
    main()

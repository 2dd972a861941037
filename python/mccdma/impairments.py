# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio channel between any numbers of antennas, wired from GNU Radio's own models.

This is a second model beside the library's (lib/sim/channel_model.c, `mccdma.fading_channel`), kept
as an independent check. `mccdma loopback` sends through it so that the modem meets fading, noise,
and carrier and clock offsets that share no code with it: a wrong sign or scale common to the modem
and the library's model would pass every simulation, and fail here. Only the amplifier is the
library's, unless the settings ask for one of LIBRARY_KEYS, which GNU Radio's models do not have, or
replay a measured channel: then the library's model takes their place. Anything else that needs a
channel should use it too.
"""

import cmath
import math
import random
from dataclasses import asdict, dataclass
from typing import Any

from gnuradio import blocks, channels, gr, mccdma

from .keys import channel_defaults

LIBRARY_KEYS = ("k_factor", "taps", "interference", "linewidth", "drift", "key_up", "iq_imbalance",
                "dc", "delay_profile", "chip_rate", "tdl_spread")
MAX_PATHS = 64
MAX_FADERS = 512  # paths times antenna pairs; each costs a few threads
CLOCK_CHIPS = 2 ** 21  # as in lib/sim/impairments.c
LISTENING_CHIPS = 2 ** 15  # before the first burst, in which the receiver meets the interference
SINUSOIDS = 8
BUFFER_SAMPLES = 16384  # with the default, switching among so many threads takes half the time


@dataclass(frozen=True)
class Impairments:
    snr_db: float  # per chip and receive antenna, against the mean power sent
    carrier_offset: float = 0.0  # cycles a chip
    clock_ppm: float = 0.0  # positive stretches the bursts
    paths: int = 0  # Rayleigh paths, of total mean power 1; 0 for no fading
    doppler: float = 0.0  # the greatest shift, in cycles a chip
    decay: float = 0.0  # path l has a mean power in proportion to exp(-decay l)
    spacing: int = 1  # chips from one path to the next

    def amplitudes(self) -> list[float]:
        powers = [math.exp(-self.decay * path) for path in range(self.paths)]
        return [math.sqrt(power / sum(powers)) for power in powers]


def library_values(settings: Any) -> dict[str, str]:
    """Those of LIBRARY_KEYS that are not at their defaults."""
    defaults = channel_defaults(settings)
    return {key: settings.get(key) for key in LIBRARY_KEYS if settings.get(key) != defaults[key]}


class ImpairedChannel(gr.hier_block2):
    """From the `tx_antennas` of a transmitter with `settings` to its `rx_antennas`.

    The models keep their last few samples, so the input must end with `padding` zero chips.
    `output_backoff_db` is that of the amplifiers in `settings`, or None if they are linear.
    Unless it is `alone`, it is added to another channel, which brings the interference and DC.
    """

    def __init__(self, settings: Any, impairments: Impairments, seed: int,
                 packet_bytes: int = 256, alone: bool = True) -> None:
        inputs, outputs = int(settings.get("tx_antennas")), int(settings.get("rx_antennas"))
        if inputs * outputs * impairments.paths > MAX_FADERS:
            raise ValueError(f"paths times antenna pairs must be at most {MAX_FADERS}")
        super().__init__("impaired_channel",
                         gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
                         gr.io_signature(outputs, outputs, gr.sizeof_gr_complex))
        self.padding = 64 + impairments.paths * impairments.spacing
        self._impairments = impairments
        self._sps = int(settings.get("sps"))
        self._random = random.Random(seed)

        sent: list[Any] = [(self, antenna) for antenna in range(inputs)]
        power_db = -float(settings.get("backoff"))
        self.output_backoff_db: float | None = None
        if settings.get("amplifier_backoff") != "linear":
            sent = [self._joined(mccdma.amplifier(settings), [source], tags=True)
                    for source in sent]
            envelope = mccdma.kernels.envelope(settings, packet_bytes, bursts=4)
            power_db = envelope.power_db + 10 * math.log10(inputs)
            self.output_backoff_db = envelope.output_backoff_db

        # The matched filter gathers sps samples, so SNR per chip = power * sps / noise variance.
        level = 10 ** ((power_db - impairments.snr_db) / 20)
        if library_values(settings) or settings.replayed():
            self._through_library(settings, sent, 10 ** (power_db / 10) if alone else 0,
                                  level ** 2 * self._sps)
            return
        echoes = [(self._delayed(sent[antenna], path * impairments.spacing), amplitude)
                  for antenna in range(inputs)
                  for path, amplitude in enumerate(impairments.amplitudes())]
        for output in range(outputs):
            if echoes:
                arrivals = [self._faded(*echo) for echo in echoes]
            else:  # a DFT matrix, which keeps the antennas apart
                phase_step = 2j * math.pi * output / max(inputs, outputs)
                arrivals = [self._scaled(sent[antenna], cmath.exp(phase_step * antenna))
                            for antenna in range(inputs)]
            model = channels.channel_model(
                noise_voltage=level * math.sqrt(self._sps),
                frequency_offset=impairments.carrier_offset / self._sps,
                epsilon=1 / (1 + 1e-6 * impairments.clock_ppm),
                taps=[1], noise_seed=self._next_seed(), block_tags=True)
            self.connect(self._joined(blocks.add_cc(), arrivals), model, (self, output))

    def _through_library(self, settings: Any, sent: list[Any], power: float, noise: float) -> None:
        keys = {**asdict(self._impairments), **library_values(settings)}
        del keys["snr_db"]
        if sounded := settings.replayed():  # unrelated responses take turns, a burst each
            keys.update(channel=sounded["file"],
                        length_tag="" if sounded["period"] else "packet_len")
            self.padding += sounded["taps"]
        model = mccdma.fading_channel(settings, noise=noise, signal_power=power,
                                      seed=self._next_seed(), **keys)
        if "interference" in keys or "dc" in keys:
            sent = [self._delayed(source, LISTENING_CHIPS, tags=True) for source in sent]
        self._joined(model, sent)
        for output in range(int(settings.get("rx_antennas"))):
            self.connect((model, output), (self, output))
        if "taps" in keys:
            self.padding += math.ceil(float(keys["taps"].split(",")[-1].split(":")[0]))
        if "delay_profile" in keys:  # none outlasts both ETU's 5000 ns and ten of a TDL's spreads
            longest_ns = max(5000, 10 * float(settings.get("tdl_spread")))
            self.padding += math.ceil(1e-9 * longest_ns * float(keys["chip_rate"]))
        if self._impairments.clock_ppm < 0:  # the model starts late by all that it may gain
            self.padding += math.ceil(-1e-6 * self._impairments.clock_ppm * CLOCK_CHIPS)

    def _next_seed(self) -> int:
        return self._random.randrange(1, 2**31 - 1)  # to GNU Radio, 0 means the time of day

    def _joined(self, block: Any, sources: list[Any], tags: bool = False) -> Any:
        if not tags:
            block.set_tag_propagation_policy(gr.TPP_DONT)
        block.set_min_output_buffer(BUFFER_SAMPLES)
        for port, source in enumerate(sources):
            self.connect(source, (block, port))
        return block

    def _scaled(self, source: Any, gain: complex) -> Any:
        return self._joined(blocks.multiply_const_cc(gain), [source])

    def _delayed(self, source: Any, chips: int, tags: bool = False) -> Any:
        return self._joined(blocks.delay(gr.sizeof_gr_complex, chips * self._sps), [source], tags)

    def _faded(self, source: Any, amplitude: float) -> Any:
        """Draws the gain at a low rate and holds it, for at most 1/2000 of a Doppler cycle.

        At the full rate the fader is slow, and so small a step is lost in its float phase.
        """
        doppler = self._impairments.doppler / self._sps
        hold = max(1, int(5e-4 / max(doppler, 5e-4 / 512)))
        steady = blocks.vector_source_c([amplitude], repeat=True)
        fader = channels.fading_model(SINUSOIDS, doppler * hold, False, 0, self._next_seed())
        self.connect(steady, fader)
        gain = self._joined(blocks.repeat(gr.sizeof_gr_complex, hold), [fader])
        return self._joined(blocks.multiply_cc(), [source, gain])

# SPDX-License-Identifier: GPL-3.0-or-later
"""What a profile offers and costs, beside its packet loss: rate, peaks, feedback and speed."""

import contextlib
import time
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr, mccdma
from numpy.typing import NDArray

from ..keys import channel_defaults, uplink_users

PEAK_SHARE = 1e-3
PEAK_SPS = 4  # catches the peaks between chips
PEAK_BACKOFF = 40  # keeps the transmitter's own peak limit out of the way
GAP_CHIPS = 64  # on each side of a timed burst
TIMED_SAMPLES = 2**19
TIMINGS = 5


class Sender(NamedTuple):
    settings: Any
    packet_bytes: int


class Speed(NamedTuple):
    """Per CPU second, on one core."""

    samples: float  # on each antenna
    bits: float  # of the packets that arrived


def senders_of(settings: Any, packet_bits: int) -> list[Sender]:
    """One, or each user of an uplink. With 0 bits, a user fills its share of the slot."""
    users = [settings.changed({"user": user}) for user in range(uplink_users(settings))]
    return [Sender(user, packet_bits // 8 or max(mccdma.transmitter(user).capacity(), 1))
            for user in users or [settings]]


def burst_length(sender: Sender, sps: int) -> int:
    settings = sender.settings.changed({"sps": sps})
    return int(mccdma.kernels.transmit(settings, [bytes(sender.packet_bytes)], gap=0).shape[-1])


def bits_per_chip(senders: list[Sender]) -> float:
    return sum(8 * sender.packet_bytes for sender in senders) / burst_length(senders[0], sps=1)


def peak_to_average(senders: list[Sender], bursts: int, seed: int) -> float:
    """The dB over the mean that PEAK_SHARE of the samples exceed, for the worst sender."""
    def level(sender: Sender) -> float:
        sps = int(sender.settings.get("sps"))
        bare = sender.settings.changed({"sps": max(sps, PEAK_SPS) if sps > 1 else 1,
                                        "backoff": PEAK_BACKOFF, "amplifier_backoff": "linear"})
        envelope = mccdma.kernels.envelope(bare, sender.packet_bytes, bursts, seed)
        return float(envelope.level(PEAK_SHARE))

    return max(map(level, senders))


def feedback(settings: Any) -> tuple[str, list[str]]:
    """`used`, `none`, or `optional` with the keys of which some choice would close the loop."""
    def can_close(key: str, choices: list[str]) -> bool:
        for choice in choices:
            with contextlib.suppress(ValueError):  # it does not fit the other keys
                if settings.changed({key: choice}).uses_feedback():
                    return True
        return False

    if settings.uses_feedback():
        return "used", []
    keys = [entry["key"] for entry in settings.info()
            if not entry["channel"] and can_close(entry["key"], entry["choices"])]
    return "optional" if keys else "none", keys


def through_channel(senders: list[Sender], eb_n0_db: float, bursts: int,
                    seed: int) -> NDArray[np.complex64]:
    """Open-loop bursts, each through a new draw of the settings' paths."""
    settings, rng = senders[0].settings, np.random.default_rng(seed)
    gap = GAP_CHIPS * int(settings.get("sps"))
    sent = np.vstack([
        np.hstack([mccdma.kernels.transmit(user, [rng.bytes(size)], gap) for _ in range(bursts)])
        for user, size in senders])
    eb = np.vdot(sent, sent).real / (bursts * sum(8 * size for _, size in senders))
    names = [*channel_defaults(settings), "tx_antennas", "rx_antennas", "sps"]
    keys = {key: settings.get(key) for key in names
            if not key.startswith(("amplifier", "feedback")) and key not in ("desired", "isr")}
    channel = mccdma.fading_channel(noise=float(eb / 10**(eb_n0_db / 10)), seed=seed,
                                    redraw=sent.shape[1] // bursts, users=len(senders), **keys)
    flowgraph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(int(settings.get("rx_antennas")))]
    for port, row in enumerate(sent):
        flowgraph.connect(blocks.vector_source_c(row.tolist()), (channel, port))
    for port, sink in enumerate(sinks):
        flowgraph.connect((channel, port), sink)
    flowgraph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def timed_receive(settings: Any, samples: NDArray[np.complex64]) -> tuple[float, int]:
    """The CPU seconds, and the bytes that arrived."""
    start = time.thread_time()
    packets = mccdma.kernels.receive(settings, samples)
    return time.thread_time() - start, sum(len(packet.payload) for packet in packets)


def receiver_speed(senders: list[Sender], eb_n0_db: float, most_bursts: int, seed: int) -> Speed:
    """The best of a few timings, less the time that it takes to create the receiver."""
    settings = senders[0].settings
    fitting = TIMED_SAMPLES // burst_length(senders[0], int(settings.get("sps")))
    heard = through_channel(senders, eb_n0_db, min(max(fitting, 1), most_bursts), seed)
    seconds, arrived = min(timed_receive(settings, heard) for _ in range(TIMINGS))
    idle, _ = min(timed_receive(settings, heard[:, :1].copy()) for _ in range(TIMINGS))
    net = seconds - idle if seconds > idle else seconds
    return Speed(heard.shape[1] / net, 8 * arrived / net)

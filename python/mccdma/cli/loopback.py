# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma loopback`: transmitter, GNU Radio's channel models or a radio, and receiver."""

import argparse
import math
import random
import tempfile
from dataclasses import asdict
from typing import Any

from gnuradio import gr, mccdma

from ..impairments import LIBRARY_KEYS, MAX_PATHS, ImpairedChannel, Impairments, library_values
from ..keys import channel_defaults, downlink_users, uplink_users
from . import downlink, flowgraph, options, radio, replay, testing
from .console import Result, count
from .live import Listening, Loop, Sending
from .reception import Reception, add_log_arguments, written_paths
from .uplink import OtherUsers

RANDOM_PACKETS = 250
RANDOM_SAMPLES = 6_000_000  # over all antenna pairs, each of which the channel model pays for
PATHS = 8
SNR_DB = 25.0
SNR_DB_64QAM = 35.0
CARRIER_OFFSET = 0.01
OF_THE_MODEL = ("snr", "carrier_offset", "clock_ppm", "paths", "doppler")
FROM_THE_SETTINGS = ("decay", "spacing", "amplifier_backoff", "amplifier_smoothness",
                     *LIBRARY_KEYS)
OF_AN_UPLINK = ("isr",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", type=options.input_path,
                        help=f"- for standard input (default: up to {RANDOM_PACKETS} random "
                             "packets, fewer if they are long)")
    downlink.add_argument(parser)
    parser.add_argument("-o", "--output", metavar="OUT", type=options.output_path,
                        help="where the file goes, - for standard output (default: only verify); "
                             "with several users, out.bin gives out.user0.bin and so on")
    testing.add_argument(parser, "in place of a file, send N known packets and count the errors")
    add_log_arguments(parser)
    group = parser.add_argument_group("channel model")
    group.add_argument("--snr", metavar="DB", type=options.ranged(float, -100, math.inf),
                       help=f"mean SNR per chip and antenna (default: {SNR_DB:g}, or "
                            f"{SNR_DB_64QAM:g} for 64qam)")
    group.add_argument("--carrier-offset", metavar="CYCLES", type=options.ranged(float, -0.5, 0.5),
                       help=f"in cycles a chip (default: {CARRIER_OFFSET})")
    group.add_argument("--clock-ppm", metavar="PPM", type=options.ranged(float, -1000, 1000),
                       help="sample clock error (default: 20, or 0 at sps=1)")
    group.add_argument("--paths", metavar="N", type=options.ranged(int, 0, MAX_PATHS),
                       help="Rayleigh paths, equal and a chip apart unless set otherwise; "
                            "0 for no fading "
                            f"(default: {PATHS}, or 0 if prefix or delay_spread is shorter)")
    group.add_argument("--doppler", metavar="CYCLES", type=options.ranged(float, 0, 0.01),
                       help="greatest Doppler shift in cycles a chip (default: 2e-6, times the "
                            "share of the codes in use)")
    replay.add_argument(group)
    radio.add_arguments(parser, transmit=True, receive=True)


def choose_impairments(args: argparse.Namespace, keys: dict[str, str]) -> Impairments:
    """Where the user gave no value, one that these settings can work with."""
    paths, doppler, clock_ppm = args.paths, args.doppler, args.clock_ppm
    if paths is None:
        span = PATHS * int(keys["spacing"])
        reach = int(keys.get("prefix", keys.get("delay_spread", span)))
        paths = PATHS if reach >= span else 0  # fewer would fade deeply
        if keys["taps"] != "none" or keys["delay_profile"] != "none":
            paths = 0
    if doppler is None:
        # The channel must hold still for about a thousand symbols, however long they take.
        spreading_factor = int(keys.get("spreading_factor", 1))
        codes = keys.get("codes", "")
        doppler = 2e-6 * (int(codes) / spreading_factor if codes.isdigit() else 1)
    if clock_ppm is None:
        # Chips without pulse shaping fill the band, so they cannot be resampled faithfully.
        clock_ppm = 20.0 if int(keys["sps"]) > 1 else 0.0
    offset = CARRIER_OFFSET if args.carrier_offset is None else args.carrier_offset
    snr_db = SNR_DB_64QAM if keys.get("modulation") == "64qam" else SNR_DB
    return Impairments(snr_db if args.snr is None else args.snr, offset, clock_ppm, paths, doppler,
                       float(keys["decay"]), int(keys["spacing"]))


def take_channel_keys(args: argparse.Namespace, settings: Any) -> None:
    """Channel keys from --set or a profile file stand in for options that were not given."""
    named = options.channel_keys_set(args)
    modelled = OF_THE_MODEL + FROM_THE_SETTINGS + (OF_AN_UPLINK if uplink_users(settings) else ())
    for key, initial in channel_defaults(settings).items():
        value = settings.get(key)
        if key not in named and value == initial:
            continue
        if key in OF_THE_MODEL and getattr(args, key) is None:
            setattr(args, key, int(value) if key == "paths" else float(value))
        elif key not in modelled and value != initial:
            raise ValueError(f"loopback's channel cannot model {key}={value}; try `mccdma per`")
    if (args.paths or 0) > MAX_PATHS:
        raise ValueError(f"paths must be at most {MAX_PATHS} in a loopback, not {args.paths}")


def random_packets(settings: Any, packet_bytes: int) -> int:
    """As many as fit in the air time of RANDOM_SAMPLES, and at least one."""
    burst = mccdma.kernels.transmit(settings, [bytes(packet_bytes)], gap=0)
    samples = burst.size * int(settings.get("rx_antennas")) * max(uplink_users(settings), 1)
    samples *= max(downlink_users(settings), 1)
    return max(1, min(RANDOM_PACKETS, int(RANDOM_SAMPLES // samples)))


def open_source(args: argparse.Namespace, settings: Any) -> Any:
    """One user's packets."""
    if args.test:
        return testing.Packets(settings, args.seed, args.test, args.packet_bytes)
    packet_bytes = options.packet_bytes(args, settings)
    if args.file:
        options.refuse_overwrite([args.file], written_paths(args))
        return mccdma.file_packet_source(args.file, packet_bytes)
    with tempfile.NamedTemporaryFile(prefix="mccdma-") as file:
        packets = random_packets(settings, packet_bytes)
        user = int(settings.get("user")) if downlink_users(settings) else 0
        file.write(random.Random(args.seed + user).randbytes(packets * packet_bytes))
        file.flush()
        return mccdma.file_packet_source(file.name, packet_bytes)


def describe_channel(channel: Impairments, profile: str, file: str | None) -> str:
    paths = count(channel.paths, "Rayleigh path") if profile == "none" else profile.upper()
    fades = channel.paths or profile != "none"
    fading = f"{paths}, Doppler {channel.doppler:.2g}" if fades else file or "no fading"
    return (f"channel   {fading}, SNR {channel.snr_db:g} dB, "
            f"carrier offset {channel.carrier_offset:+g}, clock {channel.clock_ppm:+g} ppm")


def describe_file(args: argparse.Namespace, settings: Any, sent: dict[str, int]) -> str:
    if args.test:
        return (f"sent      {count(args.test, 'test packet')} of "
                f"{count(sent['packet_bytes'], 'byte')} as {settings.get('scheme')} bursts")
    return (f"sent      {count(sent['file_bytes'], 'byte')} of "
            f"{', '.join(downlink.files(args)) or 'random data'} "
            f"as {settings.get('scheme')} bursts")


def run(args: argparse.Namespace) -> Result:
    if args.file and args.test:
        raise ValueError("give either a FILE or --test")
    on_radio = radio.chosen(args, ("freq", "rate", "padding", "record"),
                            (*OF_THE_MODEL, "channel"))
    return through_radio(args) if on_radio else through_model(args)


def through_radio(args: argparse.Namespace) -> Result:
    options.refuse_channel_keys(args)
    settings = downlink.share(args, radio.load_settings(args, receive=True))
    users = downlink.each_user(args, settings)
    source = downlink.Sources([open_source(*user) for user in users])
    # A B210 cannot use two channels one way and one the other, so a spare one runs idle.
    least = min(2, max(int(settings.get(key)) for key in ("tx_antennas", "rx_antennas")))
    sender = radio.open_radio(args, settings, transmit=True, least_channels=least)
    listener = radio.open_radio(args, settings, transmit=False, least_channels=least)
    listener.refuse_port_of(sender)

    closed = settings.uses_feedback()
    graph = gr.top_block("mccdma loopback")
    sending = Sending(graph, sender, source, settings, args.padding,
                      mute_spare=not args.channels)
    # The longest file is in every burst, so it is whole only when all have been heard.
    listening = Listening(graph, listener, users[source.longest][1], users[source.longest][0])
    if listening.reception.recorder:
        options.refuse_overwrite(downlink.files(args), listening.reception.recorder.paths)
    others = {user: Reception(graph, listening.gates, own_settings, own, listener.rate)
              for user, (own, own_settings) in enumerate(users) if user != source.longest}
    widest = max(sender, listener, key=lambda device: len(device.ports))
    widest.align_clocks()
    if args.time_source or len(widest.ports) > 1:
        sending.time_bursts()
    if closed:
        sending.close_loop(graph, listening.reception.receiver, int(settings.get("feedback_age")))
    outcome = flowgraph.run(graph, lambda: (sending.fraction(), listening.status()[1]),
                            Loop(sending, listening))
    result = sending.amend(downlink.join([
        others.get(user, listening).result(outcome, one.stats())
        for user, one in enumerate(source.each)]))
    result.summary.insert(0, describe_file(args, settings, source.stats()))
    precoded = result.fields["precoded"] = sending.transmitter.stats()["precoded"]
    if closed:
        result.summary.insert(1, f"feedback  shaped {precoded:,} of "
                                 + count(sending.bursts(), "burst"))
    return result


def through_model(args: argparse.Namespace) -> Result:
    settings = replay.load(args, downlink.share(args, options.load_settings(args)))
    take_channel_keys(args, settings)
    if args.channel:
        if args.paths or args.doppler:
            raise ValueError("--paths and --doppler cannot go with --channel, which is the fading")
        options.refuse_overwrite([args.channel], written_paths(args))
        args.paths, args.doppler = 0, 0.0
    impairments = choose_impairments(args, settings.to_dict())
    users = downlink.each_user(args, settings)
    source = downlink.Sources([open_source(*user) for user in users])
    packet_bytes = (source.stats()["packet_bytes"] if args.test
                    else options.packet_bytes(args, settings))
    channel = ImpairedChannel(settings, impairments, args.seed, packet_bytes)
    transmitter = mccdma.transmitter(settings, "tagged", padding=channel.padding)

    graph = gr.top_block("mccdma loopback")
    source.connect(graph, transmitter)
    flowgraph.connect_antennas(graph, transmitter, channel, int(settings.get("tx_antennas")))
    arriving: Any = channel
    transmitters = [transmitter]
    if uplink_users(settings) > 1:
        others = OtherUsers(graph, settings, channel, impairments, args.seed, bool(args.test))
        arriving, transmitters = others.outputs, transmitters + others.transmitters
    reception = Reception(graph, arriving, users[0][1], users[0][0])
    receptions = [reception]
    for user, (own, own_settings) in enumerate(users[1:], 1):
        path = ImpairedChannel(settings, impairments, (args.seed + user) % 2**64, packet_bytes)
        graph.connect(transmitter, path)
        receptions.append(Reception(graph, path, own_settings, own))
    for each in transmitters:
        graph.msg_connect(reception.receiver, "feedback", each, "feedback")
    packets = source.stats()["packets"]
    outcome = flowgraph.run(
        graph, lambda: (transmitter.stats()["bursts"] / packets, reception.status()))

    sent = source.stats()
    result = downlink.join([one.result(outcome, own.stats())
                            for one, own in zip(receptions, source.each)])
    result.fields["channel"] = asdict(impairments)
    result.fields["precoded"] = transmitter.stats()["precoded"]
    result.error = result.error or source.error()
    result.summary[:0] = [describe_file(args, settings, sent),
                          describe_channel(impairments, settings.get("delay_profile"),
                                           args.channel)]
    if args.channel:
        result.fields["channel"]["file"] = args.channel
    if added := library_values(settings):
        result.fields["channel"].update(added)
        result.summary.insert(2, "with      " + " ".join(map("=".join, added.items())))
    if channel.output_backoff_db is not None:
        backoff = float(settings.get("amplifier_backoff"))
        result.fields["amplifier"] = {
            "input_backoff_db": backoff, "output_backoff_db": channel.output_backoff_db,
            "smoothness": float(settings.get("amplifier_smoothness"))}
        result.summary.insert(1, f"amplifier back-off {backoff:g} dB at the input, "
                                 f"{channel.output_backoff_db:.1f} dB at the output")
    return result

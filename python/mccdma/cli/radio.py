# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose and set up a radio."""

import argparse
import contextlib
import os
import re
from typing import Any

from ..device import Device, Request
from . import console, options, start, uhd_log

DEFAULT_RATE = 1e6
NEED_A_RADIO = ("gain", "tx_gain", "rx_gain", "antenna", "tx_antenna", "channels", "lo_offset",
                "bandwidth", "clock_source")
NEED_A_CLOCK = ("time_source", "start_at")
HALF_DUPLEX = re.compile(r"(^|,)\s*driver\s*=\s*hackrf\s*(,|$)")  # gr-soapy cannot ask a radio


def gain_setting(text: str) -> float | str:
    """Decibels, or a share of the device's range, which stays text such as "40%"."""
    with contextlib.suppress(ValueError):
        if text.endswith("%") and 0 <= (share := options.number(text[:-1])) <= 100:
            return f"{share:g}%"
        if abs(decibels := options.number(text)) <= 200:
            return decibels
    raise argparse.ArgumentTypeError(f"must be -200 to 200 dB, or 0% to 100%, not '{text}'")


def channel_list(text: str) -> list[int]:
    channels = [int(options.ranged(int, 0, 255)(part)) for part in text.split(",")]
    if len(set(channels)) < len(channels):
        raise argparse.ArgumentTypeError(f"names a channel twice: '{text}'")
    return channels


def device_arguments(text: str) -> str:
    if not text.isprintable():
        raise argparse.ArgumentTypeError(f"must be like type=b200,serial=123, not '{text}'")
    return text


def add_arguments(parser: argparse.ArgumentParser, transmit: bool, receive: bool,
                  padding: bool = True) -> None:
    group = parser.add_argument_group("radio")
    add = group.add_mutually_exclusive_group().add_argument
    add("--usrp", metavar="ARGS", type=device_arguments,
        help="use this USRP, such as type=b200 or addr=192.168.10.2; '' for the first one found")
    add("--soapy", metavar="ARGS", type=device_arguments,
        help="use this radio through SoapySDR: driver=hackrf, rtlsdr, plutosdr or lime, say")
    add = group.add_argument
    parser.set_defaults(duplex=transmit and receive)
    add("--freq", metavar="HZ", type=options.hertz(0, 1e12),
        help="centre frequency, such as 2.45e9 or 915M; a radio needs it")
    add("--rate", metavar="SPS", type=options.hertz(1e-3, 1e12),
        help="the modem's samples a second (default on a radio: 1M)")
    add("--gain", metavar="GAIN", type=gain_setting,
        help="in dB, or a share of the radio's range such as 40%% (default: 0%% for sending, and "
             "50%% for receiving)")
    if transmit and receive:
        add("--tx-gain", metavar="GAIN", type=gain_setting, help="overrules --gain for sending")
        add("--rx-gain", metavar="GAIN", type=gain_setting, help="overrules --gain for receiving")
        add("--tx-antenna", metavar="PORT", help="the port that sends")
    add("--antenna", metavar="PORT",
        help="the port that receives, such as RX2" if receive else "the port, such as TX/RX")
    add("--channels", metavar="LIST", type=channel_list,
        help="the radio's channels, such as 1 or 0,1 (default: from 0, one for each antenna)")
    add("--lo-offset", metavar="HZ", type=options.hertz(-1e9, 1e9),
        help="tune the oscillator this far off, to move its leakage out of the signal")
    add("--bandwidth", metavar="HZ", type=options.hertz(1, 1e12),
        help="of the analogue filter (default: 1.5 times the rate, plus twice the LO offset)")
    add("--clock-source", metavar="NAME", help="such as internal, external or gpsdo")
    add("--time-source", metavar="NAME", help="such as external or gpsdo; time starts on its pulse")
    if transmit != receive:
        add("--start-at", metavar="WHEN", type=start.parse,
            help="'pulse' for the next one of --time-source, seconds on the USRP's clock, or a "
                 "time such as 14:30:00; at most a day ahead")
    if transmit and padding:
        add("--padding", metavar="CHIPS", type=options.ranged(int, 0, 10**6),
            help="zeros on each side of a burst (default: 64, and on a radio at least 100 us)")
    if receive:
        add("--record", metavar="NAME", type=options.output_path,
            help="also save the received samples as SigMF")


def refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(args, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


def chosen(args: argparse.Namespace, with_radio: tuple[str, ...] = (),
           without_radio: tuple[str, ...] = ()) -> bool:
    """Whether to use a radio. Refuses options that would have no effect, among them those that
    this subcommand takes only `with_radio` or `without_radio`."""
    if args.usrp is None and args.soapy is None:
        refuse(args, NEED_A_CLOCK, "needs --usrp")
        refuse(args, NEED_A_RADIO + with_radio, "needs --usrp or --soapy")
        return False
    option = "--usrp" if args.soapy is None else "--soapy"
    refuse(args, without_radio, f"cannot be used with {option}")
    if args.soapy is not None:
        refuse(args, NEED_A_CLOCK, "cannot be used with --soapy: gr-soapy cannot time a stream")
        if args.duplex and HALF_DUPLEX.search(args.soapy):
            raise ValueError("a HackRF cannot receive while it sends; use tx and rx on two radios")
    if args.freq is None:
        raise ValueError(f"{option} needs --freq: there is no default frequency")
    return True


def load_settings(args: argparse.Namespace, receive: bool) -> Any:
    """A receiver has an antenna for each of --channels."""
    fixed = {"rx_antennas": len(args.channels)} if receive and args.channels else {}
    return options.load_settings(args, None, **fixed)


def open_radio(args: argparse.Namespace, settings: Any, transmit: bool,
               least_channels: int = 1) -> Device:
    key = "tx_antennas" if transmit else "rx_antennas"
    antennas = int(settings.get(key))
    channels = args.channels or list(range(max(antennas, least_channels)))
    if args.channels and len(channels) != antennas and not (transmit and antennas == 1):
        raise ValueError(f"{key} is {antennas}, but --channels lists {len(channels)}")
    return open_channels(args, channels, args.freq, transmit)


def open_channels(args: argparse.Namespace, channels: list[int], frequency: float,
                  transmit: bool) -> Device:
    gain = getattr(args, "tx_gain" if transmit else "rx_gain", None)
    antenna = getattr(args, "tx_antenna", args.antenna) if transmit else args.antenna
    request = Request(args.soapy or args.usrp or "", frequency, args.rate or DEFAULT_RATE, channels,
                      args.gain if gain is None else gain, antenna, args.lo_offset,
                      args.clock_source, args.time_source, args.bandwidth)
    device = (open_usrp if args.soapy is None else open_soapy)(request, transmit)
    for line in device.substitutions():
        console.warn(line)
    return device


def open_usrp(request: Request, transmit: bool) -> Device:
    log = uhd_log.relay()
    try:
        from ..radio import NotFound, Usrp  # slow to import
    except ImportError as error:
        raise OSError(f"--usrp needs GNU Radio's gr-uhd: {error}") from error
    try:
        return Usrp(request, transmit, console.warn)
    except NotFound as error:
        raise OSError(f"{error}; {log.why_not_found()}") from error
    finally:
        log.catch_up()


def open_soapy(request: Request, transmit: bool) -> Device:
    os.environ.setdefault("SOAPY_SDR_LOG_LEVEL", "WARNING")
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "off")  # SoapySDR passes its warnings on
    try:
        from ..soapy import Soapy
    except ImportError as error:
        raise OSError(f"--soapy needs GNU Radio's gr-soapy: {error}") from error
    return Soapy(request, transmit, console.warn)

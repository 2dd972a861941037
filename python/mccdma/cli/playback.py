# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings a recording to the receiver: its format, settings, sample rate and frequency."""

import argparse
import math

from .. import recording
from ..recording.likely_format import is_damaged, likely_format
from ..recording.raw import DATATYPES
from . import options
from .console import Result, count, describe

MAX_SPS = 32
MISREAD = ("clipping", "bad_samples")  # the causes that the receiver then sees
RATE = options.hertz(1e-3, 1e12)
FREQUENCY = options.hertz(0, 1e12)
PASSBAND = 1.6  # chip rates, as when resampling to two samples a chip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Playback also reads `recording`, and `rate` and `freq` if the command has them."""
    group = parser.add_argument_group("recordings")
    group.add_argument("--format", choices=recording.FORMATS,
                       help="needed for raw samples unless their name is like x.cf32 or x.cu8")
    group.add_argument("--chip-rate", metavar="HZ", type=RATE,
                       help="the signal's chips a second; resamples a recording at another rate")
    group.add_argument("--recording-rate", metavar="SPS", type=RATE,
                       help="the recording's sample rate, if it gives none or a wrong one")
    group.add_argument("--recording-freq", metavar="HZ", type=FREQUENCY,
                       help="the recording's centre frequency, if it gives none or a wrong one")
    group.add_argument("--shift", metavar="HZ", type=options.hertz(-1e12, 1e12),
                       help="add this to every frequency: -200k for a signal 200 kHz above centre")


class Playback:
    """`source` has an output for each antenna of `settings`; `paths` are the files it reads."""

    def __init__(self, args: argparse.Namespace, found: recording.Recording | None = None) -> None:
        found = found or recording.find(args.recording, args.format)
        fixed = {"rx_antennas": found.channels} if found.channels else {}
        self.paths = found.paths
        self.knows_channels = bool(found.channels)
        self.settings = options.load_settings(
            args, None if args.profile else found.settings(), **fixed)
        antennas = int(self.settings.get("rx_antennas"))
        if found.channels not in (None, antennas):
            raise ValueError(f"rx_antennas is {antennas}, but the recording's channel count "
                             f"(core:num_channels in SigMF) is {found.channels}")

        self.rate = args.recording_rate or found.sample_rate
        self.chip_rate = self.find_chip_rate(args, found)
        wanted = self.match_rate(self.chip_rate) if self.chip_rate else None
        sps, width = int(self.settings.get("sps")), 1 + float(self.settings.get("rolloff"))
        # The matched filter alone lets a strong neighbour through. What was recorded with these
        # settings is played as the receiver heard it. So is damage, which a filter would hide.
        wide = sps > 2 and (args.profile or (found.settings() or {}).get("sps") != str(sps))
        wide = wide and not is_damaged(found)
        self.source = recording.recording_source(
            found, channels=antennas, sample_rate=wanted, recording_rate=args.recording_rate,
            frequency=getattr(args, "freq", None), shift=args.shift or 0.0,
            bandwidth=(self.chip_rate or 0) * width, recording_frequency=args.recording_freq,
            passband=max(PASSBAND, width) / sps if wide else 0.0)
        self.remarks = self.source.recording.remarks(bool(args.recording_rate))

    def find_chip_rate(self, args: argparse.Namespace, found: recording.Recording) -> float | None:
        modem_rate = getattr(args, "rate", None)
        if modem_rate and args.chip_rate:
            raise ValueError("give --rate or --chip-rate, not both")
        if modem_rate:
            return float(modem_rate / int(self.settings.get("sps")))
        if args.chip_rate or "sps" in dict(args.set):
            return args.chip_rate and float(args.chip_rate)
        return found.chip_rate()

    def match_rate(self, chip_rate: float) -> float:
        """Returns the rate that the receiver needs, after changing `sps` if that alone will do."""
        sps = int(self.settings.get("sps"))
        ratio = self.rate / chip_rate if self.rate else sps
        if ratio < 1 - 1e-9:
            raise ValueError(f"a recording of {self.rate:g} samples a second is too slow to hold "
                             f"{chip_rate:g} chips a second")
        # One sample a chip is another waveform: it has no pulse shaping.
        if sps > 1 and 2 <= round(ratio) <= MAX_SPS and math.isclose(ratio, round(ratio)):
            sps = round(ratio)
            self.settings.set("sps", sps)
        return chip_rate * sps

    def fraction(self) -> float | None:
        return self.source.fraction()

    def wrong_format(self) -> str:
        """A diagnosis, or "" if the format looks right."""
        found = self.source.recording
        likely = likely_format(found)
        if not likely:
            return ""
        given = next(name for name in DATATYPES if DATATYPES[name] == found.datatype)
        fix = (f"give --format {likely}" if not self.knows_channels
               else f"the file's description should say {DATATYPES[likely]}")
        return f"wrong format: the samples look like {likely}, but were read as {given}; {fix}"

    def amend(self, result: Result) -> Result:
        """Adds what went wrong in reading, and what may be wrong with the rate or channels."""
        result.warnings += self.remarks
        if self.source.error and not result.complete:
            result.error = describe(self.source.error)
        found_none = not (result.fields.get("packets_ok") or result.fields.get("crc_failures"))
        # Bytes with the wrong sign can still decode, at a poor SNR.
        if wrong := self.wrong_format():
            misled = result.fields.get("diagnosis")
            result.warnings = [line for line in result.warnings if line != misled] + [wrong]
            if "cause" in result.fields:
                result.fields.update(cause="wrong_format", diagnosis=wrong)
            return result
        if found_none and self.source.is_pipe() and result.fields.get("cause") in MISREAD:
            result.warnings.append("samples that are read in a wrong --format look the same")
        sending, receiving = (int(self.settings.get(f"{end}_antennas")) for end in ("tx", "rx"))
        if found_none and not self.knows_channels and max(sending, receiving) > 1:
            result.warnings.append(f"took the raw samples for {count(receiving, 'channel')}; "
                                   "if that is wrong, give --set rx_antennas=N")
        if found_none and self.rate and not self.chip_rate:
            result.warnings.append(
                f"took {self.rate:g} samples a second for {self.settings.get('sps')} a chip; "
                "if that is wrong, give --chip-rate")
        elif found_none and self.chip_rate and not self.rate:
            result.warnings.append(
                f"took the recording for {self.source.sample_rate:g} samples a second; "
                "if that is wrong, give --recording-rate")
        return result

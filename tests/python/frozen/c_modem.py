# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls libmccdma as a program built against the first release would: with no header at hand."""

import contextlib
import ctypes
from ctypes import CFUNCTYPE, POINTER, c_bool, c_size_t, c_uint, c_void_p
from types import SimpleNamespace

import numpy as np
from gnuradio import mccdma

LIBRARY = ctypes.CDLL("libmccdma.so.0")  # the copy that the import has loaded


class Packet(ctypes.Structure):
    """The first fields of mccdma_packet."""

    _fields_ = [("payload", c_void_p), ("length", c_size_t)] + [(name, c_uint) for name in (
        "user", "sequence", "modulation", "fec", "code_rate", "codes", "feedback_age")]


def call(name, result, *arguments):
    """Numbers are passed as size_t."""
    function = LIBRARY[f"mccdma_{name}"]
    function.restype = result
    value = function(*(c_size_t(each) if isinstance(each, int) else each for each in arguments))
    return c_void_p(value) if value and result is c_void_p else value


def checked(name, result, *arguments):
    error = ctypes.create_string_buffer(256)
    if not (value := call(name, result, *arguments, error)):
        raise ValueError(error.value.decode())
    return value


@contextlib.contextmanager
def created(kind, profile, *arguments):
    text = profile.read_bytes()
    settings = checked("settings_parse", c_void_p, text, len(text))
    made = checked(f"{kind}_create", c_void_p, settings, *arguments)
    call("settings_destroy", None, settings)
    try:
        yield made
    finally:
        call(f"{kind}_destroy", None, made)


def rows_of(samples):
    return (c_void_p * len(samples))(*(row.ctypes.data for row in samples))


def send(profile, payload, feedback=None):
    """A first burst or, with the feedback on that, the second. It has a row for each antenna."""
    with created("transmitter", profile) as transmitter:
        count = checked("transmitter_begin", c_size_t, transmitter, payload, len(payload))
        if feedback:
            checked("transmitter_feedback", c_bool, transmitter, feedback, len(feedback))
            count = checked("transmitter_begin", c_size_t, transmitter, payload, len(payload))
        samples = np.zeros((int(mccdma.settings(profile).get("tx_antennas")), count), np.complex64)
        assert call("transmitter_read", c_size_t, transmitter, rows_of(samples), count) == count
    return samples


def receive(profile, *bursts):
    """(payload, feedback age) of each packet, and the feedback, after a fixed channel."""
    packets, messages = [], []

    @CFUNCTYPE(None, POINTER(Packet), c_void_p)
    def on_packet(packet, _):
        packets.append((ctypes.string_at(packet[0].payload, packet[0].length),
                        packet[0].feedback_age))

    @CFUNCTYPE(None, c_void_p, c_size_t, c_void_p)
    def on_feedback(message, length, _):
        messages.append(ctypes.string_at(message, length))

    sent = np.hstack([np.pad(burst, [(0, 0), (256, 256)]) for burst in bursts])
    antennas = int(mccdma.settings(profile).get("rx_antennas"))
    rng = np.random.RandomState(1)  # NumPy keeps this generator's numbers the same
    channel = rng.normal(0, 0.4, (antennas, len(sent), 8)).view(complex)
    heard = np.array([sum(map(np.convolve, sent, row)) for row in channel])
    heard = (heard + rng.normal(0, 0.02, (antennas, 2 * heard.shape[1])).view(complex)).astype("c8")
    with created("receiver", profile, on_packet, None) as receiver:
        call("receiver_on_feedback", None, receiver, on_feedback)
        call("receiver_process", None, receiver, rows_of(heard), heard.shape[1])
    return packets, messages


def closed_loop(profile, payload):
    """The feedback on a first burst, and the second burst; None if the profile uses no feedback."""
    _, messages = receive(profile, send(profile, payload))
    if not messages:
        return None
    return SimpleNamespace(message=messages[0], shaped=send(profile, payload, messages[0]))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Every release must open the files in tests/frozen/format-*/, and refuse newer formats by name."""

import ctypes
import json
import shutil
import zlib
from pathlib import Path

import c_modem
import numpy as np
import pytest
from freeze import checksum_line, raw_bursts
from gnuradio import mccdma
from gnuradio.mccdma import cli, kernels

FOLDERS = sorted((Path(__file__).resolve().parents[2] / "frozen").glob("format-*"))
FIRST = FOLDERS[0]
PROMISE = "What a release wrote must open in every later one: see docs/reference/contributing.md"


def cases(folders, suffix=".profile", kind=".profile"):
    paths = [path.with_suffix(kind) for folder in folders
             for path in sorted(folder.glob("*" + suffix))]
    return pytest.mark.parametrize("profile", paths, ids=lambda p: f"{p.parent.name}/{p.stem}")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words):
    """The command, without the cost of starting Python."""
    args = cli.parse([str(word) for word in words], {})
    return args.run(args)


def metadata(path):
    return json.loads(path.with_suffix(".sigmf-meta").read_text())


def samples(path):
    return np.fromfile(path, "<c8")


def assert_same_samples(made, frozen):
    assert made.shape == frozen.shape and abs(made - frozen).max() < 1e-5, PROMISE


@pytest.mark.parametrize("folder", FOLDERS + sorted(FIRST.parent.glob("link-*")),
                         ids=lambda folder: folder.name)
def test_frozen_files_are_never_made_anew(folder):
    present = [checksum_line(path) for path in folder.iterdir() if path.name != "SHA256SUMS"]
    assert sorted(present) == sorted((folder / "SHA256SUMS").read_text().splitlines()), (
        f"Restore the files from git, and mend the code. {PROMISE}")


@pytest.mark.parametrize("scheme", mccdma.profiles())
def test_every_scheme_is_frozen(scheme):
    frozen = {metadata(path)["global"]["mccdma:settings"]["scheme"]
              for path in FOLDERS[-1].glob("*.profile")}
    assert scheme in frozen, "Add a case with freeze.py: see docs/reference/contributing.md"


@pytest.mark.parametrize("preset", mccdma.presets())
def test_every_preset_is_frozen(preset):
    assert mccdma.settings(preset).to_dict() in [
        mccdma.settings(path).to_dict() for path in FOLDERS[-1].glob(f"{preset}*.profile")]


@cases(FOLDERS)
@pytest.mark.parametrize("bare", [False, True], ids=["metadata", "bare"])
def test_a_recording_decodes(profile, bare):
    source = [profile.with_suffix(".sigmf-meta")]
    if bare:
        source = [shutil.copy(profile.with_suffix(".sigmf-data"), "x.cf32"), "--profile", profile]
    result = run("rx", *source, "-o", "out")
    assert result.complete and not result.warnings, PROMISE
    assert Path("out").read_bytes() == profile.with_suffix(".payload").read_bytes()
    assert result.fields["packets_ok"] == len(metadata(profile)["annotations"])


@cases(FOLDERS)
def test_a_profile_means_what_it_meant(profile):
    """The profile names few keys. Its recording has the value that each of the others had."""
    then, now = metadata(profile)["global"]["mccdma:settings"], mccdma.settings(profile).to_dict()
    assert len(then) > 20 and {key: now.get(key) for key in then} == then, PROMISE


@cases(FOLDERS[-1:])
def test_the_transmitter_makes_the_same_samples(profile):
    packet_bytes = profile.read_text().splitlines()[0].split()[-1]
    assert run("tx", profile.with_suffix(".payload"), "-o", "new", "--profile", profile,
               "--packet-bytes", packet_bytes).complete
    assert_same_samples(samples("new.sigmf-data"), samples(profile.with_suffix(".sigmf-data")))


@cases(FOLDERS, ".chips", ".raw-profile")
def test_raw_chips_come_back(profile):
    sent = raw_bursts(profile)
    heard = samples(profile.with_suffix(".samples")).reshape(-1, len(sent[0])).T
    bursts = kernels.synchronize(mccdma.settings(profile), heard)
    assert [burst.sequence for burst in bursts] == [0, 1], PROMISE
    for burst, chips in zip(bursts, sent):
        model = np.array([sum(map(np.convolve, chips, row)) for row in burst.channel])
        error = np.hstack([burst.chips, burst.tail]) - model
        assert np.linalg.norm(error) < 0.05 * np.linalg.norm(model), PROMISE


@cases(FOLDERS[-1:], ".chips", ".raw-profile")
def test_the_framer_makes_the_same_samples(profile):
    made = kernels.frame(mccdma.settings(profile), raw_bursts(profile))
    assert_same_samples(made.T.ravel(), samples(profile.with_suffix(".samples")))


@cases(FOLDERS, ".users-profile", ".users-profile")
def test_a_multiplexed_downlink_stays(profile):
    files = sorted(profile.parent.glob(f"{profile.stem}.user[0-9]"))
    assert len(files) > 1
    for user, path in enumerate(files):
        result = run("rx", profile.with_suffix(".cf32"), "-o", "out", "--profile", profile,
                     "--set", f"user={user}")
        assert result.complete and Path("out").read_bytes() == path.read_bytes(), PROMISE
    packet_bytes = profile.read_text().splitlines()[0].split()[-1]
    run("tx", *files, "-o", "new.cf32", "--profile", profile, "--packet-bytes", packet_bytes)
    assert_same_samples(samples("new.cf32"), samples(profile.with_suffix(".cf32")))


@cases(FOLDERS, ".feedback")
def test_feedback_works_between_releases(profile):
    payload = profile.with_suffix(".payload").read_bytes()
    message = profile.with_suffix(".feedback").read_bytes()
    first = c_modem.send(profile, payload)
    shaped = samples(profile.with_suffix(".shaped")).reshape(-1, len(first)).T
    assert_same_samples(c_modem.send(profile, payload, message), shaped)

    packets, [given, _] = c_modem.receive(profile, first, shaped)
    assert packets == [(payload, 0), (payload, 1)]
    # The feedback is an estimate, which a release may improve.
    assert (given[:4], len(given)) == (message[:4], len(message))


def test_a_newer_recording_is_refused():
    newer = metadata(FIRST / "fde")
    newer["global"]["mccdma:format"] = 2
    Path("x.sigmf-meta").write_text(json.dumps(newer))
    shutil.copy(FIRST / "fde.sigmf-data", "x.sigmf-data")
    with pytest.raises(ValueError, match="mccdma:format 2, and this .* 1"):
        run("rx", "x")
    assert run("rx", "x", "--profile", "fde").complete


@pytest.mark.parametrize("rest", ["", "scheme = unheard-of\n", "new_key = 1\n"])
def test_a_newer_profile_is_refused(rest):
    assert mccdma.settings.parse("format = 1").to_dict() == mccdma.settings().to_dict()
    with pytest.raises(ValueError, match="format 2.*format 1"):
        mccdma.settings.parse(rest + "format = 2")


def test_newer_feedback_is_refused():
    message = bytearray((FIRST / "fde-joint.feedback").read_bytes()[:-4])
    message[0] += 1 << 2
    message += zlib.crc32(message).to_bytes(4, "big")
    with pytest.raises(ValueError, match="feedback has format 2, but this release reads format 1"):
        c_modem.send(FIRST / "fde-joint.profile", b"x", bytes(message))


def test_a_newer_file_packet_is_refused():
    settings = mccdma.settings(FIRST / "fde.profile")
    packet = b"\xf2" + kernels.receive(settings, samples(FIRST / "fde.sigmf-data"))[0].payload[1:]
    with pytest.raises(ValueError, match="packet has format 2, but this release reads format 1"):
        c_modem.checked("transfer_parse", ctypes.c_bool, packet, len(packet),
                        ctypes.create_string_buffer(64))
    kernels.transmit(settings, [packet]).tofile("x.cf32")
    result = run("rx", "x.cf32", "-o", "out")
    assert not result.complete and "a newer release" in result.warnings[0]
    assert not Path("out").exists()


def header_symbols(fields):
    """By docs/frame-format.md, from the nine bytes before the check."""
    header = fields + (zlib.crc32(fields) & 0xFFFF).to_bytes(2, "big")
    conv = (ctypes.c_size_t * 3)(1, 88, 0)  # an mccdma_fec_config
    code = c_modem.checked("fec_create", ctypes.c_void_p, conv)
    c_modem.checked("fec_set_lengths", ctypes.c_bool, code, 88, 512)
    coded = ctypes.create_string_buffer(512)
    c_modem.call("fec_encode", None, code, np.unpackbits(bytearray(header)).tobytes(), coded)
    c_modem.call("fec_destroy", None, code)
    return kernels.map(np.frombuffer(coded.raw, np.uint8))


def test_a_newer_frame_is_refused():
    burst = kernels.transmit(mccdma.settings("fde", {"sps": 1}), [b"x"], gap=256).ravel()
    fingerprint = 772  # of the built-in fde
    # Version 1, one byte, QPSK, 256 codes, turbo 1/2.
    fields = 1 << 68 | fingerprint << 58 | 1 << 23 | 255 << 13 | 2 << 11 | 2 << 8
    old, new = (header_symbols(each.to_bytes(9, "big")) for each in (fields, fields + (1 << 68)))
    burst[640:896] *= new / old
    burst.tofile("x.cf32")
    result = run("rx", "x.cf32", "--set", "sps=1")
    assert not result.complete and result.fields["other_version"] == 1
    assert "another format version" in result.fields["diagnosis"]

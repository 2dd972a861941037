# SPDX-License-Identifier: GPL-3.0-or-later
"""What `mccdma link` says when it has ended. docs/reference/json.md lists the keys."""

import os
from typing import Any

from ..console import Result, count
from ..flowgraph import Run
from .peer import Peer, bit_rate
from .session import Session

SENDING_FAULTS = ("underflows", "late_bursts", "sequence_errors")
RECEIVING_FAULTS = ("overflows", "lost_samples")


def peer_fields(peer: Peer, link: Any) -> dict[str, Any]:
    stats = peer.stats
    fields = {**stats, "station": peer.station, "state": peer.state, "mode": peer.mode}
    for key in ("send_complete", "receive_complete", "timed", "closing", "file_refused", "in_slot"):
        fields[key] = None if stats[key] is None else bool(stats[key])
    fields["radio_seconds"] = fields.pop("seconds")
    fields["link_seconds"] = 0 if peer.up_at is None else (
        (peer.done_at or stats["seconds"]) - peer.up_at)
    fields["bits_per_chip"] = 8 * (stats["sent_bytes"] or 0) / max(stats["chips"], 1)
    fields["output"] = peer.receive if stats["receive_complete"] else None
    fields["partial"] = link.partial_path(peer.station) or None
    return fields


def summary(peer: Peer, fields: dict[str, Any]) -> list[str]:
    def amount(done: int, total: int | None, complete: bool) -> str:
        if total is None:
            return "nothing"
        text = count(total, "byte") if complete else f"{done:,} of {count(total, 'byte')}"
        seconds = fields["link_seconds"]
        return text + (f" at {bit_rate(8 * done / seconds)}" if seconds >= 1 else "")

    if peer.state == "absent":
        return []
    lines = []
    if peer.send:
        lines.append("sent      " + amount(fields["sent_bytes"], fields["send_bytes"],
                                           fields["send_complete"])
                     + f" to {peer.name}, {fields['bits_per_chip']:.3g} bits a chip")
    if peer.receive:
        place = "" if peer.receive == "-" else f", in {peer.receive}"
        lines.append("received  " + amount(fields["received_bytes"], fields["receive_bytes"],
                                           fields["receive_complete"])
                     + (f", CRC verified{place}" if fields["receive_complete"] else ", incomplete"))
    if peer.tun:
        lines.append(f"ip        {count(fields['ip_acknowledged'], 'byte')} out of {peer.tun}, "
                     f"{fields['ip_delivered']:,} in; {count(fields['dropped'], 'packet')} dropped")
    if fields["bursts"]:
        shaped = f", {fields['precoded']:,} shaped by feedback" if fields["precoded"] else ""
        lines.append(f"bursts    {fields['bursts']:,} with data, {fields['retries']:,} sent again"
                     f"{shaped}; last mode {peer.describe_mode()}")
    if fields["slots"]:
        lines.append(f"slots     {fields['slots']:,} shared; sent {fields['advance']:.1f} chips "
                     f"early and {fields['attenuation_db']:.0f} dB down")
    levels = [f"{fields[key]:.1f} dB {place}" for key, place in (
        ("snr_db", "here"), ("peer_snr_db", f"at {peer.name}")) if fields[key] is not None]
    return lines + ["signal    SNR " + ", ".join(levels)]


def explain_loss(peer: Peer, fields: dict[str, Any]) -> list[str]:
    lines = []
    if peer.state == "absent":
        lines.append(f"heard nothing from {peer.name} in {fields['radio_seconds']:.0f} s")
    elif peer.send and fields["file_refused"]:
        lines.append(f"{peer.name} takes no file; give it --receive")
    elif peer.receive and fields["closing"] and fields["receive_bytes"] is None:
        lines.append(f"{peer.name} has no file to send")
    elif peer.has_files():
        missing = [what for what, key in (("sent", "send_complete"),
                                          ("received", "receive_complete")) if fields[key] is False]
        lines.append(f"the file was not fully {' or '.join(missing)}")
    if fields["partial"]:
        lines.append(f"what arrived is in {fields['partial']}")
    if peer.receive and not fields["receive_complete"] and os.path.isfile(peer.receive):
        lines.append(f"{peer.receive} was there before, and is unchanged")
    return lines


def describe_radio(session: Session, result: Result) -> None:
    fields = result.fields
    for half, keys, counted in (
            (session.sending, SENDING_FAULTS, session.sending.device.keeps_time),
            (session.listening, RECEIVING_FAULTS, session.listening.device.marks_overflows)):
        if not counted:
            fields.update(dict.fromkeys(keys))
        half.describe(result, ", ".join(count(fields[key], key[:-1].replace("_", " "))
                                        for key in keys) if counted else "not counted")
    recorder = session.recorder
    fields["recording"] = None
    if recorder and recorder.samples and not recorder.error:
        fields["recording"] = recorder.paths
        result.summary.append(f"recorded  {count(recorder.samples, 'sample')} to "
                              + " and ".join(recorder.paths))


def report(session: Session, role: str, run: Run) -> Result:
    """Without files, Ctrl-C is the way to end, and a link that came up is complete."""
    link, peers = session.link, session.peers
    if run.ended_early and not session.error():
        session.listening.fail(link.nitems_read(0))
    session.update()
    rows = [peer_fields(peer, link) for peer in peers]
    result = Result(fields={**rows[0], "role": role, "seconds": run.seconds,
                            "interrupted": run.interrupted}, error=session.error())
    for peer, row in zip(peers, rows):
        row["complete"] = (peer.files_done() if peer.has_files() else
                           peer.state != "absent" and not session.given_up(peer))
        result.summary += summary(peer, row)
        if not row["complete"]:
            result.warnings += explain_loss(peer, row)
    result.complete = all(row["complete"] for row in rows) and not result.error
    if len(rows) > 1:
        bits, chips = (sum(row[key] or 0 for row in rows) for key in ("sent_bytes", "chips"))
        result.fields.update(stations=rows, bits_per_chip=8 * bits / max(chips, 1))
    if not result.complete and run.interrupted:
        result.warnings.insert(0, "interrupted")
    if all(peer.state == "absent" for peer in peers) and link.diagnosis():
        result.warnings.append(link.diagnosis())
    describe_radio(session, result)
    return result

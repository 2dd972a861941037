# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: raw samples beside a JSON file that describes them."""

import json
import os
from dataclasses import dataclass, field
from typing import Any

from .json_member import read_member
from .raw import RawWriter, Recording

DATA, META = EXTENSIONS = (".sigmf-data", ".sigmf-meta")
DATATYPE = "cf32_le"
FORMAT = 1  # of the keys in our namespace
NAMESPACE = {"name": "mccdma", "version": "1.0.0", "optional": True}


def paths(name: str) -> list[str]:
    """The data and metadata files, from either or from the bare name."""
    stem = name.rpartition(".")[0] if name.endswith(EXTENSIONS) else name
    return [stem + DATA, stem + META]


@dataclass
class Described(Recording):
    header: dict[str, Any] = field(default_factory=dict)  # the object `global`

    def settings(self) -> dict[str, str] | None:
        settings, version = self.header.get("mccdma:settings"), self.header.get("mccdma:format")
        if settings is None and version is None:
            return None
        if version != FORMAT or not isinstance(settings, dict):
            raise ValueError(f"{self.paths[1]} has mccdma:format {version}, and this version needs "
                             f"{FORMAT} with an object mccdma:settings; give --profile")
        return {key: str(value) for key, value in settings.items()}


def describe(name: str) -> Recording:
    data, meta = paths(name)
    if not os.path.exists(meta) and os.path.exists(data):
        raise ValueError(f"{meta} is missing; to read {data} alone give --format cf32")
    with open(meta, encoding="utf-8-sig", errors="replace") as file:
        try:
            header = read_member(file, "global")
        except ValueError as error:
            raise ValueError(f"{meta} is not valid JSON: {error}") from error
    if not isinstance(header, dict):
        raise ValueError(f"{meta} is not SigMF: it has no object 'global'")
    if header.get("core:datatype") != DATATYPE:
        raise ValueError(f"{meta}: core:datatype must be {DATATYPE}, "
                         f"not {header.get('core:datatype')}")
    if header.get("core:dataset", os.path.basename(data)) != os.path.basename(data):
        raise ValueError(f"{meta}: core:dataset is not supported; name that file, with --format")
    channels = header.get("core:num_channels", 1)
    if type(channels) is not int or channels < 1:
        raise ValueError(f"{meta}: core:num_channels must be 1 or more, not {channels!r}")
    return Described(data, [data, meta], channels, header)


class Writer(RawWriter):
    """Writes each annotation as it comes, so that none is held in memory."""

    def __init__(self, name: str, channels: int, settings: dict[str, str]) -> None:
        super().__init__(paths(name))
        header = {"core:datatype": DATATYPE, "core:version": "1.0.0",
                  "core:num_channels": channels, "core:recorder": "gr-mccdma",
                  "core:extensions": [NAMESPACE],
                  "mccdma:format": FORMAT, "mccdma:settings": settings}
        empty = json.dumps(
            {"global": header, "captures": [{"core:sample_start": 0}], "annotations": []}, indent=2)
        self.opening = empty[:empty.rindex("]")]  # not yet written

    def mark_burst(self, start: int, samples: int, sequence: int) -> None:
        annotation = {"core:sample_start": start, "core:sample_count": samples,
                      "core:label": f"burst {sequence}"}
        self.drafts[1].write(f"{self.opening or ','}\n    {json.dumps(annotation)}".encode())
        self.opening = ""

    def commit(self) -> None:
        self.drafts[1].write(f"{self.opening}\n  ]\n}}\n".encode())
        super().commit()

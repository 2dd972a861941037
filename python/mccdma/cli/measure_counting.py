# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the receiver's counts of each step, and knows when no more bursts will come."""

import argparse
import math
from typing import Any

from . import options, testing
from .console import Result, count
from .live import LINGER_SECONDS, SETTLING_SECONDS, Listening
from .measure_plan import Plan, text_of
from .reception import Reception, remarks

PAUSE_SECONDS = 0.5  # at most, between two steps


def reception_options(args: argparse.Namespace, plan: Plan) -> argparse.Namespace:
    """For a Reception that counts errors until it is closed."""
    return argparse.Namespace(test=plan.total, seed=plan.seed, output=None, log=None,
                              log_arrays=False, record=args.record, duration=args.duration,
                              keep_listening=True)


class Counting:
    def __init__(self, reception: Reception, plan: Plan) -> None:
        self.reception, self.receiver, self.plan = reception, reception.receiver, plan
        self.receiver.set_test(plan.seed, plan.bursts, len(plan.values))
        self._passed = self._heard = 0

    def row(self, step: int, ended: bool = False) -> dict[str, Any]:
        return dict(self.receiver.test_counts(ended, step)["total"][0])

    def passed(self) -> int:
        """The bursts that were sent up to the newest that was heard."""
        plan, heard = self.plan, self.receiver.stats()["bursts_heard"]
        if heard != self._heard:
            self._heard = heard
            for step in range(self.step(), len(plan.values)):
                if (row := self.row(step))["bursts"]:
                    self._passed = max((step + 1) * plan.bursts - row["awaited"], 1)
        return self._passed

    def step(self) -> int:
        """Of the newest burst, when `passed` was last asked."""
        return max(self._passed - 1, 0) // self.plan.bursts

    def status(self) -> tuple[float | None, str]:
        if not self.passed():
            return None, "listening"
        row = self.row(self.step())
        return self._passed / self.plan.total, (
            f"{self.plan.describe(self.step())}: SNR {row['snr_db']:.1f} dB, "
            f"{row['failed'] + row['missed']:,} of {row['bursts'] + row['missed']:,} lost")

    def result(self, ended: bool) -> Result:
        """Its field `points` has every step if all were sent, and otherwise only those up to the
        newest burst."""
        plan, fields = self.plan, {**self.receiver.stats(), **self.reception.diagnosis()}
        del fields["bytes"], fields["messages_left_out"]
        steps = len(plan.values) if ended else self.passed() and self.step() + 1
        rows = [self.row(step, ended or step < steps - 1) for step in range(steps)]
        total = {key: sum(row[key] for row in rows) for key in ("bursts", "duplicates", "restarts")}
        first = self.row(0)  # every step sees every burst, and takes those of others for outside
        seen = first["bursts"] + first["duplicates"] + first["outside"]
        total.update(foreign=first["foreign"], outside=seen - total["bursts"] - total["duplicates"])
        warnings = remarks(fields) + [
            line.replace(", and send with --test", "").replace("--test", "--step and --bursts")
            for line in testing.warnings({"total": [total]})]
        unheard = [text_of(value) for value, row in zip(plan.values, rows) if not row["bursts"]]
        if not total["bursts"]:
            warnings += filter(None, [
                f"found no test burst in {count(fields['samples'], 'sample')}",
                fields["diagnosis"]])
        elif unheard:
            warnings.append(f"heard nothing at {plan.key}={','.join(unheard)}: those bursts "
                            "count as lost")
        if fields["overflows"]:
            warnings.append(f"bursts that fell into {count(fields['overflows'], 'overflow')} "
                            "count as lost; lower --rate")
        return Result(ended, {**fields, "points": rows}, warnings=warnings)


class Following:
    """Supervises a receiver whose transmitter is on another host. It waits for the first burst
    without end, and after that until the last is heard or overdue."""

    def __init__(self, listening: Listening, counting: Counting, timeout: float) -> None:
        self.listening, self.counting, self.timeout = listening, counting, timeout
        plan = self.plan = counting.plan
        chip_rate = listening.device.rate / int(plan.settings[0].get("sps"))
        padding = 2 * max(options.PADDING / chip_rate, SETTLING_SECONDS)
        self._burst_seconds = [plan.chips(step) / chip_rate + padding
                               for step in range(len(plan.values))]
        self._passed = 0
        self._earliest = self._latest = math.inf  # for the last burst, on the stream's clock

    def now(self) -> float:
        return self.listening.samples() / self.listening.device.rate

    def over(self) -> bool:
        plan, passed = self.plan, self.counting.passed()
        if passed > self._passed:
            step = self.counting.step()
            later = self._burst_seconds[step + 1:]
            left = ((step + 1) * plan.bursts - passed) * self._burst_seconds[step]
            pause = PAUSE_SECONDS + LINGER_SECONDS * (plan.key == "tx_gain")
            self._passed, self._earliest = passed, self.now() + left + plan.bursts * sum(later)
            self._latest = self._earliest + pause * len(later) + self.timeout
        return self.listening.over() or passed == plan.total or self.now() > self._latest

    def ended(self) -> bool:
        """Whether every burst has had the time to come."""
        return self.counting.passed() == self.plan.total or self.now() >= self._earliest

    def close(self) -> None:
        self.listening.close()

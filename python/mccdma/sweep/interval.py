# SPDX-License-Identifier: GPL-3.0-or-later
"""A 95% confidence interval for an error rate whose errors cluster within independent draws.

It is the Clopper-Pearson interval with the counts divided by the design effect: the variance
seen between draws, over that which independent errors would have.
"""

import math

from .job import Tally

Z = 1.959964  # the 97.5% point of the normal distribution
DOUBT = 3  # with less, intervals are too short in flat Rayleigh fading


def beta_high(a: float, b: float) -> float:
    """The 97.5% point of Beta(a, b), which is A / (A + B) for two gamma variables.

    The cube root of A / a is nearly normal, with variance u = 1 / 9a and mean 1 - u; likewise B.
    So r^3 = (A / a) / (B / b) solves (1 - v) r - (1 - u) = Z sqrt(v r^2 + u).
    """
    if b < 1:
        return 1.0
    u, v = 1 / (9 * a), 1 / (9 * b)
    root = Z * math.sqrt(u * (1 - v)**2 + v * (1 - u)**2 - Z**2 * u * v)
    r = ((1 - u) * (1 - v) + root) / ((1 - v)**2 - Z**2 * v)
    return a * r**3 / (a * r**3 + b)


def design_effect(tally: Tally, draws: int) -> float:
    """From 1, if errors are independent, to the trials in a draw, if they all fail together."""
    size = tally.trials / draws
    independent = tally.errors * (1 - tally.errors / tally.trials)
    if draws < 2 or independent <= 0:
        return size
    seen = (tally.squares - tally.errors**2 / draws) * draws / (draws - 1)
    # (t / Z)^2, from the series for Student's t, as the variance is itself an estimate.
    student = (1 + 1.21 / (draws - 1) + 1.44 / (draws - 1)**2 + 2.83 / (draws - 1)**3)**2
    return min(max(seen / independent, 1) * student, size)


def unseen_cluster(tally: Tally, draws: int) -> float:
    """The errors that one more bad draw might hold.

    A few small clusters do not rule out a large one, so this is the geometric mean of those seen
    and of DOUBT draws that are wholly wrong.
    """
    size = tally.trials / draws
    seen = tally.squares / tally.errors if tally.errors else size
    return float(seen * (size / seen)**(DOUBT / (DOUBT + tally.bad_draws)))


def interval(tally: Tally, draws: int) -> tuple[float, float]:
    if not tally.trials:
        return 0.0, 1.0
    right = tally.trials - tally.errors
    effect = design_effect(tally, draws)
    low = 1 - beta_high(right / effect + 1, tally.errors / effect)

    # Where Clopper and Pearson add one error for the upper limit, this adds one bad draw.
    extra = unseen_cluster(tally, draws)
    worse = Tally(tally.trials * (1 + 1 / draws), tally.errors + extra, tally.squares + extra**2)
    effect = design_effect(worse, draws + 1)
    return low, beta_high(worse.errors / effect, right / effect)

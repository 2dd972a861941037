# SPDX-License-Identifier: GPL-3.0-or-later
"""What the models share. Like them, it is NumPy alone and independent of the library."""

import math
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Random = np.random.Generator


def q(x: Array) -> Array:
    """The Gaussian tail probability."""
    return np.vectorize(math.erfc)(x / 2**0.5) / 2


def herm(a: Array) -> Array:
    return a.conj().swapaxes(-1, -2)


def diag(a: Array) -> Array:
    return np.diagonal(a, axis1=-2, axis2=-1).real


def hadamard(order: int) -> Array:
    """Rows of +-1 in Sylvester's order."""
    return np.kron([[1, 1], [1, -1]], hadamard(order // 2)) if order > 1 else np.ones((1, 1))


def gaussian(rng: Random, *shape: int) -> Array:
    """Circular complex samples of unit power."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def in_batches(batch: Callable[[int], Array], draws: int, size: int) -> Array:
    """Joins the results of batch(n). The size decides which random numbers each draw gets."""
    return np.concatenate([batch(min(size, draws - done)) for done in range(0, draws, size)])


def bisect(rising: Callable[[Array], Array], low: Array, high: Array, steps: int) -> Array:
    """The root of a rising function, element by element."""
    for _ in range(steps):
        middle = (low + high) / 2
        below = rising(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


def crossing(rate: Callable[[float], float], decibels: float, step: float) -> float:
    """Where a falling rate is 1e-3: walks from `decibels`, then interpolates its logarithm."""
    here = math.log(rate(decibels) / 1e-3)
    step = math.copysign(step, here)
    for _ in range(100):
        there = math.log(rate(decibels + step) / 1e-3)
        if here * there <= 0:
            return decibels + step * here / (here - there)
        decibels, here = decibels + step, there
    raise ValueError("the rate does not cross 1e-3")

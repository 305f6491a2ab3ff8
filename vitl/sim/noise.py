"""Seeded random numbers, cheap enough to take one at a time."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from vitl.model.errors import BadInput

BLOCK = 1024  # numbers drawn at once: a call to numpy costs as much as a step of the car


class Source(IntEnum):
    """Each source has a stream of its own, so that switching one on leaves the others as they were."""

    ROAD = 0
    SENSORS = 1
    RECEIVER = 2
    BUS = 3


def generator(seed: int, source: Source) -> np.random.Generator:
    """Raises BadInput."""
    if seed < 0:
        raise BadInput(f"--seed {seed}: give 0 or more.")
    return np.random.default_rng([seed, int(source)])


def normals(random: np.random.Generator) -> Iterator[float]:
    """Standard normal numbers without end."""
    while True:
        yield from random.standard_normal(BLOCK).tolist()

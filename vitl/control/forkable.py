"""Copies that are cheap enough to make within a tick."""

import copy
from collections import deque
from typing import Self

import numpy as np


class Forkable:
    """For an object whose containers hold only values that never change."""

    def fork(self) -> Self:
        """A twin that can go on without changing this one."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, Forkable):
                setattr(twin, name, value.fork())
            elif isinstance(value, list | deque | np.ndarray):
                setattr(twin, name, value.copy())
        return twin

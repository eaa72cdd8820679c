"""Drafts: rough versions of a study, quick enough to follow a moving slider.

A draft seeks θ* from the last one, on few nodes, and maps v on a coarse grid. Nothing of it is remembered, so the full
study that follows has the same numbers as if there had been no draft.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from .._core.arrays import Array

Result = TypeVar("Result")

_LAST_THETA: ContextVar[Array | None] = ContextVar("last_theta", default=None)  # set only during a draft


def drafted(study: Callable[[], Result | Iterator[Result]], last_theta: Array) -> Result:
    """A draft of `study`, in one piece even if it streams. `last_theta` is the θ* of a problem that differs little."""
    token = _LAST_THETA.set(last_theta)
    try:
        result = study()
        return deque(result, maxlen=1).pop() if isinstance(result, Iterator) else result
    finally:
        _LAST_THETA.reset(token)


def is_draft() -> bool:
    return _LAST_THETA.get() is not None


def theta_before(dim: int) -> Array | None:
    """Where a draft starts to seek θ*. None outside a draft, or if the slider has changed the dimension."""
    last = _LAST_THETA.get()
    return last if last is not None and len(last) == dim else None

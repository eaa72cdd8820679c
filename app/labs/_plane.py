"""Shared by the labs in which a point is dragged on the line or plane of shifts."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from isviz.parameters import Real
from isviz.studies._drafts import drafted
from isviz.studies.optimum import Optimum

from ..lab import Lab


def coordinate(default: float, doc: str) -> Any:
    return Real(default, bounds=(-25, 25), softbounds=(-4, 6), step=0.05, doc=doc)


class PlaneLab(Lab):
    """`point` names the two settings that hold the point's coordinates, and `point_name` is what it is called."""

    point = ("theta", "theta2")
    point_name = "Shift θ"

    @cached_property
    def dim(self) -> int:
        return int(self.problem.gaussian().dim)

    @property
    def at(self) -> tuple[float, ...]:
        return tuple(getattr(self, name) for name in self.point[: self.dim])

    def shows(self, path: str) -> bool:
        return path != self.point[1] or self.dim > 1

    def label(self, path: str) -> str | None:
        if path not in self.point:
            return None
        endings = {1: ("", ""), 2: ("₁", "₂")}.get(self.dim, (" along θ*", " across"))
        return self.point_name + endings[self.point.index(path)]

    def doubts(self, best: Optimum) -> list[str]:
        if best.reliable:
            return []
        return ["θ* and the true variances are rough here: even a large sample has few draws that matter."]

    def moved_to(self, coordinates: Any) -> dict[str, float]:
        return {name: round(float(value), 3) for name, value in zip(self.point, coordinates, strict=False)}


class SampleLab(PlaneLab):
    """A lab that draws `n` times in one piece, which it keeps under about a second."""

    n: Any
    MOST_WORK = 8 * 10**6

    def __init__(self, *args: Any, **settings: Any) -> None:
        super().__init__(*args, **settings)
        most = int(self.MOST_WORK / self.work_per_draw())
        if self.n > most:
            raise ValueError(f"In {self.dim:,} dimensions this lab takes n up to {most:,}, not {self.n:,}. Lower n.")

    def work_per_draw(self) -> float:
        return self.dim

    def optimum(self, record: Any) -> Optimum:
        return record.landscape.optimum

    def draft(self, record: Any) -> Callable[[], Any] | None:
        last = self.optimum(record)
        # θ* is the slow part, unless it has one coordinate or the problem is the same.
        if self.dim == 1 or repr(last.problem) == repr(self.problem):
            return None
        return partial(drafted, self.study(), last.theta)

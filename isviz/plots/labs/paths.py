"""Figures for shifts of whole paths. The record is from `isviz.studies.compare_paths`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ...studies.labs.paths import Bundle, Drifting, Run
from ..charts.chart import Chart
from ..charts.generic import Table
from ..words import count, method_label, number, percent, plus_minus

_MOST_FRAMES = 120


def _play(chart: Chart, times: Array) -> Array:
    """Load the player, and return the indices of its frames."""
    frames = np.unique(np.linspace(0, len(times) - 1, _MOST_FRAMES).round().astype(int))
    chart.player.load(times[frames], "Years")
    return frames


def _alive(record: Drifting, bundle: Bundle) -> Array:
    """The levels, with a path that is knocked out stopping where it is knocked."""
    steps = np.arange(len(record.times))
    last = np.where((bundle.knocks >= 0) & (record.knock == "out"), bundle.knocks, steps[-1])
    return np.where(steps <= last[:, None], bundle.levels, np.nan)


class PricePaths(Chart):
    """Paths with their barrier and strike. ``drifted`` picks those after the shift; both share one frame.

    The record is from ``isviz.studies.compare_paths``.
    """

    drifted = True
    x_label = "Time t, in years"

    def draw(self, record: Drifting) -> None:
        bundle = self._bundle(record)
        style = "shifted" if self.drifted else "muted"
        self.title = f"{'With the drift' if self.drifted else 'Before the drift'}: {percent(bundle.run.paying)} pay"
        self.y_label = record.watched
        both = np.vstack([_alive(record, record.before), _alive(record, record.after)])
        lines = [level for level in (record.strike, record.barrier) if level is not None]
        top = np.quantile(np.nanmax(both, axis=1), 0.96)  # one runaway path should not flatten the rest
        self.frame(record.times, [np.nanmin(both), top, *lines], pad=(0.02, 0.05))

        knocked, levels = bundle.knocks >= 0, _alive(record, bundle)
        self._lines("unpaid", levels[~bundle.pays], record.times, style="faint", label="Does not pay", line_alpha=1)
        self._lines("paid", levels[bundle.pays], record.times, style=style, label="Pays ●", line_width=1.4)
        ends = np.full(bundle.pays.sum(), record.times[-1])
        self.mark("scatter", "paid", style=style, x=ends, y=levels[bundle.pays, -1], time=ends, marker="circle", size=6)
        if record.strike is not None:
            self.mark("hspan", "strike", style="truth", label="Strike", y=record.strike)
        if record.barrier is not None:
            self.mark("hspan", "barrier", style="failure", label="Barrier", y=record.barrier)
        if record.knock:
            when = record.times[bundle.knocks[knocked]]
            where = bundle.levels[knocked, bundle.knocks[knocked]]
            label = f"Knocked {record.knock}{' by any asset' if record.barrier is None else ''}"
            self.mark("scatter", "failure", label=label, x=when, y=where, time=when, size=9, line_width=2)
        _play(self, record.times)

    def _lines(self, name: str, levels: Array, times: Array, **look: Any) -> None:
        x = np.tile(np.append(times, np.nan), len(levels))
        y = np.pad(levels, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        look = {"line_width": 1, "line_alpha": 0.8, "line_dash": (), **look}
        self.mark("line", name, x=x, y=y, time=np.nan_to_num(x), **look)

    def _bundle(self, record: Drifting) -> Bundle:
        return record.after if self.drifted else record.before

    def describe(self, record: Drifting) -> str:
        bundle = self._bundle(record)
        knocks = f", and {np.sum(bundle.knocks >= 0)} are knocked {record.knock}" if record.knock else ""
        return (
            f"{count(len(bundle.pays), 'path')} {'with' if self.drifted else 'without'} the drift. Their median ends "
            f"at {number(float(np.median(bundle.levels[:, -1])))}; {bundle.pays.sum()} pay{knocks}."
        )


class VolatilitySmile(Chart):
    """σ(t, x) as time passes, with the paths sliding along it.

    The record is from ``isviz.studies.compare_paths``.
    """

    y_label = "Volatility σ(t, x)"

    def draw(self, record: Drifting) -> None:
        smile, flat = record.smile, record.smile.flat
        self.title = (
            "The local volatility smile"
            if flat is None
            else "Here σ is flat. For a smile, pick a local volatility problem"
        )
        self.x_label = "Price x" if record.watched == "Price" else f"Price x of asset {record.asset}"
        self.frame([0, smile.prices[-1]], [0, smile.volatilities.max(), flat or 0], pad=(0, 0.05))
        if flat is None:
            self.mark("line", "start", style="faint", label="Smile at t = 0", x=smile.prices, y=smile.volatilities[0])
        self.mark(
            "line",
            "smile",
            style="ink" if flat is None else "grey",
            label="Smile now" if flat is None else "Local volatility",
            x=np.tile(smile.prices, len(smile.times)),
            y=smile.volatilities.ravel(),
            time=np.repeat(smile.times, len(smile.prices)),
            accumulate=False,
        )
        if flat is not None:
            self.mark("hspan", "flat", style="ink", label="This model", y=flat)
        frames = _play(self, record.times)
        for name, label, bundle in (("crude", "Before", record.before), ("shifted", "With the drift", record.after)):
            x = bundle.prices[:, frames].ravel()
            y = bundle.volatilities[:, frames].ravel()
            now = np.tile(record.times[frames], len(bundle.prices))
            self.mark("scatter", name, label=label, x=x, y=y, time=now, accumulate=False, fill_alpha=0.55, line_alpha=0)

    def describe(self, record: Drifting) -> str:
        smile = record.smile
        if smile.flat is not None:
            return f"Volatility is {number(smile.flat)} at every price. The local volatility smile is drawn beside it."
        start = smile.volatilities[0]
        return (
            f"At the start, volatility is least, {number(start.min(), 2)}, near the price "
            f"{number(smile.prices[start.argmin()], 2)}, and reaches {number(start.max(), 2)} away from it."
        )


def _unknowns(name: str, run: Run) -> str:
    return method_label(name) + f", {count(run.unknowns, 'unknown')}" * bool(run.unknowns)


class DriftByDate(Chart):
    """The drift that each method gives one asset's Brownian motion.

    The record is from ``isviz.studies.compare_paths``.
    """

    title = "The drift that each method finds"
    x_label = "Time t, in years"

    def draw(self, record: Drifting) -> None:
        whose = "" if record.watched == "Price" else f" for asset {record.asset}"
        self.y_label = f"Drift θ/√Δt{whose}, per year"
        self.frame(record.times, np.concatenate([[0], *record.drifts.values()]), pad=(0, 0.08))
        self.mark("hspan", "crude", label="Crude", y=0)
        edges = np.repeat(record.times, 2)[1:-1]
        for name in sorted(record.drifts):
            label = _unknowns(name, record.runs[name])
            self.mark("line", name, label=label, x=edges, y=np.repeat(record.drifts[name], 2))

    def describe(self, record: Drifting) -> str:
        parts = [
            f"{name} goes from {number(np.nanmin(drift), 2)} to {number(np.nanmax(drift), 2)}"
            for name, drift in record.drifts.items()
        ]
        return f"The drift per year, date by date: {'; '.join(parts)}."


class VarianceAgainstTime(Chart):
    """Each method's variance and time. Their product is what a given precision costs.

    The record is from ``isviz.studies.compare_paths``.
    """

    title = "Variance against time: lower left is better"
    x_label = "Processor time for one run, in milliseconds"
    y_label = "Variance per draw"
    x_log = y_log = True

    def draw(self, record: Drifting) -> None:
        places = {name: (1e3 * run.seconds, run.estimate.variance) for name, run in record.runs.items()}
        times, variances = np.array(list(places.values())).T
        ends = np.array([times.min() / 2, times.max() * 4])
        self.frame(ends, np.outer(variances, [0.4, 2.5]))
        if places["crude"][1]:
            level = np.prod(places["crude"]) / ends
            self.mark("line", "cost", style="crude", label="As costly as crude", x=ends, y=level, line_width=1.3)
        for name, (x, y) in places.items():
            if y > 0:
                doubt = " (unreliable)" if record.runs[name].estimate.warnings else ""
                label = method_label(name, code=False)
                self.mark("scatter", name, x=x, y=y, size=15, reads=label + ": variance {y:3} in {x:2} ms")
                # ris and rris are often close, so the lowest mark is named from below.
                nudge = 25 if y == variances.min() else -12
                words = f"{label}: {number(y)}{doubt}"
                self.mark("text", name, style="ink", x=x, y=y, text=words, text_align="center", y_offset=nudge)

    def describe(self, record: Drifting) -> str:
        parts = [
            f"{name} has variance {number(run.estimate.variance)} and takes {number(1e3 * run.seconds, 2)} ms"
            for name, run in record.runs.items()
        ]
        return f"{'; '.join(parts)}."


class PathCosts(Table):
    """Each method's unknowns, estimate, variance and time.

    The record is from ``isviz.studies.compare_paths``.
    """

    title = "The three methods, each on n draws"

    def columns(self, record: Drifting) -> Mapping[str, Sequence[Any]]:
        runs = record.runs.values()
        costs = [run.estimate.variance * run.seconds for run in runs]
        trusted = [not run.estimate.warnings and cost > 0 for run, cost in zip(runs, costs, strict=True)]
        return {
            "Method": list(map(method_label, record.runs)),
            "Unknowns": [run.unknowns for run in runs],
            "Estimate": [plus_minus(run.estimate.value, run.estimate.std_error) for run in runs],
            "Variance": [number(run.estimate.variance) for run in runs],
            "Time, ms": [number(1e3 * run.seconds, 2) for run in runs],
            "Gain in variance × time": [
                number(costs[0] / cost, 2) if good and trusted[0] else "unreliable"
                for cost, good in zip(costs, trusted, strict=True)
            ],
        }

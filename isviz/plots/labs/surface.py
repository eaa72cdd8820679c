"""Figures of the variance surface: the truth, what a sample makes of it, and θ* coordinate by coordinate."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...methods._engine.moments import FEW_EFFECTIVE_DRAWS
from ...problems import Option
from ...studies.labs.surface import Probe, shifted_prices
from ...studies.landscape import Landscape
from ...studies.optimum import Optimum, ratio
from ...studies.surface import Surface
from ..charts.chart import Chart
from ..charts.generic import Table
from ..contour_background import Terrain, decades, rings
from ..contours import level_lines, region
from ..words import compared, count, number, percent, point

AnySurface = Probe | Surface | Landscape


def _landscape(record: AnySurface) -> Landscape:
    return record if isinstance(record, Landscape) else record.landscape


class VarianceSurface(Terrain):
    """The second moment v(θ), with θ* and the crude level.

    The record is from ``isviz.studies.variance_surface``. One from ``probe_surface`` adds a point to drag.
    """

    draggable = True

    def draw(self, record: AnySurface) -> None:
        ground = _landscape(record)
        best = ground.optimum
        at = record.coordinates if isinstance(record, Probe) else None
        self.title = "The exact surface" if best.exact else "The surface, from a large sample aimed at θ*"
        self.ground(ground, cover=at)
        if best.drift_theta is not None and ground.plane.size == 2:
            drift = ground.plane.coordinates(best.drift_theta)
            line = np.outer([-9, 9], drift / (np.linalg.norm(drift) or 1))
            self.mark("line", "rris", label="Constant drifts", x=line[:, 0], y=line[:, 1])
            self.mark("scatter", "rris", label="The best of them", x=drift[0], y=drift[1], size=11)
        if at is not None and len(at) == 2:
            self.handle(*at)
        elif at is not None:
            self.handle(at[0], self.height_at(ground, at)[0], axes="x")

    def describe(self, record: AnySurface) -> str:
        summary = super().describe(_landscape(record))
        if isinstance(record, Probe):
            summary += f" At θ = {point(record.coordinates)} it is {number(record.second_moment)}."
        return summary


class SampleSurface(Terrain):
    """The sample's v_n over the true v, as the sample grows.

    The record is from ``isviz.studies.variance_surface``.
    """

    title = "What one sample of plain draws sees"

    def draw(self, record: Surface) -> None:
        ground, axes = record.landscape, record.axes
        self.ground(ground, quiet=True)
        sizes = record.effective_history
        if len(axes) == 1:
            # Each stretch of unreliable θ is a strip far taller than any view.
            tall = (axes[0], np.array([-999.0, 999.0]))
            doubtful = [region(tall, np.column_stack([size] * 2), -1, FEW_EFFECTIVE_DRAWS) for size in sizes]
            seen = [{"x": axes[0], "y": decades(logs)} for logs in record.log_history]
        else:
            levels = rings(ground.log_second_moment)[0][::2]
            doubtful = [region(axes, size, -1, FEW_EFFECTIVE_DRAWS) for size in sizes]
            seen = [level_lines(axes, logs, levels) for logs in record.log_history]
        hatch = {"hatch_pattern": "/", "hatch_color": self.theme.colour("vermilion"), "hatch_alpha": 0.22}
        label = f"Unreliable: under {FEW_EFFECTIVE_DRAWS} effective draws"
        self._frames("patch", "failure", label, doubtful, record.counts, fill_alpha=0.04, **hatch)
        self._frames("line", "ris", "The sample's vₙ", seen, record.counts, line_width=2.5 if len(axes) == 1 else 1.4)
        self.player.load(record.counts.astype(np.float32), "Draws in the sample")

    def _frames(self, glyph: str, name: str, label: str, frames: list[dict[str, Any]], times: Any, **look: Any) -> None:
        # A gap in every frame, so that an empty one still replaces the one before.
        x, y = (np.concatenate([np.append(frame[axis], np.float32("nan")) for frame in frames]) for axis in "xy")
        time = np.repeat(np.float32(times), [len(frame["x"]) + 1 for frame in frames])
        self.mark(glyph, name, label=label, x=x, y=y, time=time, accumulate=False, **look)

    def describe(self, record: Surface) -> str:
        return (
            f"The second moment as estimated from {count(record.n, 'draw')}, of which {record.paying[-1]:,} pay. It "
            f"rests on at least {FEW_EFFECTIVE_DRAWS} effective draws on {percent(record.reliable.mean())} of the grid."
        )


def _optimum(record: AnySurface | Optimum) -> Optimum:
    return record if isinstance(record, Optimum) else _landscape(record).optimum


def _describe_theta(best: Optimum) -> str:
    return (
        f"θ* has {count(len(best.theta), 'coordinate')}, from {number(best.theta.min(), 2)} to "
        f"{number(best.theta.max(), 2)}, and length {number(float(np.linalg.norm(best.theta)))}."
    )


class BestShift(Chart):
    """θ* as a bar for each coordinate, with the best constant drift.

    The record is from ``isviz.studies.variance_surface``.
    """

    title = "θ*, one coordinate at a time"
    y_label = "Coordinate of θ*"

    def draw(self, record: AnySurface | Optimum) -> None:
        best = _optimum(record)
        places = np.arange(1, len(best.theta) + 1)
        dates = len(best.integrand.steps)
        assets = best.integrand.motions
        if not isinstance(best.problem, Option):
            self.x_label = "Coordinate of G"
        elif dates == 1:
            self.x_label = "Asset, in the order that G drives them"
        else:
            self.x_label = "Date" if assets == 1 else "Asset, date by date"
        self.axis("x", whole=True)
        bars: dict[str, Any] = {"left": places - 0.38, "right": places + 0.38, "bottom": 0, "top": best.theta}
        bars |= {"reads": "Coordinate {place} of θ*: {top:3}", "values": {"place": places}}
        self.mark("quad", "ris", label="θ*", fill_alpha=0.75, **bars)
        few = len(places) <= 6
        if few:
            words: dict[str, Any] = {"text": [point([each]) for each in best.theta], "text_align": "center"}
            self.mark("text", "ris", style="ink", x=places, y=np.maximum(best.theta, 0), y_offset=-3, **words)
        if best.drift_theta is not None:
            self.mark("scatter", "drift", style="orange", label="Best constant drift", x=places, y=best.drift_theta)
        self.frame([0.3, len(places) + 0.7], [0, best.theta.min(), best.theta.max()], pad=(0, 0.1 if few else 0.06))

    def describe(self, record: AnySurface | Optimum) -> str:
        return _describe_theta(_optimum(record))


class ShiftMap(Chart):
    """θ* as a heat map, for a problem with several assets and several dates.

    The record is from ``isviz.studies.variance_surface``.
    """

    title = "θ* by asset and date"
    x_label, y_label = "Date", "Asset"

    def draw(self, record: AnySurface | Optimum) -> None:
        best = _optimum(record)
        date, asset = 1 + np.array(np.divmod(np.arange(len(best.theta)), best.integrand.motions))
        edge = float(np.abs(best.theta).max()) or 1.0
        for name, style, sign in (("up", "blue", 1), ("down", "vermilion", -1)):
            rows = np.flatnonzero(sign * best.theta > 0)
            if not rows.size:
                continue
            shifts, x, y = best.theta[rows], date[rows], asset[rows]
            cells: dict[str, Any] = {"left": x - 0.48, "right": x + 0.48, "bottom": y - 0.48, "top": y + 0.48}
            cells |= {"fill_alpha": np.abs(shifts) / edge, "values": {"date": x, "asset": y, "shift": shifts}}
            label = f"{name.title()}, by at most {number(np.abs(shifts).max(), 2)}"
            self.mark("quad", name, style=style, label=label, reads="Asset {asset}, date {date}: {shift:3}", **cells)
        self.frame([0.5, date[-1] + 0.5], [0.5, asset[-1] + 0.5])
        self.axis("x", whole=True)
        self.axis("y", whole=True)

    def element(self, record: AnySurface | Optimum) -> Any:
        """The same table as a HoloViews heat map."""
        import holoviews as hv

        best = _optimum(record)
        table = best.theta.reshape(len(best.integrand.steps), -1)
        dates, assets = (np.arange(1, length + 1) for length in table.shape)
        return hv.HeatMap((dates, assets, table.T), ["Date", "Asset"], [("shift", "θ*")])

    def describe(self, record: AnySurface | Optimum) -> str:
        return _describe_theta(_optimum(record))


class ShiftedPrices(Chart):
    """What θ* does to the prices of an option: the same draws without it and with it, by asset or by date.

    The record is from ``isviz.studies.variance_surface``.
    """

    title = "Where θ* sends the prices (pale ones pay 0)"

    def draw(self, record: AnySurface | Optimum) -> None:
        seen = shifted_prices(_optimum(record))
        self.x_label, self.y_label = ("Asset", "Price at maturity") if seen.by_asset else ("Date", "Price")
        draws, columns = seen.prices[0].shape
        spread = np.random.default_rng(0).uniform(-0.17, 0.17, (draws, columns))
        samples = zip(("crude", "shifted"), ("No shift", "Shifted by θ*"), seen.prices, seen.pays, strict=True)
        for side, (name, label, prices, pays) in zip((-0.21, 0.21), samples, strict=True):
            places = np.arange(1, columns + 1) + side
            dots: dict[str, Any] = {"x": (places + spread).ravel(), "y": prices.ravel(), "line_color": None}
            opacities = np.where(pays, 0.85 if columns < 7 else 0.5, 0.2)
            dots |= {"fill_alpha": np.repeat(opacities, columns), "size": 6 if columns < 7 else 3.5}
            self.mark("scatter", name, label=label, reads="", **dots)
            middle: dict[str, Any] = {"part_of": name, "line_dash": (), "line_width": 3}
            if columns < 7:
                middle |= {"x0": places - 0.19, "x1": places + 0.19, "y0": prices[0], "y1": prices[0]}
                self.mark("segment", f"middle-{name}", style="ink", reads=label + "\nMiddle draw: {y0}", **middle)
            else:
                middle |= {"x": places, "y": prices[0]}
                self.mark("line", f"middle-{name}", style=name, reads=label + "\nMiddle draw: {y}", **middle)
        for name, style, level in (("Strike", "truth", seen.strike), ("Barrier", "failure", seen.barrier)):
            if level is not None:
                self.mark("hspan", name.lower(), style=style, label=name, y=level)
        levels = [level for level in (seen.strike, seen.barrier) if level is not None]
        self.frame([0.4, columns + 0.6], [*np.quantile(seen.prices, [0.003, 0.99]), *levels], pad=(0, 0.06))
        self.axis("x", whole=True)

    def describe(self, record: AnySurface | Optimum) -> str:
        seen = shifted_prices(_optimum(record))
        before, after = (number(float(prices[0, -1])) for prices in seen.prices)
        return (
            f"θ* moves the last price of the middle draw from {before} to {after}. Of these {len(seen.pays[0])} draws, "
            f"{seen.pays[0].sum()} pay without it and {seen.pays[1].sum()} with it."
        )


class Subspaces(Table):
    """The least variance among no shifts, constant drifts and all shifts.

    The record is from ``isviz.studies.variance_surface``.
    """

    title = "What a larger search buys"

    def columns(self, record: AnySurface | Optimum) -> dict[str, Any]:
        best = _optimum(record)
        rows = [("No shift", 0, best.crude_variance)]
        if best.drift_theta is not None:
            rows.append(("Constant drifts", best.integrand.motions, best.drift_variance))
        if best.searched is None:
            rows.append(("Any shift", best.integrand.dim, best.variance))
        names, unknowns, variances = zip(*rows, strict=True)
        gains = [number(ratio(best.crude_variance, variance), 2) for variance in variances]
        return {
            "Search": names,
            "Unknowns": unknowns,
            "Variance": [number(each, best.digits) for each in variances],
            "Gain": gains,
        }

    def describe(self, record: AnySurface | Optimum) -> str:
        return f"The variance at θ* is {compared(_optimum(record).gain)} without a shift."

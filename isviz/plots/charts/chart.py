"""A figure with two axes. `draw` says what is there now, as plain marks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..theme import Theme
from .figure import Figure
from .marks import KINDS, Axis, Mark, appearance, split
from .steps import Step, first_steps
from .ticks import log_ticks

_PLAIN_SIZE = 4.5  # of dots whose own sizes come at a later step, as in figure.js


class Chart(Figure):
    """A figure made of marks. Subclasses call `mark` inside `draw`, and marks that a draw leaves out disappear.

    Parameters
    ----------
    record : optional
        What to draw now.
    title : str, optional
        Replaces the class's own.
    theme : Theme, optional
        By default, the one that is applied.
    **options
        Any attribute of the class, such as `x_label`, `y_label`, `x_log`, `y_log` or `height`. The title and the
        labels may also be assigned in `draw`.

    Examples
    --------
    >>> class Squares(Chart):
    ...     def draw(self, record):
    ...         self.mark("line", "shifted", label="x²", x=record, y=np.square(record))
    ...     def describe(self, record):
    ...         return "A parabola."
    >>> Squares([1, 2, 3], x_label="x").marks[0].columns["y"].tolist()
    [1.0, 4.0, 9.0]
    """

    x_label = ""
    y_label = ""
    x_log = False
    y_log = False
    height = 350
    draggable = False
    alias = ""  # what a `Step` calls this chart, if a lab has two of its class

    def __init__(
        self, record: Any = None, *, title: str | None = None, theme: Theme | None = None, **options: Any
    ) -> None:
        for name, option in options.items():
            if not hasattr(type(self), name):
                raise TypeError(f"{type(self).__name__} has no option {name!r}.")
            setattr(self, name, option)
        self.axes = {"x": Axis(), "y": Axis()}
        self.square = False
        self.drag_axes = ""
        self.camera: dict[str, float] | None = None  # of a chart in three dimensions
        self.backdrop: Mark | None = None
        self._marks: dict[tuple[Any, ...], Mark] = {}
        self._drag_callbacks: list[Callable[..., Any]] = []
        self._sight: tuple[Sequence[Step], int, frozenset[str], Sequence[Chart]] = ((), 0, frozenset(), ())
        super().__init__(record, title=title, theme=theme)

    @property
    def marks(self) -> list[Mark]:
        """What is drawn, from the bottom to the top."""
        return list(self._marks.values())

    @property
    def charts(self) -> tuple[Chart, ...]:
        return (self,)

    def mark(
        self,
        glyph: str,
        name: str,
        *,
        style: str | None = None,
        label: str | None = None,
        time: ArrayLike | None = None,
        accumulate: bool = True,
        reads: str | None = None,
        values: Mapping[str, ArrayLike] | None = None,
        captions: Sequence[str] = (),
        part_of: str | None = None,
        **properties: Any,
    ) -> None:
        """Draw a set of marks, above those drawn before it.

        Parameters
        ----------
        glyph : str
            A Bokeh glyph: "line", "scatter", "varea", ...
        name : str
            Tells the set from others of that glyph.
        style : str, optional
            A method, a role or a hue. By default, `name`.
        label : str, optional
            Written beside the mark, or in the key. Marks with one label and one look are named once.
        time : array_like, optional
            For each row, when the player reveals it.
        accumulate : bool
            If false, the player shows only the latest rows.
        reads : str, optional
            What the pointer reads on a row, such as "Step {time}: θ = {x}". A labelled mark reads its coordinates
            by default, and "" reads nothing.
        values : dict, optional
            More columns for `reads`.
        captions : sequence of str
            Written on each patch, or on each piece of a line with gaps: the values of contours.
        part_of : str, optional
            A mark without a label is hidden with the labelled one of this name. By default, its own name.
        **properties
            Those of the glyph. A list or an array gives one value for each row.
        """
        if glyph not in KINDS:
            raise ValueError(f"glyph must be one of {', '.join(KINDS)}, not {glyph!r}.")
        timed = {} if time is None else {"time": np.atleast_1d(time)}
        columns, constants = split({**appearance(glyph, style or name, self.theme), **properties, **timed})
        read = {key: np.atleast_1d(column) for key, column in (values or {}).items()}
        mark = Mark(glyph, name, columns, constants, label, accumulate, reads, read, tuple(captions), part_of or name)
        self._marks[glyph, name, mark.plays, accumulate] = mark

    def read_off(self, reads: str, x: ArrayLike, y: ArrayLike, **values: ArrayLike) -> None:
        """Say what the pointer reads away from every mark: the nearest of these points, with its `values`.

        If the values are tables, `x` and `y` are the two axes of their grid.
        """
        columns = {name: np.ravel(column) for name, column in {"x": x, "y": y}.items()}
        read = {name: np.ravel(column) for name, column in values.items()}
        self.backdrop = Mark("scatter", "backdrop", columns, {}, reads=reads, values=read)

    def handle(self, x: float, y: float, *, axes: str = "xy", label: str = "θ", style: str = "shifted") -> None:
        """Draw the point that follows clicks and drags, along `axes` ("x" or "xy"). Needs `draggable`."""
        self.drag_axes = axes
        paper = self.theme.colour("paper")
        halo: dict[str, Any] = {"size": 30, "marker": "circle", "fill_alpha": 0.16, "line_alpha": 0.4}
        self.mark("scatter", "halo", style=style, part_of="handle", x=x, y=y, **halo)
        dot: dict[str, Any] = {"size": 13, "marker": "circle", "fill_color": paper, "line_width": 4}
        self.mark("scatter", "handle", style=style, label=f"{label} (drag it)", reads="", x=x, y=y, **dot)

    def on_drag(self, callback: Callable[..., Any]) -> None:
        """Call `callback(x)` or `callback(x, y)` as the handle is moved."""
        if not self.draggable:
            raise AttributeError(f"{type(self).__name__} has no handle to drag.")
        self._drag_callbacks.append(callback)

    def frame(
        self, x: ArrayLike | None = None, y: ArrayLike | None = None, *, pad: ArrayLike = 0.0, square: bool = False
    ) -> None:
        """Show just the span of these values; an axis left out follows the marks.

        `pad` adds a share of the span at each end (one share, or one for each axis), and `square` gives both axes
        one scale. A reader's own zoom wins until a double click resets it.
        """
        for name, values, room in zip("xy", (x, y), np.resize(pad, 2), strict=True):
            span = None if values is None else self._span(name, values)
            self.axis(name, span=span, pad=float(room))
            if getattr(self, f"{name}_log"):
                self.axis(name, format="plain", ticks=span and log_ticks(span))
        self.square = square

    def axis(self, name: str, **options: Any) -> None:
        """Set the `ticks`, `format`, `whole`, `about` or `hidden` of the axis "x" or "y". Call it after `frame`."""
        self.axes[name] = replace(self.axes[name], **options)

    def view(self, name: str) -> tuple[float, float]:
        """The two ends of the axis "x" or "y", before `square` widens one of them."""
        axis, log = self.axes[name], getattr(self, f"{name}_log")
        span = axis.span or self._span(name, np.concatenate([[], *(mark.along(name) for mark in self.marks)]))
        low, high = np.log10(span) if log else span
        pad = axis.pad if axis.span else 0.05
        room = (high - low) * pad if high > low else 1.0
        ends = np.array([low - room, high + room])
        low, high = 10 ** np.clip(ends, -307, 308) if log else ends
        return float(low), float(high)

    def _span(self, name: str, values: ArrayLike) -> tuple[float, float]:
        given = np.ravel(np.asarray(values, dtype=float))
        given = given[np.isfinite(given) & (given > 0 if getattr(self, f"{name}_log") else True)]
        return (float(given.min()), float(given.max())) if given.size else (1.0, 1.0)

    def _dragged(self, point: Sequence[float]) -> None:
        for callback in self._drag_callbacks:
            callback(*map(float, point))

    def _marks_in_sight(self) -> list[Mark]:
        """Those that the step and the reader's own hiding leave, as `Figure.draw` in figure.js has it."""
        steps, step, hidden, together = self._sight
        labelled = [mark for chart in together for mark in chart.marks if mark.label]
        shown = []
        for mark in self.marks:
            owner = mark if mark.label else next((other for other in labelled if other.name == mark.part_of), None)
            arrivals = first_steps(steps, self.alias or type(self).__name__, mark.name, mark.glyph)
            to_come = {name for name, arrival in arrivals.items() if 0 < step < arrival}
            if "" in to_come or (owner and f"{owner.name}/{KINDS[owner.glyph]}" in hidden):
                continue
            plain = {name: np.full(len(mark.columns[name]), _PLAIN_SIZE) for name in to_come & mark.columns.keys()}
            shown.append(replace(mark, columns=mark.columns | plain))
        return shown

    # The Bokeh models, for whatever marks cannot say. They are made when first asked for.

    @property
    def plot(self) -> Any:
        return self._bokeh_view.canvas.plot

    @property
    def x_axis(self) -> Any:
        return self._bokeh_view.canvas.axes["x"]

    @property
    def y_axis(self) -> Any:
        return self._bokeh_view.canvas.axes["y"]

    @property
    def drag_source(self) -> Any:
        return self._bokeh_view.canvas.drag_source

    def _is_plain(self) -> bool:
        return type(self).body is Figure.body

    def _redraw(self, record: Any) -> None:
        self._marks, self.backdrop = {}, None
        self.draw(record)
        self.plays = any(mark.plays for mark in self.marks)


class Stack(Figure):
    """Charts one above another, on one horizontal axis, under the title and the key of the first."""

    def __init__(self, record: Any = None, **options: Any) -> None:
        self._charts: tuple[Chart, ...] = ()
        super().__init__(**options)
        with self.player.shared():
            self._charts = self.parts()
        self.title = self._charts[0].title
        if record is not None:
            self.update(record)

    def parts(self) -> tuple[Chart, ...]:
        """The charts, from the top, made once."""
        raise NotImplementedError

    @property
    def charts(self) -> tuple[Chart, ...]:
        return self._charts

    def draw(self, record: Any) -> None:
        for chart in self._charts:
            chart.update(record)
        self.plays = any(chart.plays for chart in self._charts)

    def describe(self, record: Any) -> str:
        return " ".join(chart.summary for chart in self._charts)

    def _is_plain(self) -> bool:
        return True

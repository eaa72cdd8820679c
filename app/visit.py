"""One visitor in one lab: takes their requests, has the host compute, and shows what comes back."""

from __future__ import annotations

import functools
import logging
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from isviz import bundled
from isviz._core.cautions import findings
from isviz.plots import Figure, Step, Theme

from . import changes, controls, exports, glossary, settings
from .changes import Change
from .hosts import Cancel, Host, Screen
from .hosts.work import Report
from .lab import Lab

LONGEST_LINK = 30_000
SHORT_TEXT = 1_000  # characters. More than this is read as work, so that no other visitor waits for it
log = logging.getLogger("isviz")


def look_of(link: Mapping[str, str]) -> Theme:
    """The theme and the size of type that the arguments of an address ask for."""
    return Theme(dark=link.get("theme") == "dark", large=link.get("type") == "large")


def look_query(theme: Theme) -> str:
    """The part of an address that keeps the theme and the size of type."""
    return "&".join(["theme=dark"] * theme.dark + ["type=large"] * theme.large)


def work_key(lab: Lab) -> str:
    """Equal for states that have the same record."""
    return repr(lab.study()) + lab.revision


@functools.cache
def _showcase(kind: type[Lab]) -> frozenset[str]:
    """The records that a whole class asks for, which are computed once."""
    prompted = [settings.edited(kind(), prompt.settings)[0] for prompt in kind.prompts]
    return frozenset(map(work_key, [kind(), *prompted]))


def _explain(error: Exception) -> str:
    if isinstance(error, ValueError | TypeError):
        return str(error)
    log.error("A lab failed", exc_info=error)
    return "These settings could not be computed. The log has the details."


def _warnings(lab: Lab, record: Any) -> list[str]:
    """The lab's own, after those about the problem itself that it has not repeated."""
    own = findings(lab.warnings(record))
    cautions = findings(lab.problem.cautions()) if lab.problem is not None and lab.shows("payoff") else []
    return [*(caution for caution in cautions if not any(caution in warning for warning in own)), *own]


def _lesson(lab: Lab, number: int) -> dict[str, Any]:
    """The notebook of one of the lab's lessons, as a file to hand over."""
    for path in bundled.folder("lessons").glob(f"{number:02}-*.ipynb") if number in lab.lessons else ():
        return {"kind": "lesson", "name": path.name, "text": path.read_text(encoding="utf-8")}
    raise ValueError("There is no such lesson here.")


class Visit:
    """Opens on `lab`, or on the state of that lab which `link` describes."""

    def __init__(
        self, lab: Lab, host: Host, screen: Screen, theme: Theme, link: Mapping[str, str] | None = None
    ) -> None:
        self.theme = theme
        self._host = host
        self._screen = screen
        self.slots, self.player = exports.new_figures(lab, theme)
        self.shown = [not slot.below for slot in self.slots]
        self._now = Change(lab)
        self._drawn: tuple[Lab, Report] | None = None  # what is on screen
        self._wanted: Lab | None = None  # what the host is working on
        self._report = Report()
        self._cancel: Cancel = lambda: None
        self._answered = self._stopped = self._closed = False
        self._requests: deque[tuple[int, str, Any]] = deque()  # those that wait for an earlier one to be read
        self._reading = False
        self._serial = 0
        self._from_link = link is not None
        self._words: dict[str, Any] = {"sentence": "Computing…", "warnings": [], "steps": []}
        self.steps: Sequence[Step] = ()

        if link is None:
            self.move_to(Change(lab))
        else:
            self._read(functools.partial(changes.linked, lab.kind, link), link, self.move_to)
            if self._reading:
                self._publish()

    @property
    def lab(self) -> Lab:
        """The state that the visitor has asked for."""
        return self._now.lab

    @property
    def record(self) -> Any:
        """The record on screen, which may be partial or of an earlier state. None before the first picture."""
        return self._drawn[1].record if self._drawn else None

    @property
    def figures(self) -> list[Figure | None]:
        """Each slot's figure, or None while it is out of sight or has nothing to show."""
        pairs = zip(self.slots, self.shown, strict=True)
        return [slot.figure if shown and slot.figure.record is not None else None for slot, shown in pairs]

    def close(self) -> None:
        """The visitor has gone: end their work, and let go of their records and figures."""
        self._stop()
        self._cancel = lambda: None
        self._drawn = None
        self._report = Report()
        self._closed = True
        del self.slots, self.player

    # Requests

    def ask(self, serial: int, kind: str, value: Any) -> None:
        """Take a request: "export", "lesson", "stop", "again", or one that `changes.requested` knows."""
        self._requests.append((serial, kind, value))
        self._take_requests()

    def move_to(self, change: Change) -> None:
        """Compute and show another state."""
        self._now = change
        self._compute()
        self._publish()

    def _take_requests(self) -> None:
        while self._requests and not self._reading:
            self._serial, kind, value = self._requests.popleft()
            if kind == "export":
                self._export(value)
                self._publish()
            elif kind == "lesson":
                self._send(functools.partial(_lesson, self.lab, value))
                self._publish()
            elif kind == "stop":
                self._stopped = self._wanted is not None
                self._now = replace(self._now, moving=False)
                self._stop()
                self._publish()
            else:
                reading = functools.partial(changes.requested, self._now, kind, value, self.record)
                self._read(reading, value, functools.partial(self._answer, kind, value))

    def _read(self, reading: Callable[[], Change], text: Any, then: Callable[[Change], None]) -> None:
        def resume(read: Report) -> None:
            if read.done and not self._closed:
                self._reading = False
                then(replace(self._now, notice=_explain(read.error)) if read.error else read.record)
                self._take_requests()

        if len(str(text)) <= SHORT_TEXT:
            then(reading())
        else:
            self._reading = True
            self._host.start(object(), reading, resume)

    def _answer(self, kind: str, value: Any, change: Change) -> None:
        moved = change.lab is not self.lab
        rested = self._now.moving and not change.moving
        self._now = change
        if moved or rested or kind == "again":
            self._compute()
        # While a slider moves, the answer waits for the picture: one message in place of two.
        if self._wanted is None or self._answered or kind not in ("set", "slide") or change.errors or "preset" in value:
            self._publish()

    def _notify(self, notice: str) -> None:
        self._now = replace(self._now, notice=notice)

    def _export(self, kind: str) -> None:
        if self._drawn is None:
            self._notify("There is nothing to save yet.")
            return
        lab, report = self._drawn
        caveat = "# The screen shows a run that had not finished.\n" * (kind == "python" and not report.is_final)
        self._send(functools.partial(exports.export, kind, lab, report.record, self.theme), caveat)

    def _send(self, make: Callable[[], dict[str, Any]], caveat: str = "") -> None:
        """Have the host make a file, and hand it over with `caveat` before its text."""
        serial = self._serial

        def send(made: Report) -> None:
            if self._closed or not made.done:
                return
            if made.error:
                self._notify(_explain(made.error))
                self._publish()
                return
            if caveat:
                made.record["text"] = caveat + made.record["text"]
            self._screen.hand_over({"serial": serial, **made.record})
            self._host.later(lambda: self._screen.hand_over(None))  # a saved page is megabytes

        self._host.start(object(), make, send)

    # Computing

    def _compute(self) -> None:
        """Start on the current state, unless that has to wait for a first answer about an earlier one."""
        if self._wanted is not None and not self._answered:
            return  # or a slider that keeps moving would never get a picture
        lab = self.lab
        key = work_key(self.lab)
        ready = self._host.kept(key)
        if self._drawn and self._drawn[1].is_final and work_key(self._drawn[0]) == key:
            ready = self._drawn[1]
        cancel_earlier = self._cancel
        self._wanted = lab
        self._answered = self._drawn is not None and self._drawn[0] is lab  # by a draft, or a run that was stopped
        self._stopped = False
        self._report = Report()
        if ready is None:
            # Starting before cancelling lets a run go on when only the view of it has changed.
            self._cancel = self._start(lab, key)
        cancel_earlier()
        if ready is not None:
            self._take(lab, ready)

    def _start(self, lab: Lab, key: str) -> Cancel:
        draft = lab.draft(self.record) if self._now.moving and self._drawn else None
        if draft is not None:
            return self._host.start(object(), draft, lambda report: self._hear(lab, replace(report, draft=True)))
        listener = functools.partial(self._hear, lab)
        return self._host.start(key, lab.study(), listener, keep=key in _showcase(lab.kind))

    def _stop(self) -> None:
        self._cancel()
        self._wanted = None

    def _hear(self, lab: Lab, report: Report) -> None:
        self._take(lab, report)
        self._publish()

    def _take(self, lab: Lab, report: Report) -> None:
        self._answered = True
        self._report = report
        if report.done:
            self._wanted = None
        error = report.error
        # An answer about an earlier state is worth showing only while the next must be waited for.
        if error is None and report.record is not None and (lab is self.lab or not self._host.kept(work_key(self.lab))):
            error = self._draw(lab, report)
        if report.draft and error is not None:  # the study itself may yet succeed
            self._now = replace(self._now, moving=False)
        if lab is not self.lab or (report.draft and not self._now.moving):
            self._compute()
        elif error is not None:
            self._fail(_explain(error))

    def _fail(self, reason: str) -> None:
        self._stop()
        if self._now.touched:
            self._now = replace(self._now, errors={self._now.touched: reason})
        elif self._from_link and self._drawn is None and work_key(self.lab) != work_key(self.lab.kind()):
            # There is no earlier picture to keep. The edits to the problem go first, and then the rest.
            unedited = self.lab.clone(problem=None)
            edited = work_key(unedited) != work_key(self.lab)
            what = "edits to the problem" if edited else "settings"
            notice = f"Ignored the link's {what}, which cannot be computed. {reason}"
            self._now = Change(unedited if edited else self.lab.kind(), notice=notice)
            self._compute()
        else:
            self._notify(reason)

    # Showing

    def _draw(self, lab: Lab, report: Report) -> Exception | None:
        record = report.record
        if self._drawn is None or self._drawn[0] is not lab or self._drawn[1].record is not record:
            try:
                # A draft's own warnings would be about its roughness, and would come and go as the slider moves.
                warnings = self._words["warnings"] if report.draft else _warnings(lab, record)
                self.steps = lab.build_up(record)
                self._words = {"sentence": lab.sentence(record), "warnings": warnings}
                self._words["steps"] = [step.sentence for step in self.steps]
                self.shown = [bool(slot.shown(lab, record)) for slot in self.slots]
                for slot, shown in zip(self.slots, self.shown, strict=True):
                    # A figure that comes back into sight is drawn again, because it must reload the player.
                    if not shown:
                        slot.figure.record = None
                    elif (data := slot.data(lab, record)) is not slot.figure.record:
                        slot.figure.update(data)
            except Exception as error:
                log.exception("A lab could not draw its record")
                return ValueError(f"These settings could not be drawn ({error}).")
        self._drawn = (lab, report)
        return None

    def _explanation(self) -> str:
        prompt = self._now.prompt
        if prompt is None or not self._drawn or self._drawn[0] is not self.lab or not self._drawn[1].is_final:
            return ""
        explanation = self.lab.prompts[prompt].explanation
        return explanation if isinstance(explanation, str) else explanation(self._drawn[1].record)

    def _publish(self) -> None:
        described = controls.describe(self.lab)
        paths = {control["path"] for control in described}
        query = "&".join(filter(None, [settings.query(self.lab), look_query(self.theme)]))
        notices = [self._now.notice, *(reason for path, reason in self._now.errors.items() if path not in paths)]
        if len(query) > LONGEST_LINK:
            query = f"lab={self.lab.key}"
            notices.append("This problem is too large for a link: save it as a scenario.")
        figures = [
            {"shown": shown, "title": slot.figure.title, "summary": slot.figure.summary}
            for slot, shown in zip(self.slots, self.shown, strict=True)
        ]
        view = {
            "serial": self._serial,
            "query": f"?{query}",
            "values": settings.texts(self.lab),
            "pays": glossary.payoff_in_words(self.lab),
            "errors": self._now.errors,
            "notice": " ".join(filter(None, notices)),
            "running": self._wanted is not None or self._reading,
            # Whether the picture is of the settings asked for.
            "current": self._drawn is not None and self._drawn[0] is self.lab and not self._reading,
            "draft": self._drawn is not None and self._drawn[1].draft,
            "moving": self._now.moving,
            "stopped": self._stopped,
            "progress": self._report.progress,
            "figures": figures,
            "player": any(shown and slot.figure.plays for slot, shown in zip(self.slots, self.shown, strict=True)),
            "prompt": self._now.prompt,
            "explanation": self._explanation(),
            **self._words,
        }
        self._screen.show(view, described)

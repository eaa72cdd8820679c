"""One visitor in one lab: takes requests from the page, has the pool compute, and shows what comes back."""

from __future__ import annotations

import base64
import functools
import json
import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import parse_qsl

from bokeh.document import Document
from panel.io import unlocked

from isviz import Option
from isviz.catalog import reference_for
from isviz.plots import Theme
from isviz.scenario import loads

from . import controls, exports, glossary, settings
from .departure import on_departure
from .lab import Lab
from .pool import POOL, Report
from .session import Session
from .wire import Wire, look_query

PARTIAL_SECONDS = 0.3  # between partial pictures, on a quiet server
PARTIAL_SHARE = 0.15  # of one core, for all visitors' partial pictures together
LONGEST_LINK = 30_000
NOT_SETTINGS = ("lab", "theme", "type")
log = logging.getLogger("isviz")


def work_key(lab: Lab) -> str:
    """Equal for states that have the same record."""
    return repr(lab.study())


@functools.cache
def _showcase(kind: type[Lab]) -> frozenset[str]:
    """The records that a whole class asks for, which are computed once."""
    prompted = [settings.edited(kind(), prompt.settings)[0] for prompt in kind.prompts]
    return frozenset(map(work_key, [kind(), *prompted]))


def _explain(error: Exception) -> str:
    if isinstance(error, ValueError | TypeError):
        return str(error)
    log.error("A lab failed", exc_info=error)
    return "These settings could not be computed. The server's log has the details."


class Visit:
    def __init__(self, doc: Document, wire: Wire, kind: type[Lab], link: Mapping[str, str], theme: Theme) -> None:
        self.wire, self.theme = wire, theme
        self.lab = kind()
        self.slots, self.player = exports.new_figures(self.lab, theme)
        self.shown = [not slot.below for slot in self.slots]
        self._session = Session(doc)
        self._drawn: tuple[Lab, Report] | None = None  # what is on screen
        self._wanted: Lab | None = None  # what the pool is working on for this visitor
        self._report = Report()
        self._cancel: Callable[[], None] = lambda: None
        self._answered = self._stopped = self._scheduled = False
        self._inbox: tuple[Lab, Report] | None = None
        self._handover = threading.Lock()  # of the inbox, from the event loop to the document's callbacks
        self._drawn_at = self._drawing_seconds = 0.0
        self._serial = 0
        self._touched = ""
        self._errors: dict[str, str] = {}
        self._notice = ""
        self._prompt: int | None = None
        self._words: dict[str, Any] = {"sentence": "Computing…", "warnings": []}

        wire.on_change("request", self._on_request)
        on_departure(doc, self._release)
        self._open_link(link)
        self._compute()
        self._publish()

    def _stop(self) -> None:
        self._cancel()
        self._wanted = self._inbox = None

    def _release(self) -> None:
        """The visitor has gone: end their work, and let go of their records and figures."""
        self._stop()
        self._cancel, self._drawn, self._report = lambda: None, None, Report()
        del self.slots, self.player

    # Requests

    def _on_request(self, attribute: str, old: str, new: str) -> None:
        request = json.loads(new)
        self._serial = request["serial"]
        kind, value = request["kind"], request["value"]
        before = self.lab
        with unlocked():
            if kind == "export":
                self._export(value)
            elif kind == "stop":
                self._stopped = self._wanted is not None
                self._stop()
            else:
                self._notice, self._errors, self._touched = "", {}, ""
                self._change(kind, value)
                if self.lab is not before or kind == "again":
                    self._compute()
            # While a slider moves, the answer waits for the picture: one message in place of two.
            if self._wanted is None or self._answered or kind != "set" or self._errors or "preset" in value:
                self._publish()

    def _change(self, kind: str, value: Any) -> None:
        if kind == "set":
            self._edit(value)
        elif kind == "action" and self._drawn:
            self._edit(self.lab.actions[value](self.lab, self._drawn[1].record))
        elif kind == "link":
            self._open_link(dict(parse_qsl(value.removeprefix("?"), keep_blank_values=True)))
        elif kind == "prompt":
            self.lab = settings.edited(self.lab.kind(), self.lab.prompts[value].settings)[0]
            self._prompt = value
        elif kind == "scenario":
            self._open_scenario(value)

    def _edit(self, changes: Mapping[str, Any]) -> None:
        lab, self._errors = settings.edited(self.lab, changes)
        if len(self._errors) < len(changes):
            self.lab, self._touched, self._prompt = lab, next(iter(changes)), None

    def _open_link(self, link: Mapping[str, str]) -> None:
        changes = {path: text for path, text in link.items() if path not in NOT_SETTINGS}
        self.lab, refused = settings.edited(self.lab.kind(), dict(list(changes.items())[:100]))
        self._notice, self._prompt = settings.ignored(refused), None

    def _open_scenario(self, encoded: str) -> None:
        try:
            problem = loads(base64.b64decode(encoded))
            if not isinstance(problem, Option):
                raise ValueError("The labs open scenarios that have a model and a payoff.")
            known = reference_for(problem)
            self.lab = self.lab.clone(problem=problem, preset=known.id if known else self.lab.preset)
            self._prompt = None
        except (ValueError, TypeError) as error:
            self._notice = f"The scenario was not opened. {error}"

    def _export(self, kind: str) -> None:
        if self._drawn is None:
            self._notice = "There is nothing to save yet."
            return
        lab, report = self._drawn
        serial = self._serial

        def send(made: Report) -> None:
            if self._drawn is None:  # the visitor left meanwhile
                return
            if made.error:
                self._notice = _explain(made.error)
                self._publish()
                return
            if kind == "python" and not report.done:
                made.record["text"] = "# The screen shows a run that had not finished.\n" + made.record["text"]
            self.wire.file = json.dumps({"serial": serial, **made.record})
            self._session.later(lambda: setattr(self.wire, "file", ""))  # a saved page is megabytes

        work = functools.partial(exports.export, kind, lab, report.record, self.theme)
        POOL.submit(object(), work, lambda made: self._session.later(lambda: send(made)))

    # Computing

    def _compute(self) -> None:
        """Start on the current state, unless that has to wait for a first answer about an earlier one."""
        if self._wanted is not None and not self._answered:
            return  # a thread cannot be interrupted, and one visitor must not fill the pool
        lab, key = self.lab, work_key(self.lab)
        ready = POOL.kept(key)
        if self._drawn and self._drawn[1].done and work_key(self._drawn[0]) == key:
            ready = self._drawn[1]
        cancel_earlier = self._cancel
        self._wanted, self._answered, self._stopped, self._report = lab, False, False, Report()
        if ready is None:
            # Submitting before cancelling lets a run go on when only the view of it has changed.
            listener = functools.partial(self._hear, lab)
            self._cancel = POOL.submit(key, lab.study(), listener, keep=key in _showcase(lab.kind))
        cancel_earlier()
        if ready is not None:
            self._take(lab, ready)

    def _hear(self, lab: Lab, report: Report) -> None:
        """Called on a worker's thread."""
        self._session.loop.call_soon_threadsafe(self._queue, lab, report)

    def _queue(self, lab: Lab, report: Report) -> None:
        if lab is not self._wanted:
            return
        if self._session.expired:  # the page was fetched, and never connected
            self._stop()
            return
        pause = max(PARTIAL_SECONDS, POOL.running * self._drawing_seconds / PARTIAL_SHARE)
        first = not self._answered or (self._report.record is None and report.record is not None)
        due = report.done or first or time.monotonic() - self._drawn_at > pause
        with self._handover:
            self._inbox = (lab, report)
            if due and not self._scheduled:
                self._scheduled = True
                self._session.later(self._deliver)

    def _deliver(self) -> None:
        with self._handover:
            inbox, self._inbox, self._scheduled = self._inbox, None, False
        if inbox is not None and inbox[0] is self._wanted:
            started = time.thread_time()
            with unlocked():
                self._take(*inbox)
                self._publish()
            self._drawing_seconds = min(time.thread_time() - started, 0.1)  # a first drawing takes far longer

    def _take(self, lab: Lab, report: Report) -> None:
        self._answered, self._report, self._drawn_at = True, report, time.monotonic()
        if report.done:
            self._wanted = None
        error = report.error
        # An answer about an earlier state is worth showing only while the next must be waited for.
        if error is None and report.record is not None and (lab is self.lab or not POOL.kept(work_key(self.lab))):
            error = self._draw(lab, report)
        if lab is not self.lab:
            self._compute()
        elif error is not None:
            self._fail(_explain(error))

    def _fail(self, reason: str) -> None:
        self._stop()
        if self._touched:
            self._errors = {self._touched: reason}
        elif self._drawn is None and work_key(self.lab) != work_key(self.lab.kind()):
            # There is no earlier picture to keep. The edits to the problem go first, and then the rest.
            unedited = self.lab.clone(problem=None)
            edited = work_key(unedited) != work_key(self.lab)
            what = "edits to the problem" if edited else "settings"
            self._notice = f"Ignored the link's {what}, which cannot be computed. {reason}"
            self.lab = unedited if edited else self.lab.kind()
            self._compute()
        else:
            self._notice = reason

    # Showing

    def _draw(self, lab: Lab, report: Report) -> Exception | None:
        record = report.record
        if self._drawn is None or self._drawn[0] is not lab or self._drawn[1].record is not record:
            try:
                warnings = [glossary.without_code(warning) for warning in lab.warnings(record)]
                self._words = {"sentence": lab.sentence(record), "warnings": warnings}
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
        if self._prompt is None or not self._drawn or self._drawn[0] is not self.lab or not self._drawn[1].done:
            return ""
        explanation = self.lab.prompts[self._prompt].explanation
        return explanation if isinstance(explanation, str) else explanation(self._drawn[1].record)

    def _publish(self) -> None:
        described = controls.describe(self.lab)
        paths = {control["path"] for control in described}
        query = "&".join(filter(None, [settings.query(self.lab), look_query(self.theme)]))
        notices = [self._notice, *(reason for path, reason in self._errors.items() if path not in paths)]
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
            "errors": self._errors,
            "notice": " ".join(filter(None, notices)),
            "running": self._wanted is not None,
            "current": self._drawn is not None and self._drawn[0] is self.lab,  # the picture is of these settings
            "stopped": self._stopped,
            "progress": self._report.progress,
            "figures": figures,
            "player": any(shown and slot.figure.plays for slot, shown in zip(self.slots, self.shown, strict=True)),
            "prompt": self._prompt,
            "explanation": self._explanation(),
            **self._words,
        }
        self.wire.update(controls=json.dumps(described, ensure_ascii=False), view=json.dumps(view, ensure_ascii=False))

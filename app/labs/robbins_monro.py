"""Lab 4: Robbins–Monro, and why it needs truncation."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

import isviz
from isviz.methods import ADIS
from isviz.parameters import Choice, Count, Real
from isviz.plots import RecursionEstimates, RecursionHistory, RecursionPath, RecursionTable, Step
from isviz.plots.labs.robbins_monro import NAMES, outcome, times
from isviz.plots.words import count, method_label, number, percent, plus_minus
from isviz.studies._drafts import drafted
from isviz.studies.labs.robbins_monro import Recursions, compare_recursions

from ..lab import Answer, Lab, Slot, Try
from ._notes import narrowing, rough_optimum

OPENING_GAIN = 0.1
POSITIVE = {"inclusive_bounds": (False, True)}


@functools.cache
def _gain_scale(preset: str) -> float:
    """The middle of the step size's slider: a power of ten near 1/I², which is the scale of 1/v(θ*)."""
    return float(10.0 ** round(math.log10(0.3 / isviz.reference(preset).price ** 2)))


def _divergence(record: Recursions) -> str:
    plain, truncated = record.walks["plain"], record.walks["truncated"]
    lengths = np.linalg.norm(plain.trace.iterates[-2:], axis=1)
    return (
        f"No: it {outcome(plain)}, where one step takes |θ| from {number(lengths[0], 2)} to {number(lengths[1], 2)}. "
        "A step is proportional to f(G)², which is sometimes huge, and to exp(|θ|²/2), so a bad step makes the next "
        f"worse. On the same draws the truncated recursion {outcome(truncated)}."
    )


def _too_small(record: Recursions) -> str:
    walk = record.walk
    early = walk.along[np.searchsorted(walk.counts, record.n // 10, side="right") - 1]
    return (
        f"Not in any useful time. It has come {percent(early / record.target)} of the way after "
        f"{record.n // 10:,} draws, and only {percent(walk.along[-1] / record.target)} after {record.n:,}. "
        "With α = 1 the step sizes add up like γ·log n, so each tenfold of draws brings the same small amount again. "
        "A flat curve is no proof of convergence."
    )


def _endless(record: Recursions) -> str:
    walk = record.walk
    return (
        f"Only in the limit. Here it resets {count(walk.resets, 'time')}, the last at draw {walk.trace.resets[-1]:,} "
        f"of {record.n:,}. The resets end once the step size has fallen far enough, and the set grows only like log λ: "
        f"its radius is now {number(walk.trace.radii[-1], 2)}. Press “Choose for me” and compare."
    )


def _tame(record: Recursions) -> str:
    tame, truncated = record.walks["lemaire-pages"], record.walks["truncated"]
    return (
        f"Speed. Its step uses f(G − θ), which pays more rarely the nearer θ comes to θ*. Only {tame.moves:,} of "
        f"{record.n:,} draws move it, and it {outcome(tame)}. The truncated recursion is moved by "
        f"{truncated.moves:,} draws, and ends {number(truncated.distance, 2)} from θ*."
    )


def _strays(record: Recursions) -> str:
    """Why a recursion that the sentence has not accounted for is far from θ*."""
    words = ""
    plain, tame = record.walks.get("plain"), record.walks.get("lemaire-pages")
    if plain and plain.trace.diverged and record.variant not in ("plain", "truncated"):
        words += f" The plain one {outcome(plain)}."
    if tame and tame.variance > 2 * record.landscape.optimum.crude_variance > 0 and not tame.trace.diverged:
        lengths = np.linalg.norm(tame.trace.iterates, axis=1)
        row = np.argmax(np.diff(lengths)) + 1
        words += (
            f" Lemaire–Pagès is stranded: this γ throws it to |θ| = {number(lengths[row], 2)} at draw "
            f"{tame.trace.counts[row]:,}, and out there its steps all but vanish."
        )
    return words


class RobbinsMonroLab(Lab):
    key = "robbins-monro"
    number = 4
    title = "Robbins–Monro"
    question = "Can θ be learnt one draw at a time?"
    intro = (
        "Each draw gives a noisy slope U of the second moment, and θ takes a small step down it. One large step can "
        "throw θ away for good, so truncation rejects any step that leaves a ball, restarts from 0 and grows the ball."
    )
    formula = (
        r"\theta_{n} = \theta_{n-1} - \gamma\,(n+1)^{-\alpha}\; U(\theta_{n-1}, G_n)",
        r"U(\theta, G) = (\theta - G)\, f(G)^2\, e^{-\theta\cdot G + |\theta|^2/2}",
    )
    terms = ("G, f, I", "θ, H", "v, θ*", "γ, α", "Compact set, λ", "Pilot", "±", "adis", "two-stage")
    lessons = (5, 6)

    preset = "basket2-k130"
    view = Choice(
        default="theta", objects={"θ and the resets": "theta", "Adaptive against two-stage": "estimate"}, label="View"
    )
    variant = Choice(
        default="truncated",
        objects={name: variant for variant, name in NAMES.items()},
        label="Recursion",
        doc=ADIS.param.variant.doc,
    )
    gain = Real(
        None,
        bounds=(0, 1e30),
        softbounds=(1e-4, 100),
        allow_None=True,
        label="Step size γ",
        doc=ADIS.param.gain.doc,
        **POSITIVE,
    )
    exponent = Real(
        0.75,
        bounds=(0.5, 1),
        softbounds=(0.55, 1),
        step=0.05,
        allow_None=True,
        label="Exponent α",
        doc=ADIS.param.exponent.doc,
        **POSITIVE,
    )
    radius = Real(
        1.5, bounds=(0, 20), softbounds=(0.2, 5), step=0.1, label="First radius", doc=ADIS.param.radius.doc, **POSITIVE
    )
    window = Real(
        None, bounds=(0, 1e30), softbounds=(1e-3, 100), label="Window t", doc=ADIS.param.window.doc, **POSITIVE
    )
    n = Count(2_000, bounds=(10, 20_000), softbounds=(100, 20_000), label="Draws n", doc="One step for each draw.")

    views = "view"
    controls = ("variant", "gain", "exponent", "radius", "window", "payoff.strike")
    actions = {"Choose for me": lambda lab, record: {"gain": None, "exponent": None, "window": None, "radius": 2}}
    prints = ("walks", "estimates")
    prompts = (
        Try(
            "The step sizes shrink to nothing, and v has one minimum. With γ = 0.5 and no truncation, does θ find it?",
            {"variant": "plain", "gain": 0.5, "exponent": 1},
            _divergence,
            (
                Answer(
                    "Yes: v is convex, so it must",
                    "The theorem also needs slopes that grow at most linearly in θ. These grow far faster.",
                ),
                Answer(
                    "No: it stalls on the way", "That is the fate of steps that are too small. These are too large."
                ),
                Answer(
                    "No: one step throws it away",
                    "A shrinking γ cannot keep up with a slope that explodes.",
                    right=True,
                ),
            ),
        ),
        Try(
            "Play safe, with a step size of 0.002. Does θ get there in 20,000 draws?",
            {"gain": 0.002, "exponent": 1, "n": 20_000},
            _too_small,
            (
                Answer("Yes: slow but sure", "Only in the limit, which no computer will see."),
                Answer("No: it stalls well short of θ*", "The steps shrink before θ has got anywhere.", right=True),
                Answer(
                    "No: it diverges all the same", "Steps as small as these are safe. They are just of little use."
                ),
            ),
        ),
        Try(
            "Truncation is proved to reset only finitely often. With γ = 3, does it settle down within 2,000 draws?",
            {"gain": 3, "exponent": 0.6},
            _endless,
            (
                Answer("Yes, after a few resets", "“Finitely often” does not say how often, or how late."),
                Answer(
                    "No: it keeps resetting",
                    "The theorem holds, but its limit is a long way off.",
                    right=True,
                ),
                Answer("No: it flies off and diverges", "Truncation rules that out: θ never leaves its ball."),
            ),
        ),
        Try(
            "The recursion of Lemaire and Pagès is proved to converge with no truncation. What does it pay for that, "
            "on a digital option?",
            {"preset": "digital-140", "variant": "lemaire-pages", "n": 5_000},
            _tame,
            (
                Answer("Nothing: it is simply better", "Its steps are tame because they seldom see the payoff."),
                Answer("A bias: it ends at another θ", "Its mean slope is 0 at the same θ*."),
                Answer("Speed: few draws move it", "A draw that pays nothing teaches it nothing.", right=True),
            ),
        ),
    )

    def __init__(self, preset: str | None = None, problem: Any = None, **settings: Any) -> None:
        is_opening = preset == type(self).preset or (preset is None and problem is None)
        opening = {"gain": OPENING_GAIN} if is_opening else {}
        super().__init__(preset, problem, **opening | settings)

    def clone(self, **changes: Any) -> Self:
        # A step size is in units of 1/f², so it means nothing on another problem: there it starts as automatic.
        if changes.get("preset", self.preset) != self.preset:
            changes = {"gain": type(self)(changes["preset"]).gain, "window": None} | changes
        return super().clone(**changes)

    def _check(self, changed: Sequence[str]) -> None:
        self._method()

    def _method(self) -> ADIS:
        return ADIS(**{name: getattr(self, name) for name in ("variant", "gain", "exponent", "radius", "window")})

    def shows(self, path: str) -> bool:
        needs = {"radius": ("truncated", "averaged"), "window": ("averaged",)}
        return path not in needs or self.variant in needs[path]

    def span(self, path: str) -> tuple[float, float] | None:
        if path not in ("gain", "window") or self.preset is None:
            return None
        middle = _gain_scale(self.preset)
        return (middle / 1_000, middle * 1_000) if path == "gain" else (middle / 100, middle * 100)

    def study(self) -> partial[Any]:
        return partial(compare_recursions.stream, self.problem, self._method(), n=self.n, rng=self.seed)

    def draft(self, record: Recursions) -> Callable[[], Any] | None:
        if self.view == "estimate":  # the first few hundred draws say little about an estimate from all of them
            return None
        return partial(drafted, self.study(), record.landscape.optimum.theta)

    def figures(self) -> list[Slot]:
        return [
            Slot(RecursionPath(), 6),
            Slot(RecursionHistory(), 6, shown=lambda lab, record: lab.view == "theta"),
            Slot(RecursionEstimates(), 6, shown=lambda lab, record: lab.view == "estimate"),
            Slot(RecursionTable(), below=True),
        ]

    def build_up(self, record: Recursions) -> list[Step]:
        if self.view == "estimate":
            return [
                Step("While θ is being learnt, we still want the mean I.", "RecursionPath", "*/truth"),
                Step("The adaptive shift averages from the first draw, each with the θ known before it.", "*/adis"),
                Step("The two-stage shift spends half of the draws on θ alone, and averages only the rest."),
            ]
        walk = record.walk
        steps = [
            Step(
                "We want θ*, the bottom of the bowl v, but we cannot see the bowl. We start at 0.",
                *(f"RecursionPath/{name}" for name in ("v", "crude", "floor", "best*")),
                "RecursionCurves/truth",
            ),
            Step(
                "Each draw that pays gives a noisy slope, and θ takes a step down it. The steps shrink.",
                *(f"RecursionPath/{name}" for name in ("iterates", "average", "now")),
                f"RecursionCurves/{record.variant}",
            ),
        ]
        if len(walk.trace.radii):
            steps.append(Step("Truncation keeps θ inside a ball, the compact set.", "RecursionPath/set*"))
        if walk.resets:
            sentence = (
                f"A step that leaves it is rejected: θ goes back to 0, and the ball grows. Here, {times(walk.resets)}."
            )
            steps.append(Step(sentence, "RecursionPath", "ResetCount"))
        return [*steps, Step("The other recursions, on the very same draws.")]

    def sentence(self, record: Recursions) -> str:
        walk, best = record.walk, record.landscape.optimum
        if self.view == "estimate":
            adis, staged = (plus_minus(each.value, each.std_error) for each in record.estimates.values())
            return (
                f"The adaptive shift averages all {record.n:,} draws while θ is still moving, and gives {adis}; the "
                f"two-stage shift spends the first half on θ alone, and gives {staged}. "
                f"The truth is {number(best.value, 4)}."
            )
        chosen = f"With γ = {number(walk.trace.gain, 2)} chosen from a pilot, the" if self.gain is None else "The"
        name = NAMES[self.variant] if self.variant == "lemaire-pages" else self.variant
        words = f"{chosen if walk.trace.gain else 'The'} {name} recursion {outcome(walk)}"
        if record.unmade:
            words = f"In the first {record.n:,} draws, {words[0].lower()}{words[1:]}"
        if walk.moves and not walk.trace.diverged:
            there, crude, least = (
                number(each, best.digits) for each in (walk.variance, best.crude_variance, best.variance)
            )
            words += f", where the variance is {there} (crude {crude}, best {least})"
        other = record.walks.get("plain" if self.variant == "truncated" else "truncated")
        if other is None:
            return words + "." + _strays(record)
        ending = "does the same" if outcome(other) == outcome(walk) else outcome(other)
        return f"{words}; on the same draws the {other.variant} one {ending}.{_strays(record)}"

    def warnings(self, record: Recursions) -> list[str]:
        walk, best = record.walk, record.landscape.optimum
        doubts = list(walk.warnings)
        if not walk.moves and best.crude_variance > 0:
            doubts.append("Too few draws paid for θ to move: a draw that pays nothing gives a step of 0.")
        elif not doubts and walk.variance > 2 * best.variance > 0:
            doubts.append(
                f"θ has not arrived: its variance is {number(walk.variance / best.variance, 2)} times the best. "
                "Try another step size, or more draws."
            )
        if self.view == "estimate":
            doubts += [
                f"{method_label(name)}: {warning}"
                for name, each in record.estimates.items()
                for warning in each.warnings
            ]
        return doubts + narrowing(best.integrand) + rough_optimum(best)

    def table(self, record: Recursions) -> dict[str, Any]:
        if self.view == "estimate":
            runs = record.running
            return {
                "method": [name for name, run in runs.items() for _ in run.counts],
                "draws": np.concatenate([run.counts for run in runs.values()]),
                "estimate": np.concatenate([run.values for run in runs.values()]),
                "standard error": np.concatenate([run.std_errors for run in runs.values()]),
            }
        walks, plane = list(record.walks.values()), record.landscape.plane
        labels = plane.labels if plane.is_whole_space else ("θ along θ*", "distance from that line")
        return {
            "recursion": [walk.variant for walk in walks for _ in walk.counts],
            "draw": np.concatenate([walk.counts for walk in walks]),
            **dict(zip(labels, np.concatenate([walk.used for walk in walks]).T, strict=True)),
            "resets": np.concatenate([np.searchsorted(walk.trace.resets, walk.counts, "right") for walk in walks]),
        }

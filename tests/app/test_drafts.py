"""While a slider moves a lab shows drafts, and when it rests, exactly what a link to that state shows."""

from functools import partial

import numpy as np
import pytest
from scipy import special

import isviz
from app.labs import LABS, SurfaceLab
from app.visit import Visit
from isviz.methods import ADIS
from isviz.plots import Theme
from isviz.plots.render.scene import scenes
from isviz.studies import compare_recursions
from isviz.studies._drafts import drafted
from isviz.studies.optimum import optimum
from tests.app.test_visit import Bench

BASKET = "basket40-rho0.2-k50"


def opened(key, **link):
    bench = Bench()
    visit = Visit(next(lab for lab in LABS if lab.key == key)(), bench, bench, Theme(), link)
    bench.finish()
    return visit, bench


@pytest.mark.parametrize("lab", [lab for lab in LABS if lab.number <= 4], ids=lambda lab: lab.key)
@pytest.mark.parametrize(("preset", "strike"), [("basket2-k130", 121), (BASKET, 51), ("down-out-90", 101)])
def test_a_slider_at_rest_shows_what_its_link_shows(lab, preset, strike, monkeypatch):
    edit = {"payoff.strike": f"{strike}.{lab.number}7"}  # one that nothing has computed yet
    visit, bench = opened(lab.key, preset=preset)
    visit.ask(1, "slide", edit)
    assert bench.finish()["draft"] and bench.view["current"]
    draft = scenes(visit.figures, visit.player)
    visit.ask(2, "again", None)
    assert not bench.finish()["draft"]

    monkeypatch.setattr("isviz.studies.optimum.Option", type(None))  # so that nothing is remembered
    linked, other = opened(lab.key, preset=preset, **edit)
    assert bench.view["sentence"] == other.view["sentence"] and bench.view["warnings"] == other.view["warnings"]
    assert scenes(visit.figures, visit.player) == scenes(linked.figures, linked.player) != draft


def test_what_is_quick_or_typed_has_no_draft():
    visit, bench = opened("surface", preset=BASKET)
    for serial, (kind, edit) in enumerate([("slide", {"theta": "1"}), ("set", {"payoff.strike": "52.5"})]):
        visit.ask(serial, kind, edit)
        assert not bench.finish()["draft"] and bench.view["current"]


def test_a_lab_with_a_point_but_no_surface_slides_without_a_draft():
    visit, bench = opened("rainbow", n="100")
    visit.ask(1, "slide", {"payoff.strike": "170"})
    assert not bench.finish()["draft"] and bench.view["current"]


def test_any_other_change_ends_a_draft_even_a_refused_one():
    visit, bench = opened("surface", preset=BASKET)
    visit.ask(1, "slide", {"payoff.strike": "53.5"})
    assert bench.finish()["draft"]
    visit.ask(2, "set", {"n": "many"})
    assert not bench.finish()["draft"] and "n" in bench.view["errors"]


def test_stop_puts_a_slider_to_rest_so_the_page_asks_for_no_more():
    visit, bench = opened("surface", preset=BASKET)
    visit.ask(1, "slide", {"payoff.strike": "53.25"})
    assert bench.finish()["moving"]
    visit.ask(2, "stop", None)
    assert not bench.view["moving"]


def test_a_draft_in_another_dimension_seeks_its_optimum_afresh():
    """exp(a·G) has no variance left under the shift a."""
    a = np.full(5, 0.3)
    draft = drafted(partial(optimum, isviz.GaussianProblem(lambda normals: np.exp(normals @ a), 5)), np.ones(4))
    assert draft.variance < 0.01 * draft.crude_variance


def test_a_draft_that_fails_gives_way_to_the_study(monkeypatch):
    monkeypatch.setattr(SurfaceLab, "draft", lambda lab, record: lambda: 1 / 0)
    visit, bench = opened("surface")
    visit.ask(1, "slide", {"payoff.strike": "123.5"})
    assert bench.finish()["current"] and not any(bench.view[part] for part in ("draft", "errors", "notice"))


def test_a_slider_that_moves_on_does_not_wait_for_the_study_of_where_it_rested():
    visit, bench = opened("surface", preset=BASKET)
    visit.ask(1, "slide", {"payoff.strike": "54.5"})
    bench.finish()
    visit.ask(2, "again", None)
    visit.ask(3, "slide", {"payoff.strike": "55.5"})
    assert [work.func for work, _ in bench.jobs] == [drafted]


@pytest.mark.parametrize("dim", [2, 5, 40])
def test_a_drafts_mean_is_right_within_its_own_error(dim):
    """The mean of exp(a·G) over a·G > 0 is exp(|a|²/2)·Φ(|a|)."""
    a = np.full(dim, 1.2 / np.sqrt(dim))
    problem = isviz.GaussianProblem(lambda normals: np.exp(normals @ a) * (normals @ a > 0), dim)
    draft = drafted(partial(optimum, problem), 0.9 * a)
    truth = np.exp(1.2**2 / 2) * special.ndtr(1.2)
    assert draft.draft and abs(draft.value - truth) < 4 * draft._truth.error


def test_a_draft_of_the_sampled_surface_has_all_the_draws_in_fewer_frames():
    study = partial(isviz.variance_surface, isviz.preset("basket2-k130").clone(payoff=isviz.Basket(strike=131.5)))
    draft = drafted(partial(study, n=3_000, rng=1), np.ones(2))
    whole = study(n=3_000, rng=1)
    assert len(draft.counts) < len(whole.counts) and (draft.n, draft.paying[-1]) == (3_000, whole.paying[-1])


@pytest.mark.parametrize("gain", [0.1, None])
def test_a_draft_of_the_recursions_is_their_first_steps(gain):
    study = partial(compare_recursions, isviz.preset("basket2-k130"), ADIS(gain=gain), n=2_000, rng=1)
    whole = study()
    draft = drafted(study, whole.landscape.optimum.theta)
    assert (draft.n, draft.unmade) == (200, 1_800)
    for variant, walk in draft.walks.items():
        early, full = walk.trace, whole.walks[variant].trace
        rows = np.searchsorted(full.counts, early.counts, side="right") - 1
        assert early.iterates == pytest.approx(full.iterates[rows], rel=1e-9)

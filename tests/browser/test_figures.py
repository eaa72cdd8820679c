"""Stills from a lab's menu, the manual's own dashboard, and `isviz.plot` in JupyterLab."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from isviz import plots
from tests.browser.harness import ROOT, Visitor, serve
from tests.browser.jupyter import Student, jupyterlab

pytestmark = pytest.mark.slow


def test_each_figure_saves_as_a_still_at_the_players_position(visit):
    visitor = visit("lab=newton")

    def saved(suffix):
        visitor.page.locator("#share summary").click()
        with visitor.page.expect_download() as download:
            visitor.page.get_by_role("button", name=f"Save as {suffix}").first.click()
        assert download.value.suggested_filename == f"isviz-newton-1.{suffix.lower()}"
        return download.value.path().read_bytes()

    assert saved("PDF").startswith(b"%PDF") and saved("PNG").startswith(b"\x89PNG")
    at_the_end = saved("SVG")
    visitor.page.evaluate("isviz.gallery.player.moveTo(1)")
    assert b"<svg" in at_the_end and len(early := saved("SVG")) < len(at_the_end)
    visitor.page.locator("figure .entry").first.click()
    assert len(without_one := saved("SVG")) < len(early)
    visitor.page.get_by_role("button", name="Step 1", exact=True).click()
    assert len(saved("SVG")) < len(without_one)


def test_marks_with_one_label_and_one_look_are_named_once_and_hidden_together(browser, tmp_path):
    class Bundle(plots.Chart):
        def draw(self, runs):
            for run in range(runs):
                self.mark("line", f"run {run}", style="blue", label="Runs", x=[0, 1], y=[0, run])
            self.mark("hspan", "truth", label="Truth", y=1)

        def describe(self, runs):
            return f"{runs} runs."

    Bundle(8).save(tmp_path / "bundle.html")
    visitor = Visitor(browser, None)
    page = visitor.page
    page.goto((tmp_path / "bundle.html").as_uri())
    expect(page.locator("figure[data-drawn] .entry")).to_have_count(2)
    page.get_by_role("button", name="Runs", exact=True).click()
    in_sight = "[...Bokeh.index.query((view) => view.model.type == 'GlyphRenderer' && view.model.visible)]"
    page.wait_for_function(f"{in_sight}.map((view) => view.model.name).join() == 'truth'")
    visitor.close()
    assert visitor.problems == []


def test_the_manuals_dashboard_is_served_and_follows_its_sliders(browser, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/figures.md").read_text(encoding="utf-8"), re.DOTALL)
    (script,) = [example for example in examples if "servable" in example]
    (tmp_path / "dashboard.py").write_text(script, encoding="utf-8")
    with serve(script=str(tmp_path / "dashboard.py")) as server:
        visitor = Visitor(browser, server)
        visitor.page.goto(server.url)
        result = visitor.page.get_by_text("95% interval")
        expect(visitor.page.locator("canvas").first).to_be_visible()
        before = float(result.inner_text().split()[0])
        visitor.page.locator(".bk-Slider", has_text="Volatility").locator(".noUi-base").click()
        expect(result).not_to_contain_text(f"{before} ±")
        assert float(result.inner_text().split()[0]) > 2 * before
        visitor.close()
        assert visitor.problems == [] and "Traceback" not in server.log


def test_a_dashboard_follows_derived_settings_and_explains_a_refusal(browser, tmp_path):
    (script := tmp_path / "dashboard.py").write_text(
        """import isviz, panel as pn
from scipy import stats
pn.extension(throttled=True)
model = isviz.BlackScholes(spot=[100, 50, 20])
event = isviz.RareEvent(lambda x: x.sum(axis=1), inputs=[stats.norm()] * 4)
more = pn.widgets.Button(label="More inputs", on_click=lambda _: setattr(event, "inputs", [stats.norm()] * 6))
pn.Row(pn.Param(model), pn.Param(event), more).servable()
"""
    )
    with serve(script=str(script)) as server:
        visitor = Visitor(browser, server)
        page = visitor.page
        page.goto(server.url)
        spots, assets = page.locator("input[type=text]").first, page.locator(".bk-Slider", has_text="Assets")
        spots.fill("100, -50")
        spots.press("Enter")
        expect(page.get_by_text("spot must")).to_be_visible()
        assets.locator(".noUi-base").click()
        expect(assets).to_contain_text(re.compile(r"spot gives 3.*Assets: 3", re.DOTALL))
        spots.fill("100, 50")
        spots.press("Enter")
        expect(assets).to_contain_text("Assets: 2")
        expect(page.get_by_text("⚠")).to_have_count(0)
        page.get_by_role("button", name="More inputs").click()
        expect(page.locator(".bk-Slider", has_text="Dimension")).to_contain_text("Dimension: 6")
        visitor.close()
        assert visitor.problems == []


def test_a_plot_shows_in_a_new_notebook_offline(browser, tmp_path):
    cells = [
        "import isviz\nresult = isviz.estimate(isviz.preset('basket2-k130'), 'adis', n=5_000, rng=0)",
        "isviz.plot(result, truth=1.795)",
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel)
    nbformat.write(notebook, tmp_path / "plot.ipynb")
    with jupyterlab(tmp_path / "plot.ipynb") as server:
        student = Student(browser, server)
        student.context.route(lambda url: url.startswith("http") and "//127.0.0.1:" not in url, lambda to: to.abort())
        student.open("plot.ipynb")
        student.run_all()
        expect(student.cell("isviz.plot(result").locator("canvas").first).to_be_visible()
        student.close()
    assert student.problems == []

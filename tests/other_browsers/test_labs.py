"""Every lab, used with a real pointer in Firefox and in WebKit. Only `make test-browsers` runs these."""

import json
import shutil
import socket

import pytest
from selenium.common import TimeoutException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from app.labs import LABS
from tests.browser.harness import PLOTTED, ROOT, serve
from tests.other_browsers import drivers

PATIENCE_S = 120
# WebKit's driver cannot read the console, so the page itself listens, before any other script runs.
LISTENER = """<script>
window.problems = []
addEventListener("error", ({ message, target }) => {
  // Not a script's error: the browser says, now and then, that a resize will be reported a frame later.
  if (!message?.startsWith("ResizeObserver loop")) problems.push(message ?? `${target.src} did not load`)
}, true)
addEventListener("unhandledrejection", (event) => problems.push(String(event.reason)))
console.error = (...words) => problems.push(words.join(" "))
</script>"""


class Student:
    def __init__(self, driver, server):
        self.driver, self.server = driver, server

    def ask(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def wait_until(self, holds):
        """Every condition must stay true once it is, or a busy machine would miss it."""
        try:
            WebDriverWait(self.driver, PATIENCE_S, poll_frequency=0.1).until(lambda _: holds())
        except TimeoutException:
            state = self.ask("[location.search, document.body.dataset.state, problems]")
            pytest.fail(f"The page did not get there: {state}")

    def is_ready(self):
        assert self.ask("problems") == []
        return self.ask("document.body.dataset.state") == "ready"

    def open(self, query):
        self.driver.get(f"{self.server.url}?{query}")
        self.wait_until(self.is_ready)

    def in_sight(self, selector):
        return self.ask(f"[...document.querySelectorAll('{selector}')].filter((node) => node.checkVisibility())")

    def plotted(self):
        return json.loads(self.ask(f"({PLOTTED})()"))

    def pull(self, node, right, down=0):
        """Press in the middle of a node, and move by this many pixels."""
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'nearest'})", node)
        pointer = ActionChains(self.driver, duration=0).click_and_hold(node)
        for _ in range(2):
            pointer.move_by_offset(right // 2, down // 2)
        pointer.release().perform()

    def change_by_pulling(self, setting, node, right, down=0):
        """The pull must change this setting, and the answer must change the picture."""
        value, picture = self.ask("isviz.view.values")[setting], self.plotted()
        self.pull(node, right, down)
        self.wait_until(lambda: self.is_ready() and self.ask("isviz.view.values")[setting] != value)
        self.wait_until(lambda: self.is_ready() and self.plotted() != picture)
        assert self.ask("isviz.view.errors") == {}

    def play(self):
        self.in_sight("#player input")[0].send_keys(Keys.HOME)
        self.wait_until(lambda: self.ask("isviz.gallery.player.position") == 0)
        first_frame = self.plotted()
        self.in_sight("#player button")[0].click()
        self.wait_until(lambda: self.ask("isviz.gallery.player.position") > 0 and self.plotted() != first_frame)
        self.ask("isviz.gallery.player.pause()")  # the button would start again if the record had just ended
        self.in_sight("#player input")[0].send_keys(Keys.END)
        self.wait_until(lambda: self.ask("isviz.gallery.player.position == isviz.gallery.player.last"))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Serves a copy of the dashboard, whose page has the listener."""
    app = shutil.copytree(ROOT / "app", tmp_path_factory.mktemp("listening") / "app")
    page = app / "page/page.html"
    page.write_text(page.read_text("utf-8").replace("<title>", f"{LISTENER}<title>", 1), "utf-8")
    with serve(script=str(app)) as running:
        yield running


@pytest.fixture(scope="module", params=[drivers.firefox, drivers.webkit])
def driver(request):
    # Selenium's calls get this limit. Without one, WebKit's driver waits for ever for a browser that has died.
    socket.setdefaulttimeout(PATIENCE_S)
    with request.param() as started:
        started.set_window_size(1366, 900)
        yield started


@pytest.fixture
def student(driver, server):
    """The test fails if the page or the server's log has an error."""
    logged = len(server.log)
    yield (student := Student(driver, server))
    assert student.ask("problems") == []
    assert "Traceback" not in server.log[logged:], server.log[logged:]


@pytest.mark.parametrize("fault", ["throw Error('canary')", "Promise.reject('canary')", "console.error('canary')"])
def test_a_script_error_is_heard(student, fault):
    student.open("")
    student.ask(f"document.body.append(Object.assign(document.createElement('script'), {{text: `{fault}`}}))")
    student.wait_until(lambda: student.ask("problems.length"))
    (heard,) = student.ask("problems.splice(0)")
    assert "canary" in heard


@pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.key)
def test_a_lab_opens_plays_drags_and_slides(student, lab):
    student.open(f"lab={lab.key}")
    assert student.in_sight("h1")[0].text == lab.question
    assert student.plotted()
    if student.ask("isviz.view.player"):
        student.play()
    for figure in student.in_sight("[data-drag]"):
        setting = figure.get_attribute("data-drag").split()[0]
        student.change_by_pulling(setting, figure.find_element(By.CSS_SELECTOR, ".draggable .canvas"), 80, 20)
    control = student.in_sight("#main-controls .control:has([type=range])")[0]
    slider = control.find_element(By.CSS_SELECTOR, "[type=range]")
    student.change_by_pulling(control.get_attribute("data-setting"), slider, -40)


def test_the_bowl_turns_by_pointer_and_by_key(student):
    def edges():
        (line,) = (columns for name, columns in student.plotted().items() if "/box-edges/" in name)
        return line

    student.open("lab=surface&view=bowl")
    opening = edges()
    student.pull(student.in_sight(".turnable .canvas")[0], 80, 20)
    student.wait_until(lambda: edges() != opening)
    student.in_sight("figure:has(.turnable)")[0].send_keys(Keys.HOME)
    student.wait_until(lambda: edges() == opening)


def test_the_menu_leads_to_another_lab(student):
    student.open(f"lab={LABS[0].key}")
    student.in_sight("#labs summary")[0].click()
    links = student.in_sight("#labs a")
    assert len(links) == len(LABS)
    links[1].click()
    student.wait_until(lambda: student.ask("document.querySelector('h1')?.textContent") == LABS[1].question)
    student.wait_until(student.is_ready)

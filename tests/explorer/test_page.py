"""The page in headless Chromium. No test may cause a console error or a request to anywhere else."""

import re

import pandas as pd
import pytest
from explorer.serving import MODEL, chromium, find_browser

from ecotone.catalogue import CATALOGUE

sync_api = pytest.importorskip("playwright.sync_api", reason="the browser tests need the package playwright")
pytestmark = pytest.mark.skipif(not find_browser(), reason="the browser tests need chromium on the PATH")
PATIENCE, WIDE = 280_000, {"width": 1000, "height": 700}
DATA = "JSON.stringify(figure.data?.map((each) => [each.x?.bdata, each.y?.bdata, each.z?.bdata, each.marker]))"
DRAWN_AS = """async (data) => {
  for (let k = 0; DATA !== data; k++) {
    if (k > 2000) throw Error("it was never drawn");
    await new Promise((done) => setTimeout(done, 100));
  }
}""".replace("DATA", DATA)


class Visit:
    def __init__(self, page, address):
        self.page, self.address, self.errors, self.requests = page, address, [], []
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda dialog: (self.errors.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, state):
        self.page.evaluate("() => { location.hash = ''; }")
        self.page.wait_for_selector("#themes a")
        return self.after(lambda: self.page.evaluate("(state) => { location.hash = state; }", state))

    def after(self, action):
        """Do something, wait for the figure that follows, and return its data."""
        self.page.evaluate("() => document.getElementById('view').removeAttribute('aria-busy')")
        action()
        self.page.wait_for_selector("#view[aria-busy=false]")
        assert self.page.text_content("#error") == ""
        return self.page.evaluate(DATA)

    def type(self, selector, text):
        return self.after(lambda: (self.page.fill(selector, text), self.page.press(selector, "Enter")))

    def wait_for_address(self, part):
        self.page.wait_for_url(re.compile(re.escape(part)))

    def forgive(self, status):
        """The browser itself logs a reply that is a refusal."""
        self.errors[:] = [each for each in self.errors if f"status of {status}" not in each]


@pytest.fixture(scope="module")
def shared(site):
    """One page for all tests, since loading plotly.js costs more than any of them."""
    with chromium() as browser:
        visit = Visit(browser.new_page(viewport=WIDE), site[0])
        visit.page.goto(site[0])
        yield visit


@pytest.fixture
def visit(shared):
    yield shared
    errors, shared.errors[:] = list(shared.errors), []
    shared.page.keyboard.press("Escape")
    shared.page.set_viewport_size(WIDE)
    assert errors == []
    assert [url for url in shared.requests if not url.startswith((shared.address, "data:", "blob:"))] == []


def box(name):
    return f'.control[data-name="{name}"] input[type=text]'


def moves_a_slider(visit, name):
    before = visit.open(f"model={name}")
    assert CATALOGUE[name].question == visit.page.text_content("#question")
    assert visit.page.text_content("#story pre")
    for slider in visit.page.locator("#controls > .control input[type=range]").all():
        at_top = slider.input_value() == slider.get_attribute("max")
        if visit.after(lambda slider=slider, key="PageDown" if at_top else "PageUp": slider.press(key)) != before:
            return True
    return False


@pytest.mark.parametrize("name", ["fished-chain", "whitefish"])
def test_a_slider_changes_the_figure(visit, name):
    assert moves_a_slider(visit, name)


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOGUE)
def test_a_slider_changes_the_figure_of_every_model(visit, name):
    assert moves_a_slider(visit, name)
    for tab in visit.page.locator("#tab-maps, #tab-network, #tab-phase").all():
        assert len(visit.after(tab.click)) > 500


def test_markup_stays_text_and_an_edit_reloads_the_file(visit, site):
    page, before = visit.page, visit.open("model=file&view=series&set.K=4")
    assert page.text_content("#title") == "Prey <img src=x onerror=alert(1)> & predator"
    assert "<b>mg</b>" in page.text_content("#controls")
    assert "<a href='x'>g</a>" in page.text_content("#figure")
    assert "<i>prey</i>" in page.text_content("#figure")
    assert page.locator("main :is(img, script, b, i), #figure a").count() == 0
    try:
        site[1].write_text(MODEL.replace("0.4*P", "0.4*Q"), encoding="utf-8")
        page.wait_for_selector("#error")
        assert re.search(r"own\.toml.*'Q'", page.text_content("#error"))
        site[1].write_text(MODEL.replace("0.4*P", "0.3*P"), encoding="utf-8")
        page.wait_for_selector("#csv:enabled")
        assert page.evaluate(DATA) != before
        assert page.input_value(box("K")) == "4"
    finally:
        site[1].write_text(MODEL, encoding="utf-8")
    page.evaluate(DRAWN_AS, before)
    visit.forgive(400)


def test_the_address_holds_the_state_and_the_buttons_give_the_view(visit):
    page, first = visit.page, visit.open("model=file")
    visit.after(lambda: page.click("#pin"))
    compared = visit.type(box("K"), "6,5")
    assert all(line in compared for line in re.findall(r'"([^"]{200,})"', first))
    visit.wait_for_address("set.K=6.5")
    page.reload()
    page.wait_for_selector("#csv:enabled")
    assert page.evaluate(DATA) == compared
    assert "K = 3" in page.text_content("#pinned")
    files = {}
    for kind in ("png", "svg", "csv"):
        with page.expect_download() as download:
            page.click(f"#{kind}")
        files[kind] = download.value.path()
    assert files["png"].read_bytes().startswith(b"\x89PNG")
    assert "&lt;i&gt;prey" in files["svg"].read_text(encoding="utf-8").replace("&#60;", "&lt;").replace("&#62;", "&gt;")
    assert pd.read_csv(files["csv"]).iloc[0].to_dict() == {"time": 0, "N": 1, "P": 0.5}
    page.click("#code")
    assert page.text_content("#command").startswith("ecotone simulate own.toml --set K=6.5 --until 100")


def click_at(page, across, up):
    area = page.locator("#figure .nsewdrag").first.bounding_box()
    page.mouse.click(area["x"] + across * area["width"], area["y"] + (1 - up) * area["height"])


def test_clicks_start_runs_and_move_the_marked_value(visit):
    page = visit.page
    visit.open("model=file&view=phase&tipping.span=1,4")
    x, y = page.evaluate("[figure.layout.xaxis.range, figure.layout.yaxis.range]")
    visit.after(lambda: click_at(page, 0.75, 0.25))
    visit.wait_for_address("phase.starts")
    start = [float(each) for each in re.search(r"starts=([^&]*)", page.url)[1].split("%2C")]
    assert start == pytest.approx([x[0] + 0.75 * (x[1] - x[0]), y[0] + 0.25 * (y[1] - y[0])], rel=0.02)
    assert "your runs" in page.text_content("#figure")
    visit.after(lambda: page.press("#tab-phase", "ArrowRight"))
    assert page.evaluate("figure.layout.shapes[0].x0") == 3
    asked = len([url for url in visit.requests if url.endswith("api/view")])
    visit.after(lambda: click_at(page, 0.5, 0.5))
    assert page.evaluate("figure.layout.shapes[0].x0") == pytest.approx(2.5, abs=0.01)
    assert len([url for url in visit.requests if url.endswith("api/view")]) == asked + 1  # the run, not the diagram


def test_slow_work_can_be_cancelled_and_a_stale_reply_is_dropped(visit):
    page, held = visit.page, []
    visit.open("model=file")
    wanted = visit.type(box("K"), "2")
    page.route("**/api/view", lambda route: held.append(route))
    page.fill(box("K"), "7")
    page.press(box("K"), "Enter")
    page.click("#cancel")
    assert page.is_visible("#again")
    assert page.is_disabled("#csv")
    page.click("#again")
    page.wait_for_selector("#working")
    assert visit.type(box("K"), "2") == wanted
    assert len(held) == 2
    page.unroute_all(behavior="ignoreErrors")
    page.wait_for_timeout(300)
    assert page.evaluate(DATA) == wanted


def test_a_narrow_window_keeps_the_figure_and_labelled_controls_in_view(visit):
    page = visit.page
    page.set_viewport_size({"width": 360, "height": 740})
    visit.open("model=fished-chain")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    slider = page.locator("#controls input[type=range]").first.bounding_box()
    assert page.locator("#figure").bounding_box()["y"] + 150 < slider["y"] < 740
    named = "(each) => each.labels.length || each.ariaLabel"
    assert page.evaluate(f"[...document.querySelectorAll('input, select')].every({named})")

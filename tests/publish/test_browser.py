"""The reports in a real browser, which opens them as files and may ask for nothing else."""

import shutil
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import pytest

import mcent_spark

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on the PATH")

MARKUP = "</script><img src=x onerror=alert(1)>"
GRAPH = nx.relabel_nodes(nx.les_miserables_graph(), {"Valjean": MARKUP})
QUIET = {"progress": False, "engine": "local"}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def ranking():
    return mcent_spark.m_centrality(GRAPH, **QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a result's report. An error, a dialog or a request fails the test."""
    faults = []

    def opened(result, **settings):
        result.save(tmp_path / "result", overwrite=True)
        address = (tmp_path / "result/report.html").as_uri()
        page = browser.new_page(offline=True, **settings)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: faults.append(what))
        page.on("request", lambda asked: asked.url == address or faults.append(asked.url))
        page.goto(address)
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert faults == []


def listed(page):
    return page.locator(".explorer tbody button").all_text_contents()


def test_a_vertex_is_found_and_opened_by_keyboard_and_its_name_stays_text(visit, ranking):
    page = visit(ranking)
    page.get_by_label("Search").focus()
    page.keyboard.type("ONERROR")
    assert listed(page) == [MARKUP]
    for _ in range(page.locator(".explorer th").count() + 1):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    share = 100 * ranking.explain(MARKUP).shares["degree_variation"]
    assert f"supplies {share:.1f}% of M" in page.locator(".opened").text_content()
    assert page.locator("img").count() == 0
    assert MARKUP in page.locator("circle title").last.text_content()


def test_all_rows_are_sorted_and_not_only_those_in_sight(visit, ranking):
    page = visit(ranking)
    heading = page.locator(".explorer th").get_by_role("button", name="Degree", exact=True)
    degrees = sorted(degree for _, degree in GRAPH.degree)
    for expected in (degrees[::-1], degrees):
        heading.click()
        assert [GRAPH.degree[name] for name in listed(page)] == expected[:25]
    page.get_by_role("button", name="Show more").click()
    assert sorted(listed(page)) == sorted(GRAPH)


def test_a_group_is_chosen(visit):
    rows = [("a", "b", "<i>"), ("b", "c", "<i>"), ("x", "y", "other")]
    table = pd.DataFrame(rows, columns=["src", "dst", "g"])
    page = visit(mcent_spark.m_centrality(table, group_by="g", **QUIET))
    assert listed(page) == ["b", "a", "c", "x", "y"]
    page.locator("select").select_option(label="<i>")
    assert listed(page) == ["b", "a", "c"]


def test_the_answer_stands_above_the_warnings(visit):
    hub_of_leaves = nx.disjoint_union(nx.star_graph(50), nx.path_graph(100))
    page = visit(mcent_spark.m_centrality(hub_of_leaves, **QUIET))
    answer, warning = (page.locator(kind).bounding_box() for kind in (".answer", ".warning"))
    assert answer["y"] < warning["y"]


def test_each_cell_of_a_notebook_has_its_own_picture_and_search(visit, ranking):
    page = visit(ranking)
    page.goto("about:blank")
    # As Jupyter shows an output: its markup is added to the running page, and its scripts run.
    add_cell = "cell => document.body.append(document.createRange().createContextualFragment(cell))"
    for result in (ranking, mcent_spark.seed(GRAPH, count=3, beta=0.1, **QUIET)):
        page.evaluate(add_cell, result._repr_html_())
    assert page.get_by_role("img", name="The network").count() == 2
    first, second = page.locator(".explorer").all()
    first.get_by_label("Search").fill("gavroche")
    assert first.locator("tbody button").all_text_contents() == ["Gavroche"]
    assert second.locator("tbody button").count() == 3
    assert page.locator("img").count() == 0


def test_a_figure_is_saved(visit, ranking):
    page = visit(ranking)
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save as SVG").first.click()
    drawing = ElementTree.parse(saving.value.path())
    assert len(drawing.findall(".//{http://www.w3.org/2000/svg}circle")) == len(GRAPH)


def test_it_reads_without_scripts_and_prints_without_controls(visit, ranking):
    page = visit(ranking, java_script_enabled=False)
    assert page.get_by_role("cell", name="Gavroche").is_visible()
    assert page.get_by_role("img", name="The network").is_visible()
    assert not page.get_by_text("Find a vertex").is_visible()
    page = visit(ranking)
    page.emulate_media(media="print")
    assert page.get_by_role("img", name="The network").is_visible()
    assert page.get_by_role("button", name="Save as SVG").count() == 0


JOBS = {
    "rank": lambda: mcent_spark.m_centrality(GRAPH, **QUIET),
    "spread": lambda: mcent_spark.spread(GRAPH, trials=20, **QUIET),
    "compare": lambda: mcent_spark.compare(GRAPH, trials=20, **QUIET),
    "seed": lambda: mcent_spark.seed(GRAPH, count=3, beta=0.1, **QUIET),
    "protect": lambda: mcent_spark.protect(GRAPH, count=2, beta=0.1, **QUIET),
    "dismantle": lambda: mcent_spark.dismantle(GRAPH, **QUIET),
}


@pytest.mark.parametrize("job", JOBS)
def test_every_page_fits_a_phone_and_no_table_is_cut_on_a_laptop(visit, job):
    page = visit(JOBS[job](), viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert listed(page)
    page.set_viewport_size({"width": 1100, "height": 700})
    cut = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
    assert page.locator("section > .scroll, .figures > .scroll").evaluate_all(cut) == []

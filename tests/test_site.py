"""The site in a real browser. `make site` builds it."""

import functools
import http.server
import io
import shutil
import threading
import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import pypdfium2
import pytest
from helpers import ROOT
from playwright.sync_api import expect, sync_playwright
from running_notebooks import NOTEBOOKS

SITE = ROOT / "site"
PHONE, LAPTOP = {"width": 390, "height": 800}, {"width": 1280, "height": 800}
SOURCES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *NOTEBOOKS.values()]
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("site")]

OVERFLOWING = """selector => [...document.querySelectorAll(selector)]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.textContent.slice(0, 60))"""


ALL_NARROW = "[...document.images].every(image => image.complete && image.currentSrc.endsWith('_column.png'))"


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def tab():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on the PATH")
    if not (SITE / "index.html").exists():
        pytest.skip("the site has not been built: make site")
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=SITE))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(base_url=f"http://127.0.0.1:{server.server_port}")
        server.shutdown()


def visit(tab, page, size=LAPTOP):
    tab.set_viewport_size(size)
    tab.goto(page)
    tab.evaluate("window.MathJax?.startup?.promise.then(() => null)")


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.name)
def test_a_page_fits_a_laptop_and_a_phone(source, tab):
    visit(tab, source.relative_to(ROOT).with_suffix(".html").as_posix())
    if source.parent.name == "paper":
        answer, picture = (tab.locator(selector).first.bounding_box() for selector in (".answer", "figure img"))
        assert answer["y"] < picture["y"] < LAPTOP["height"] - 100
    assert all(tab.evaluate("[...document.images].map(image => image.naturalWidth > 0 && image.alt.length > 30)"))

    tab.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert tab.evaluate(OVERFLOWING, "html, pre, .table-wrapper, .math-wrapper") == []
    assert tab.locator("nav.contents").is_visible() == (tab.locator("article h2").count() > 3)

    tab.set_viewport_size(PHONE)
    tab.wait_for_function(ALL_NARROW)
    assert tab.evaluate(OVERFLOWING, "html, .math-wrapper") == []
    assert tab.locator("nav.contents").is_visible() == (tab.locator("article h2").count() > 3)
    for address, pixels in tab.evaluate("[...document.images].map(image => [image.currentSrc, image.width - 4])"):
        assert least_type(Path(address).stem) * pixels >= 8, address


def least_type(name):
    """The smallest type in a figure, as a share of its width."""
    with pypdfium2.PdfDocument(ROOT / "figures" / f"{name}.pdf") as document:
        page = document[0]
        text = page.get_textpage()
        letters = [place for place in range(text.count_chars()) if text.get_text_range(place, 1).strip()]
        return min(pypdfium2.raw.FPDFText_GetFontSize(text, place) for place in letters) / page.get_width()


@pytest.mark.parametrize("page", ["README", "notebooks/paper/claims"])
def test_the_verdicts_fit_a_phone(page, tab):
    visit(tab, f"{page}.html", PHONE)
    verdicts = tab.locator(".table-wrapper", has_text="holds in part")
    assert verdicts.evaluate("box => box.scrollWidth <= box.clientWidth + 1")


def test_a_wide_table_says_that_it_scrolls_and_keeps_its_row_labels_in_view(tab):
    visit(tab, "notebooks/paper/table2.html", PHONE)
    table = tab.locator(".table-wrapper", has_text="UMDA-ds").first
    expect(table.locator("xpath=preceding-sibling::p[1]")).to_be_visible()
    expect(table.locator("xpath=preceding-sibling::p[1]")).to_contain_text("Scroll sideways")
    table.scroll_into_view_if_needed()
    table.evaluate("box => box.scrollLeft = box.scrollWidth")
    first_row = table.locator("tbody tr").first.locator("td")
    for column in (0, 1, -1):
        expect(first_row.nth(column)).to_be_in_viewport(ratio=0.9)


def test_the_archive_has_what_an_installation_needs(tab):
    visit(tab, "notebooks/paper/table2.html")
    tab.locator("article").get_by_role("link", name="Get the code").click()
    expect(tab.locator("article").get_by_role("link", name="CITATION.cff")).to_be_visible()
    with tab.expect_download() as download:
        tab.get_by_role("link", name=".zip").click()
    names = zipfile.ZipFile(download.value.path()).namelist()
    assert {"pyproject.toml", "README.md", "moeadgm_lib/plain/moead.py", "data/table1.json.xz"} <= set(names)
    assert not [name for name in names if "__pycache__" in name]


def test_the_reference_has_what_a_run_returns(tab):
    visit(tab, "docs/reference.html")
    for name in ("Result.summary", "Progress.front", "plain.MOEAD.update", "Search.steps", "sweep"):
        expect(tab.locator(f"dt[id$='.{name}']")).to_have_count(1)
    expect(tab.locator("dt[id$='.Evaluation'] + dd")).to_contain_text("violation")


def test_a_search_shows_prose(tab):
    visit(tab, "search.html?q=run_study")
    excerpts = tab.locator("#search-results p.context")
    expect(excerpts.nth(5)).to_be_visible()
    assert not [text for text in excerpts.all_inner_texts() if "import " in text]


def test_the_menu_opens_on_a_phone(tab):
    visit(tab, "index.html", PHONE)
    link = tab.locator(".sidebar-tree").get_by_role("link", name="MOEA/D-GM in ten minutes")
    expect(link).not_to_be_in_viewport()
    tab.locator(".nav-overlay-icon").click()
    expect(link).to_be_in_viewport()
    link.click()
    expect(tab.locator("h1")).to_contain_text("ten minutes")


@pytest.mark.parametrize("word", ["checkpoint", "constraint"])
def test_a_search_gives_the_section_first(word, tab):
    visit(tab, "index.html")
    box = tab.locator("input[name=q]")
    expect(box).to_have_count(1)
    box.fill(word)
    box.press("Enter")
    expect(tab.locator("#search-results li a").first).to_have_text(f"{word.capitalize()}s")


@pytest.mark.parametrize(
    ("words", "page"),
    [("compare with NSGA-II", "leaderboard"), ("leaderboard", "leaderboard"), ("controls", "controls")],
)
def test_a_search_finds_the_page_that_answers_and_the_menu_names_it(words, page, tab):
    visit(tab, f"search.html?q={words}")
    expect(tab.locator("#search-results h2")).to_have_text("Search Results")
    links = tab.locator("#search-results li a").evaluate_all("links => links.map(link => link.href)")
    assert any(f"/{page}.html" in link for link in links[:3])
    expect(tab.locator(".sidebar-tree")).to_contain_text(page.capitalize())


def test_the_notebook_and_its_files_can_be_downloaded(tab):
    def downloaded(link):
        with tab.expect_download() as download:
            link.click()
        return download.value.path().read_bytes()

    visit(tab, "notebooks/paper/table2.html")
    notebook = downloaded(tab.get_by_role("link", name="Download this notebook"))
    assert nbformat.reads(notebook.decode(), 4) == nbformat.read(NOTEBOOKS["table2"], 4)
    for label, name in [("table2.tex", "table2.tex"), ("PDF for one column", "table2_column.pdf")]:
        assert downloaded(tab.get_by_role("link", name=label).first) == (ROOT / "figures" / name).read_bytes()
    misprint = pd.read_csv(io.BytesIO(downloaded(tab.locator("a[href^='data:']").nth(1))))
    assert misprint["printed_row_sum"].tolist() == [36.5]

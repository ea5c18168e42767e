"""The engineer's pages, and signing in."""

import html
import re

import pytest

from tests.support import virtual_station
from tests.web.hosting import client, hosted
from tests.web.stock import MARKUP, stock

TOKEN = "a-token-for-these-tests"


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with hosted(virtual_station(camera=False), tmp_path_factory.mktemp("reports"), TOKEN) as served:
        stock(served.queue.store)
        yield served


@pytest.fixture
def visitor(station):
    with client(station.url) as opened:
        opened.headers["Accept"] = "text/html"
        yield opened


@pytest.fixture
def engineer(visitor):
    visitor.post("/login", data={"token": TOKEN})
    return visitor


def link_to(page, path):
    return html.unescape(re.search(f'href="({re.escape(path)}[^"]*)"', page.text)[1])


def serials(page):
    return re.findall(r'<a href="/runs/[^>]+>(S\d+)<', page.text)


def test_signing_in_leads_back_to_the_page(visitor):
    form = visitor.get("/lots").headers["Location"]
    assert visitor.post(form, data={"token": "wrong"}).status_code == 401
    signed = visitor.post(form, data={"token": TOKEN})
    assert signed.headers["Location"] == "/lots"
    assert "HttpOnly" in signed.headers["Set-Cookie"]
    assert visitor.get("/lots").status_code == 200


@pytest.mark.parametrize("target", ["//other.example", "/\\other.example", "http://other.example"])
def test_no_redirect_leads_to_another_site(engineer, target):
    assert engineer.get("/language/zh", params={"next": target}).headers["Location"] == "/"


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("search=s00&rev=A&lot=L1&since=&verdict=", ["S008", "S006", "S004", "S002", "S000"]),
        ("serial=S001", ["S001"]),
        ("search=%25", []),
        ("lot=L2", []),
        ("since=2026-03-02T08:57Z&until=2026-03-02T08:59Z", ["S058", "S057"]),
    ],
)
def test_search(engineer, query, found):
    assert serials(engineer.get(f"/runs?{query}")) == found


def test_pages_of_a_search_keep_its_filter_and_miss_nothing(engineer):
    first = engineer.get("/runs?search=S0")
    second = engineer.get(link_to(first, "/runs?search=S0&amp;offset"))
    assert serials(first) + serials(second) == [f"S{number:03}" for number in range(59, -1, -1)]
    assert 'rel="next"' not in second.text


@pytest.mark.parametrize(
    ("start", "link", "shown"),
    [
        ("/runs", "/runs/marked", "dot_missing"),
        ("/lots", "/lot?", "<svg"),
        ("/batches", "/batch?", "Soldering inspection"),
        ("/runs/marked", "/unit?", "Soldering inspection"),
        ("/campaigns", "/campaign?", "S001"),
    ],
)
def test_a_list_leads_to_its_reports_and_names_stay_text(engineer, start, link, shown):
    listing = engineer.get(start)
    report = engineer.get(link_to(listing, link))
    assert shown in report.text
    for page in (listing, report):
        assert MARKUP in html.unescape(page.text)
        assert "<img src=x" not in page.text
        assert "script-src" not in page.headers["Content-Security-Policy"]


def test_comparison_and_statistics(engineer):
    assert "contrast_ratio" in engineer.get("/compare?a=A&b=B").text
    assert "there are runs of A, B" in engineer.get("/compare?a=A&b=C").text
    assert "dot_missing" in engineer.get("/statistics?search=img").text


@pytest.mark.parametrize("language", ["en", "zh"])
def test_every_screen_says_simulated(engineer, language):
    engineer.get(f"/language/{language}")
    paths = "/ /runs /lots /batches /compare /campaigns /statistics?lot=none /sync /login /nowhere"
    for path in paths.split():
        page = engineer.get(path).text
        assert re.search(f'<html lang="{language}.*class="badge"[^>]*>SIMULATED', page, re.S), path


@pytest.mark.parametrize(
    ("path", "status"), [("/runs/none", 404), ("/lot?name=<i>", 422), ("/runs?since=<i>", 422)]
)
def test_a_mistake_gets_a_page_that_says_so(engineer, path, status):
    page = engineer.get(path)
    assert (page.status_code, "complaint" in page.text, "<i>" in page.text) == (status, True, False)

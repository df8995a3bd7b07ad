"""The server from Python: its page in Chromium, and requests made from its own description."""

import json
import shutil
from contextlib import contextmanager
from urllib.request import urlopen

import pytest
import schemathesis
from huggingface_hub import hf_hub_download
from hypothesis import HealthCheck, given, settings
from playwright.sync_api import expect, sync_playwright
from schemathesis import GenerationMode
from schemathesis.specs.openapi.checks import response_schema_conformance

import coverdex

HTML_NAME = '<img src=x onerror="window.ran=1">'
HTML_TEXT = "<script>window.ran=1</script> the keeper lit the <b>lamp</b> at dusk, 日本語"
# Chromium would otherwise call its maker's hosts. It can resolve no name at all.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
expect.set_options(timeout=60_000)


@contextmanager
def served(folder, documents, **options):
    index = coverdex.build(folder / "idx", documents=documents)
    with coverdex.Server(index, listen="127.0.0.1:0", time_limit=60, **options) as server:
        yield server.url


@pytest.fixture(scope="module")
def prose(tmp_path_factory):
    logs = [(f"log-{day}", f"day {day}: the keeper slept") for day in range(25)]
    with served(tmp_path_factory.mktemp("prose"), [(HTML_NAME, HTML_TEXT), *logs]) as url:
        yield url


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    with served(
        tmp_path_factory.mktemp("genome"), [("chr1", "CCGATTACAGGTGTAATCAAGATTTCA")]
    ) as url:
        yield url


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "the page's tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser):
    """A page that must run nothing of the corpus, break no policy and load nothing from outside."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
    page.on("request", lambda it: "//127.0.0.1:" in it.url or faults.append(it.url))
    yield page
    assert page.evaluate("window.ran") is None
    assert page.locator("img, main b, dialog b, body script").count() == 0
    assert faults == []
    page.close()


def test_a_phrase_is_found_and_its_source_opened_by_keyboard_alone(page, prose):
    page.goto(prose)
    expect(page.get_by_label("Phrase")).to_be_focused()
    page.keyboard.type("<b>lamp")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text("1 occurrence")
    expect(page.locator(".hits mark")).to_have_text("<b>lamp")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("dialog").get_by_role("heading")).to_have_text(HTML_NAME)
    expect(page.locator("#source-text")).to_have_text(HTML_TEXT)
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()


def test_a_search_is_a_link_and_has_pages_that_fit_a_narrow_screen(page, prose):
    page.set_viewport_size({"width": 320, "height": 600})
    page.goto(f"{prose}#ask=search&q=the+keeper")
    expect(page.get_by_role("status")).to_have_text("26 occurrences, showing 1 to 20")
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    page.get_by_role("link", name="More hits").click()
    expect(page.locator(".hits li")).to_have_count(6)
    page.reload()
    expect(page.get_by_role("status")).to_have_text("26 occurrences, showing 21 to 26")
    expect(page.get_by_label("Phrase")).to_have_value("the keeper")


def test_a_pasted_text_is_highlighted(page, prose):
    page.goto(prose)
    page.get_by_role("link", name="Match a text").click()
    pasted = "Écoutez:\nthe keeper lit the <b>lamp</b> at dawn"
    page.get_by_role("textbox", name="Text").fill(pasted)
    page.get_by_role("button", name="Match").click()
    expect(page.locator(".pasted mark")).to_have_text("the keeper lit the <b>lamp</b> at d")
    assert page.locator(".pasted").text_content() == pasted
    page.locator(".pasted mark").click()
    expect(page.locator("#source-text mark")).to_have_text("the keeper lit the <b>lamp</b> at d")


def test_what_comes_next_is_bars_that_lead_on(page, prose):
    page.goto(f"{prose}#ask=next&q=the+keeper+")
    expect(page.locator(".bars .text")).to_have_text(["s", "l"])
    widths = [bar.bounding_box()["width"] for bar in page.locator(".bar").all()]
    assert widths[0] == pytest.approx(25 * widths[1], rel=0.05)
    page.locator(".bars a").last.click()
    expect(page.get_by_label("Beginning")).to_have_value("the keeper l")
    expect(page.locator(".bars .text")).to_have_text(["i"])


def test_dna_has_strands_and_mismatches_and_prose_has_not(page, genome, prose):
    page.goto(genome)
    page.get_by_label("Phrase").fill("GATTACA")
    page.get_by_role("checkbox", name="Both strands").check()
    page.get_by_label("Mismatches").fill("1")
    page.get_by_role("button", name="Find").click()
    expect(page.locator(".hits .place")).to_have_text(
        [
            "at 2 · + strand · 0 mismatched",
            "at 11 · - strand · 0 mismatched",
            "at 20 · + strand · 1 mismatched",
        ]
    )
    page.goto(prose)
    expect(page.get_by_label("Phrase")).to_be_visible()
    expect(page.get_by_label("Mismatches")).to_be_hidden()


def test_a_server_with_a_token_asks_for_it(page, tmp_path):
    with served(tmp_path, [[464, 3290, 318]], token="s3cret") as url:
        page.goto(f"{url}#q=3290")
        page.get_by_label("token").fill("s3cret")
        page.keyboard.press("Enter")
        expect(page.locator(".hits .text")).to_have_text("464 3290 318")


@pytest.mark.parametrize("name", ["count", "locate", "match", "next", "docs", "extract"])
@pytest.mark.parametrize("mode", [GenerationMode.POSITIVE, GenerationMode.NEGATIVE])
def test_requests_made_from_the_description_cause_no_fault(genome, name, mode):
    with urlopen(f"{genome}v1/openapi.json") as reply:
        schema = schemathesis.openapi.from_dict(json.load(reply))

    @settings(
        max_examples=25,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(schema[f"/v1/{name}"]["POST"].as_strategy(generation_mode=mode))
    def ask(case):
        response = case.call(base_url=genome)
        assert response.status_code < 500 or response.status_code == 503
        if response.status_code == 200:
            case.validate_response(response, checks=[response_schema_conformance])

    ask()


def test_a_tokenizers_index_reads_as_text_with_its_kept_fields(page, tmp_path):
    tokenizer = hf_hub_download("openai-community/gpt2", "tokenizer.json")
    record = {"text": "we saw the cat 日本語 sleep", "url": "first.example"}
    (tmp_path / "a.jsonl").write_text(json.dumps(record) + "\n")
    index = coverdex.build(
        tmp_path / "idx", paths=tmp_path / "a.jsonl", tokenizer=tokenizer, keep="url"
    )
    with coverdex.Server(index, listen="127.0.0.1:0", time_limit=60) as server:
        page.goto(f"{server.url}#q=+the+cat")
        expect(page.locator(".hits .text")).to_have_text(record["text"])
        page.locator(".hits button").click()
        expect(page.locator("#source-place")).to_contain_text("url: first.example")
        page.keyboard.press("Escape")
        page.goto(f"{server.url}#ask=next&q=+the")
        expect(page.locator(".bars .text")).to_have_text(["␣cat"])
    hit = next(index.locate(" cat"))
    for reach in range(1, 9):
        after = index.decode(index.extract(0, hit.end))
        widened = index.context(hit, reach).after
        assert after.decode().startswith(widened.decode())

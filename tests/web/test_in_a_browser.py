"""The page, driven in headless Chromium."""

import datetime
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import kermack

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=BROWSER, args=QUIET.split(), chromium_sandbox=not is_root
        )


@pytest.fixture
def page(browser, address):
    """The page with SIR on it. It must raise no error, and ask nothing of any other address."""
    opened, faults, asked = browser.new_page(), [], []
    opened.on("pageerror", lambda error: faults.append(error))
    opened.on("request", lambda request: asked.append(request.url))
    opened.goto(address)
    expect(opened.locator("#cards")).to_contain_text("48,012")
    yield opened
    opened.close()
    assert faults == []
    assert all(url.startswith((address, "blob:", "data:")) for url in asked)


def downloaded(page, control):
    with page.expect_download(timeout=90_000) as waiting:
        control.click()
    return waiting.value.path().read_text(encoding="utf-8")


def type_value(page, name, value):
    box = page.locator("#initial").get_by_label(name, exact=True)
    box.fill(value)
    box.press("Enter")


def test_from_a_model_and_a_file_to_a_downloaded_report(page, school_file):
    type_value(page, "S", "762")
    type_value(page, "I", "1")
    page.locator("#data-file").set_input_files(school_file)
    page.get_by_label("The column measures").select_option("I")
    page.get_by_role("button", name="Fit", exact=True).click()
    report = downloaded(page, page.get_by_role("link", name="Report"))
    assert "each case infected about 3.19 other people" in report
    assert "--match I=in_bed" in downloaded(
        page, page.locator("#result").get_by_role("button", name="Command")
    )
    page.get_by_role("button", name="Explore the fitted model").click()
    expect(page.locator("#cards dd").first).to_have_text("3.19")


def test_the_keyboard_moves_a_slider_and_everything_follows(page):
    page.get_by_role("button", name="Pin this scenario").press("Enter")
    page.get_by_label("beta slider").press("End")
    expect(page.locator("#cards dd").first).to_have_text("25")
    expect(page.locator("#pins tr")).to_contain_text(["48,012", "As set now"])
    expect(page.locator("#phase")).to_contain_text("this run")
    assert "<html" in downloaded(page, page.get_by_role("button", name="Report against the first"))
    page.get_by_label("With chance").press("Space")
    expect(page.locator("#cards")).to_contain_text("die out early")


def test_a_fault_is_shown_at_its_line_and_text_stays_text(page):
    page.get_by_role("tab", name="Explore").press("ArrowRight")
    text = 'about = "<img src=x>"\nflows = ["A -> : rate * A"]\n'
    text += "[initial]\nA = 1\n[parameters]\nrte = 1"
    page.get_by_label("Model file").fill(text)
    expect(page.get_by_role("alert")).to_contain_text('did you mean "rte"')
    expect(page.locator("#marks .wrong")).to_have_text("2")
    page.get_by_label("Model file").fill(text.replace("rte", "rate"))
    expect(page.locator("#drawing")).to_contain_text("<img src=x>")
    expect(page.get_by_label("rate slider")).to_be_visible()


def test_a_file_is_forecast_on_a_narrow_screen(page, write):
    page.set_viewport_size({"width": 360, "height": 700})
    days = [datetime.date(2021, 1, 1) + datetime.timedelta(day) for day in range(120)]
    rows = [
        f"{day:%d/%m/%Y};{place};{100 + 7 * day.day % 11}"
        for day in days
        for place in ("Alger", "Oran")
    ]
    page.locator("#data-file").set_input_files(
        write("cas.csv", "\n".join(["date;wilaya;cas", *rows]))
    )
    page.get_by_label("wilaya").select_option("Oran")
    page.get_by_label("Population").fill("1 500 000")
    page.get_by_role("button", name="Forecast", exact=True).click()
    assert downloaded(page, page.get_by_role("link", name="CSV")).startswith(
        "reference_date,target"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_rows_with_an_empty_label_can_be_chosen(page, write):
    rows = [
        f"2021-01-{day},{place},{cases}"
        for day in range(10, 20)
        for place, cases in (("", 900), ("Corse", 5))
    ]
    page.locator("#data-file").set_input_files(
        write("cas.csv", "\n".join(["date,province,cas", *rows]))
    )
    expect(page.locator("#data-messages")).to_contain_text("Choose the rows below")
    page.get_by_label("province").select_option(label="(empty)")
    expect(page.locator("#preview")).to_contain_text("800")


def test_pinned_counts_are_of_the_same_interval_as_the_current_ones(page):
    page.locator("#focus").select_option("cases")
    page.get_by_role("button", name="Pin this scenario").click()
    expect(page.locator("#pins tr")).to_have_count(2)
    page.get_by_label("Length").fill("50")
    page.get_by_label("Length").press("Enter")
    expect(page.locator("#cards")).to_contain_text("Peak of cases per 0.1 days")
    peak = page.locator("#cards dd").nth(1).inner_text()
    expect(page.locator("#pins td:nth-child(3)")).to_have_text([peak, peak])


def test_a_model_with_strata_fits_its_panel_and_shows_totals_in_the_portrait(page, write):
    model = kermack.load("sir").stratify(["children", "adults"], population=[4e4, 6e4])
    page.locator("#model-file").set_input_files(write("ages.toml", model.to_toml()))
    expect(page.locator("#initial")).to_contain_text("S[children]")
    expect(page.get_by_label("Horizontal state")).to_have_value("S")
    expect(page.get_by_label("Vertical state")).to_have_value("I")
    assert page.locator("aside").evaluate("panel => panel.scrollWidth <= panel.clientWidth")

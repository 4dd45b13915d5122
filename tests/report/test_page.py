import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

import vbgbayes as vbg

MARKUP = '<img src=x id="injected">$a_$'
# Runs in a page that frames the report at a phone's width, and writes down what it finds.
PROBE = """<!doctype html><pre id="found"></pre>
<iframe src="report.html" width="375" height="700" onload="
  const page = this.contentDocument;
  document.getElementById('found').textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    sections: [...page.querySelectorAll('section')].map(each => each.id),
    images: [...page.images].map(each => each.naturalWidth),
    tables: [...page.querySelectorAll('section > .scroll')].map(t => t.scrollWidth - t.clientWidth),
    injected: page.querySelectorAll('#injected, script').length,
    shown: page.body.innerText.includes('src=x id=')})"></iframe>"""


@pytest.fixture(scope="module")
def fit(small_survey):
    rows = small_survey.survey.rows[["year", "age", "length"]].rename(columns={"length": "=len"})
    rows.loc[3, "=len"] = None
    covariates = pd.DataFrame({"year": range(2001, 2009), MARKUP: [3, 1, 4, 1, 5, 9, 2, 6]})
    return vbg.fit_cohorts(
        vbg.read_survey(rows, length="=len", unit="mm"), covariates=covariates, seed=1
    )


@pytest.fixture(scope="module")
def report(fit, tmp_path_factory):
    return fit.report(tmp_path_factory.mktemp("report") / "report.html")


def chromium(folder, *arguments):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root without it.
    command = [browser, *flags, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_the_page_is_self_contained_and_complete(fit, report):
    page = report.read_text(encoding="utf-8")
    assert not re.findall(r'(?:src|href)="(?!data:)', page)
    for expected in (
        fit.diagnostics.verdict,
        "Left out 1 row",
        repr(fit.priors["k"]),
        "LOO-PIT",
        "Seed 1",
    ):
        assert expected in page


def test_users_text_stays_text_in_notebooks_too(fit):
    assert "<img" not in fit._repr_html_()
    assert "&lt;img" in fit._repr_html_()


def test_on_a_phone_in_chromium(report):
    probe = report.with_name("probe.html")
    probe.write_text(PROBE)
    dom = chromium(report.parent, "--dump-dom", probe.as_uri())
    found = json.loads(re.search(r'<pre id="found">(.*?)</pre>', dom)[1])
    assert found["sections"] == [
        "findings",
        "verdict",
        "results",
        "data",
        "model",
        "checks",
        "reproduce",
    ]
    assert found["tables"] == [0]
    assert len(found["images"]) >= 8
    assert min(found["images"]) > 500
    assert (found["overflow"], found["injected"], found["shown"]) == (0, 0, True)


@pytest.mark.slow
def test_in_print(report):
    pdf = report.with_suffix(".pdf")
    chromium(report.parent, f"--print-to-pdf={pdf}", report.as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) <= 12


@pytest.mark.slow
def test_a_failed_fit_says_so_first(small_survey, tmp_path):
    with pytest.warns(vbg.FitWarning):
        failed = vbg.fit_cohorts(small_survey.survey, draws=25, seed=1)
    page = failed.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("Do not rely") < page.index("Growth rate constant")

"""The report in headless Chromium, which opens nothing but the files that are written here."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from fastord import write_report
from tests.html_report.reading import ITEMS, LEVELS, NAMES, odd_texts

CHROMIUM = shutil.which("chromium")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")]

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--allow-file-access-from-files",  # so that the outer page can look into its frames
]
# A report runs no script, so this page measures it, at a phone's width and at a laptop's.
FRAMES = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="360"></iframe><iframe src="report.html" width="1280"></iframe>
<output></output>
<script>
onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    const intruder = page.createElement("script");
    intruder.textContent = "document.title = 'run'";
    const scripts = page.scripts.length;
    page.body.append(intruder);
    return {
      scripts,
      title: page.title,
      text: page.body.innerText,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      drawn: [...page.images].map(image => image.naturalWidth > 0),
      requests: page.defaultView.performance.getEntriesByType("resource").length,
    };
  });
  document.querySelector("output").textContent = JSON.stringify(found);
};
</script>"""


@pytest.fixture(scope="module")
def views(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    model, table = odd_texts()
    write_report(model, table, folder / "report.html", table.columns[-1], title=ITEMS[0] + "_" * 90)
    (folder / "frames.html").write_text(FRAMES, "utf-8")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # root cannot start the sandbox
    command = [CHROMIUM, *FLAGS, *["--no-sandbox"] * is_root, f"--user-data-dir={folder / 'user'}"]
    command += ["--dump-dom", (folder / "frames.html").as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    found = re.search("<output>(.+)</output>", done.stdout, re.DOTALL)
    assert found, done.stderr
    return json.loads(html.unescape(found[1]))


def test_labels_are_shown_as_they_are(views):
    for view in views:
        assert all(text in view["text"] for text in [*ITEMS, *LEVELS, *NAMES, "<script>奥斯陆"])


def test_the_page_has_no_script_and_would_run_none(views):
    assert [(view["scripts"], view["title"]) for view in views] == [(0, ITEMS[0] + "_" * 90)] * 2


def test_the_figures_are_drawn_without_a_request(views):
    assert [(view["drawn"], view["requests"]) for view in views] == [([True] * 3, 0)] * 2


def test_the_page_is_no_wider_than_a_phone_or_a_laptop(views):
    assert [view["overflow"] for view in views] == [0, 0]

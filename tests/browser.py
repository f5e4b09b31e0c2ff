"""Open reports in Chromium, and check that users' markup has stayed text."""

import csv
import json
import os
import re
import subprocess
import tempfile
from html.parser import HTMLParser
from pathlib import Path

TITLE = "</title><script>document.body.remove()</script><h2>Title"
CLASS = "<img src=x>&lt;</svg>"
CHROMIUM = [
    os.environ.get("CHROMIUM", "chromium"),
    *"--headless --disable-gpu --disable-quic --no-first-run --disable-sync".split(),
    *"--disable-background-networking --disable-component-update".split(),
    # Chromium refuses to start as root otherwise.
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


class Page(HTMLParser):
    """The elements that the browser made, each with its attributes, and the texts in them."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], []
        profile = f"--user-data-dir={path.parent / 'profile'}"
        command = [*CHROMIUM, profile, "--dump-dom", path.as_uri()]
        self.feed(
            subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
        )

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.elements:
            self.texts.append((self.elements[-1][0], text.strip()))


def main(folder):
    with (folder / "rows.csv").open("w", newline="") as file:
        rows = [[i % 2 + i * 0.618 % 1 * 1.5, CLASS if i % 2 else "plain"] for i in range(200)]
        csv.writer(file).writerows([["x", "y"], *rows])
    (folder / "study.toml").write_text(f"""
        title = {json.dumps(TITLE)}
        measurand.name = "y"
        model = {{ train = "qda", inputs = ["x"] }}
        training.data = "rows.csv"
        tests = [{{ fraction = 0.5 }}]""")
    subprocess.run(
        ["mlgum", "classify", "study.toml", "--out", "."],
        cwd=folder,
        check=True,
        stdout=subprocess.DEVNULL,
    )

    page = Page(folder / "report.html")
    assert {("title", TITLE), ("h1", TITLE), ("td", CLASS)} <= set(page.texts)
    assert any(tag == "text" and text.startswith(CLASS[:8]) for tag, text in page.texts)
    assert not {"script", "img", "iframe"} & {tag for tag, _ in page.elements}
    addresses = [own[key] for _, own in page.elements for key in ["src", "href"] if key in own]
    assert addresses == ["data:,"], addresses


def check_printing(folder):
    """Every page is A4, of 595 by 842 points."""
    target = folder / "report.pdf"
    flags = [f"--user-data-dir={folder / 'profile'}", f"--print-to-pdf={target}"]
    command = [*CHROMIUM, *flags, (folder / "report.html").as_uri()]
    subprocess.run(command, capture_output=True, check=True, timeout=120)
    boxes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", target.read_bytes())
    assert {(round(float(width)), round(float(height))) for width, height in boxes} == {(595, 842)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
        check_printing(Path(scratch))
    print("markup stays text in Chromium")

"""Open a page in headless Chromium, and say what it shows."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_PROBE = """<script id="probe">onload = () => document.body.dataset.seen = JSON.stringify({
  title: document.title,
  text: document.querySelector(".bayestemp").textContent,
  scripts: document.querySelectorAll("script:not(#probe)").length,
  pictures: [...document.images].map(picture => picture.naturalWidth),
  addresses: [...document.querySelectorAll("[src], [href]")]
    .map(element => (element.src || element.href).slice(0, 5)),
  overflow: document.documentElement.scrollWidth - innerWidth,
})</script>"""
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=800,900 --dump-dom"
)


def look_at(page):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("chromium is not on the PATH")
    # Without the page's own ban on scripts the probe can run, and so would any that slipped in.
    source, bans = re.subn("<meta http-equiv.*>", "", page.read_text(encoding="utf-8"))
    assert bans == 1
    copy = page.with_name("probed.html")
    copy.write_text(source.replace("</body>", f"{_PROBE}</body>"), encoding="utf-8")
    flags = [*_FLAGS.split(), f"--user-data-dir={page.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    dom = subprocess.run(
        [browser, *flags, copy.as_uri()], capture_output=True, check=True, timeout=300
    ).stdout.decode()
    return json.loads(html.unescape(re.search('data-seen="([^"]*)"', dom)[1]))


def assert_whole_and_inert(seen, pictures):
    assert seen["scripts"] == 0
    assert len(seen["pictures"]) == pictures
    assert min(seen["pictures"]) > 400
    assert set(seen["addresses"]) == {"data:"}
    assert seen["overflow"] <= 0

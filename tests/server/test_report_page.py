# SPDX-License-Identifier: GPL-3.0-or-later
"""The page of `qfirewall report --html`, as headless Chromium lays it out."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from test_report import CHANGE, NOON, line, query, run

pytestmark = [pytest.mark.unsanitized, pytest.mark.slow]

HOSTILE = "</code><script>document.title='x'</script><img/src=x>&amp;\"'"

# The page allows no script, so it is measured from a frame around it.
FRAME = """<!DOCTYPE html><pre></pre><iframe src="page.html" width="%d" height="900"></iframe>
<script>onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const boxes = selector => all(selector).map(node => node.getBoundingClientRect().toJSON());
  const texts = selector => all(selector).map(node => node.textContent);
  const style = node => frames[0].getComputedStyle(node);
  const script = page.createElement("script");
  const tags = all("*").map(node => node.localName);
  script.textContent = "document.title = 'ran'";
  page.body.append(script);
  document.querySelector("pre").textContent = JSON.stringify({
    tags, title: page.title, bars: boxes("rect"), marks: boxes(".change circle"),
    fills: all("rect").map(node => style(node).fill),
    keys: all(".legend i").map(node => style(node).backgroundColor),
    legend: texts(".legend li"), labels: texts("svg text"), names: texts("#names code"),
    audit: texts("#audit code"), background: style(page.body).backgroundColor,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth});
}</script>"""


def render(directory, log, width, dark):
    result = run(log, "--html", directory / "page.html")
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")
    (directory / "frame.html").write_text(FRAME % width)
    chromium = shutil.which("chromium")
    assert chromium, "chromium is not on PATH"
    dom = subprocess.run(
        [chromium, *(["--no-sandbox"] if os.geteuid() == 0 else []), "--headless", "--disable-gpu",
         "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", f"--user-data-dir={directory}/profile",
         "--allow-file-access-from-files", f"--blink-settings=preferredColorScheme={int(not dark)}",
         "--dump-dom", (directory / "frame.html").as_uri()],
        capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1]))


@pytest.mark.parametrize("width, dark", [(1200, False), (340, True)])
def test_page(tmp_path, width, dark):
    long_name = "x" * 250
    log = (line("suppressed=400 ip-denied=300 view=100")
           + line(f"{CHANGE} {HOSTILE}", NOON + 1800, policy="<img/src=x>")
           + line(f"audit event=block who={HOSTILE} target={HOSTILE} comment={HOSTILE}")
           + line(query(name=HOSTILE), NOON + 3600) + line(query(name=long_name), NOON + 3600))
    page = render(tmp_path, log, width, dark)

    assert page["title"] == "qfirewall report"
    assert not {"script", "img", "link", "iframe"} & set(page["tags"])
    assert page["names"] == [HOSTILE, long_name]
    assert page["audit"] == [f"comment={HOSTILE}", f"before=1 after=5 {HOSTILE}"]

    lower, upper, late = page["bars"]
    [mark] = page["marks"]
    assert lower["height"] == pytest.approx(3 * upper["height"], rel=0.01)
    assert upper["bottom"] == pytest.approx(lower["top"], abs=0.1)
    assert mark["x"] == pytest.approx((lower["x"] + late["x"]) / 2, abs=6)
    assert page["legend"] == ["ip-denied", "view", "policy change"]
    assert page["fills"][:2] == page["keys"][:2] and len(set(page["keys"])) == 3
    assert {"0", "400", "12:00", "13:00", "2026-01-31"} <= set(page["labels"])

    assert page["overflow"] == 0
    assert (int(re.search(r"\d+", page["background"])[0]) < 128) == dark

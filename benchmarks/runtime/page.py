"""The operator's page on `site`: python -m benchmarks.runtime.page [MINUTES]

It needs Chromium. With MINUTES, it watches the memory for that long instead.
"""

import re
import shutil
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.runtime.site import UNITS, running_site, used_s

ROUNDS, ROUND_S = 3, 30
MEMORY_SPEED = 10
# Notes when each new time of the unit's clock has been painted.
WATCH_CLOCK = """() => {
    window.shown = [];
    const clock = document.querySelector(".clock");
    new MutationObserver(() => {
        const text = clock.textContent;
        requestAnimationFrame(() => setTimeout(() => window.shown.push([text, Date.now() / 1000])));
    }).observe(clock, {childList: true, characterData: true});
}"""


@contextmanager
def site(speed: float) -> Iterator[tuple[str, dict[str, psutil.Process], Path]]:
    """The page's link, the children by role, and the recording."""
    with running_site(speed, "--hmi-port", "0") as run:
        run.wait_until_controlled()
        link = re.findall(r"page at (\S+)", run.wait_for("page at"))[0]
        yield link, {role: run.children(role)[0] for role in ("plant", "page")}, run.recording


@contextmanager
def five_pages(browser: Browser, link: str) -> Iterator[list[Page]]:
    pages = [browser.new_page(viewport={"width": 1600, "height": 1000}) for _ in UNITS]
    for page, unit in zip(pages, UNITS, strict=True):
        page.goto(f"{link}#/unit/{unit}")
        page.wait_for_selector(".chart canvas")
    yield pages
    for page in pages:
        page.close()


def load(process: psutil.Process) -> float:
    """Its share of one core over a round."""
    before_s = used_s(process)
    time.sleep(ROUND_S)
    return (used_s(process) - before_s) / ROUND_S


def delays_s(page: Page, recording: Path) -> list[float]:
    with closing(sqlite3.connect(recording)) as database:
        query = "SELECT time_s, wall_s FROM scans WHERE unit = 'TabletLine'"
        scanned_at = {time.strftime("%T", time.gmtime(t)): at for t, at in database.execute(query)}
    return [at - scanned_at[text] for text, at in page.evaluate("shown") if text in scanned_at]


def cost(browser: Browser, speed: float) -> None:
    alone, watched, delays = [], [], []
    with site(speed) as (link, children, recording):
        for _ in range(ROUNDS):
            time.sleep(5)
            alone.append(load(children["plant"]))
            with five_pages(browser, link) as pages:
                (page := pages[UNITS.index("TabletLine")]).evaluate(WATCH_CLOCK)
                watched.append(load(children["plant"]))
                delays += delays_s(page, recording)
    rise = np.mean(watched) / np.mean(alone) - 1
    print(f"speed {speed:g}: the plant uses {np.mean(alone):.2%} of a core alone,", end=" ")
    print(f"{np.mean(watched):.2%} with five pages: {rise:+.0%}")
    median, slow, slowest = np.percentile(delays, [50, 99, 100])
    print(f"  scan to screen: p50 {median:.2f} s, p99 {slow:.2f} s, longest {slowest:.2f} s")


def memory(browser: Browser, minutes: int) -> None:
    with site(MEMORY_SPEED) as (link, children, _), five_pages(browser, link) as pages:
        tools = [page.context.new_cdp_session(page) for page in pages]
        for minute in range(1, minutes + 1):
            pages[0].wait_for_timeout(60_000)
            for each in tools:
                each.send("HeapProfiler.collectGarbage")
            heap_mb = sum(each.send("Runtime.getHeapUsage")["usedSize"] for each in tools) / 1e6
            nodes = sum(each.send("Memory.getDOMCounters")["nodes"] for each in tools)
            server_mb, plant_mb = (children[k].memory_info().rss / 1e6 for k in ("page", "plant"))
            print(f"{minute} min: five pages {heap_mb:.1f} MB and {nodes} nodes,", end=" ")
            print(f"their server {server_mb:.1f} MB, the plant {plant_mb:.1f} MB", flush=True)


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        if sys.argv[1:]:
            memory(browser, int(sys.argv[1]))
        else:
            for speed in (1, 10):
                cost(browser, speed)


if __name__ == "__main__":
    main()

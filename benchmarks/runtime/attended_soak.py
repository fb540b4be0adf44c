"""A soak of `site` with the operator's page open and a client that polls. It needs Chromium.

python -m benchmarks.runtime.attended_soak MINUTES SPEED
"""

import asyncio
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from asyncua import Client, ua
from playwright.async_api import async_playwright

from benchmarks.runtime.site import UNITS
from plant_sim import Role
from runtime import load_scenario
from tests.support.processes import Process, Processes

POLL_S = 0.5
# Polls fail from when the server stops until the soak has written its verdict.
STOPPED = (OSError, TimeoutError, ua.UaError)


async def poll(endpoint: str) -> str:
    """Reads every sensor in one request, as a SCADA system with no subscriptions would."""
    units, polls = load_scenario("site").units.values(), 0
    names = [f"{u.name}.{tag.name}" for u in units for tag in u.tags if tag.role == Role.SENSOR]
    with suppress(*STOPPED):
        async with Client(endpoint) as client:
            nodes = [client.get_node(f"ns=2;s={name}") for name in names]
            while True:
                await client.read_attributes(nodes)
                polls += 1
                await asyncio.sleep(POLL_S)
    return f"The client read {len(names)} sensors {polls} times."


async def attend(processes: Processes, minutes: str, speed: str) -> Process:
    async with async_playwright() as playwright:
        # First, as an operator's browser would not start on the plant's own two cores.
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page(viewport={"width": 1600, "height": 1000})
        soak = processes.start("soak", "site", "--for", f"{minutes}m", "--speed", speed)
        for unit in UNITS:
            soak.wait_for(f"{unit} at .* took over")
        link = processes.start("hmi", "--endpoint", soak.endpoint, "--port", 0).page_url
        await page.goto(f"{link}#/unit/TabletLine")
        await page.wait_for_selector(".chart canvas")
        print(await poll(soak.endpoint))
        print(f"The page's clock reached {await page.text_content('.clock')}.")
    return soak


def main(minutes: str, speed: str) -> int:
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        soak = asyncio.run(attend(processes, minutes, speed))
        status = soak.popen.wait()
        print(soak.output[soak.output.find("Wrote run.sqlite") :])
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 3 else __doc__)

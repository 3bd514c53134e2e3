"""Whether `ramair serve bleed-air` keeps pace with two browsers open, and how promptly it answers.

python benchmarks/panel.py [--duration SECONDS]

It needs the extra `dev`, Chromium and Linux. One browser has a laptop's screen, and throws a switch
about once a second. The other has a full-HD one, with the schematic beside the charts.
"""

from __future__ import annotations

import argparse
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

SCREENS = ((1366, 768), (1920, 1080))
REPORTS = 10
# From the click to the end of the answer, which is sent once the model has the value.
THROW = """() => new Promise((done) => {
  const observer = new PerformanceObserver((list) => {
    const entry = list.getEntries().find((e) => e.name.endsWith("/api") && e.startTime >= began);
    if (entry) { observer.disconnect(); done(entry.responseEnd - began); }
  });
  observer.observe({ type: "resource" });
  const began = performance.now();
  document.querySelector("[aria-label=flap_stuck]").click();
})"""


def ask(page: Page, request: dict[str, object]) -> dict:
    return page.request.post(f"{page.url}api", data=request).json()


def usage(pid: int) -> tuple[float, float]:
    """A process's resident memory in MB, and its CPU time."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks = int(fields[11]) + int(fields[12])
    return int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6, ticks / os.sysconf("SC_CLK_TCK")


def heap(page: Page) -> float:
    """In MB, after a collection."""
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    used = session.send("Runtime.getHeapUsage")["usedSize"]
    session.detach()
    return used / 1e6


def measure(pages: list[Page], pid: int, duration: float) -> None:
    first, waits, delays = pages[0], random.Random(0), []
    assert ask(first, {"advance": "20 ms", "running": True})["running"]
    began, (_, spent) = time.perf_counter(), usage(pid)
    start = ask(first, {})["time"]
    print("| Clock, s | Simulated, s | Overruns | Server, MB | Each page's heap, MB |")
    print("|--:|--:|--:|--:|--:|")
    for report in range(REPORTS + 1):
        while len(delays) < report or time.perf_counter() - began < duration * report / REPORTS:
            time.sleep(waits.uniform(0.5, 1.5))
            asked = time.perf_counter()
            delays.append((first.evaluate(THROW), 1e3 * (time.perf_counter() - asked)))
            is_on = first.is_checked("[aria-label=flap_stuck]")
            assert ask(first, {"get": ["flap_stuck"]})["values"]["flap_stuck"] == is_on
        status, clock = ask(first, {"timing": True}), time.perf_counter() - began
        assert status["running"], status["failure"]
        cells = [f"{clock:.1f}", f"{status['time'] - start:.1f}", status["overruns"]]
        cells += [f"{usage(pid)[0]:.1f}", ", ".join(f"{heap(page):.1f}" for page in pages)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    for page in pages:
        shown = float(page.inner_text("#time").split()[0])
        assert shown > status["time"] - 2, "A page has fallen behind."
    timing = status["timing"]
    print(f"\nPace: {(status['time'] - start) / clock:.4f} of real time")
    print(f"Overruns: {status['overruns']} in {timing['steps']} steps of 20 ms")
    print(f"Server: {100 * (usage(pid)[1] - spent) / clock:.0f} % of a core")
    late = [1e3 * timing[key] for key in ("median", "p99", "worst")]
    print(
        "Jitter (a step begins late by), ms: median {:.1f}, 99 % {:.1f}, worst {:.1f}".format(*late)
    )
    labels = ("from the click", "from outside the browser, with its wait for the page")
    for label, found in zip(labels, np.array(delays).T, strict=True):
        median, p99, worst = np.percentile(found, [50, 99, 100])
        print(
            f"Switch to model, {label}, ms: median {median:.0f}, 99 % {p99:.0f}, "
            f"worst {worst:.0f}, of {len(found)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=600, help="in seconds")
    duration = parser.parse_args().duration
    command = [sys.executable, "-m", "ramair.cli", "serve", "bleed-air"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            address, pages = server.stdout.readline().strip(), []
            with sync_playwright() as driver:
                for width, height in SCREENS:
                    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
                    pages.append(browser.new_page(viewport={"width": width, "height": height}))
                    pages[-1].goto(address)
                pages[-1].wait_for_selector("#drawing text")
                measure(pages, server.pid, duration)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()

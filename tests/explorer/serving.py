"""Start the explorer and a headless browser, for its tests and its benchmark."""

import base64
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np

# Rosenzweig and MacArthur's model. The predator needs N = 2, so it persists from K = 2, and cycles from K = 5.
MODEL = """
title = "Prey <img src=x onerror=alert(1)> & predator"
until = 100
[parameters]
K = { value = 3.0, range = [0.5, 10], unit = "<b>mg</b>", doc = "<script>alert(2)</script>" }
r = 1.0
[states]
N = { value = 1.0, unit = "<a href='x'>g</a>", doc = "<i>prey</i>" }
P = { value = 0.5, unit = "<a href='x'>g</a>" }
[rates]
N = "r*N*(1 - N/K) - N*P/(1 + N)"
P = "0.6*N*P/(1 + N) - 0.4*P"
"""
_QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
_QUIET += ["--disable-component-update", "--disable-sync"]


@contextmanager
def served(*arguments, cwd=None):
    """Run `ecotone explore` on a free port. Yield its address and its process."""
    command = [sys.executable, "-m", "ecotone", "explore", *arguments, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0], process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            finally:
                process.kill()


def find_browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("ECOTONE_TEST_BROWSER") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:  # which turns the sandbox off by itself
        browser = driver.chromium.launch(executable_path=find_browser(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def unpacked(array):
    """Read a typed array of a figure."""
    values = np.frombuffer(base64.b64decode(array["bdata"]), "<" + array["dtype"])
    return values.reshape([int(each) for each in array.get("shape", "-1").split(",")])

"""Start the explorer and a headless browser, for its tests and its benchmark."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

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

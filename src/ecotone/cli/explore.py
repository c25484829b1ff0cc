"""The command `explore`."""

import os
import sys
import threading
import webbrowser
from argparse import Namespace
from contextlib import suppress

from ecotone.api.loading import catalogued, load
from ecotone.explorer.server import Explorer, listen
from ecotone.explorer.watching import OwnFile


def explore(given: Namespace) -> None:
    entry = catalogued(given.explored)
    own = None if entry or given.explored is None else OwnFile(given.explored)
    if own and not os.path.isfile(own.path):  # noqa: PTH113 - this one never raises
        load(own.source)  # it says what is wrong. A mistake inside a file is shown in the page.
    with listen(given.port) as listener:
        explorer = Explorer(listener, own, entry.name if entry else "")
        print(f"The explorer is at {explorer.address}\nPress Ctrl+C to stop it.", flush=True)
        if not given.no_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=(explorer.address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            explorer.run()


def _has_screen() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))

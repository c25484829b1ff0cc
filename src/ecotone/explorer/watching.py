"""The one file that the explorer may read."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class OwnFile:
    """A model of the user's, as it was named on the command line."""

    source: str

    @property
    def path(self) -> Path:
        return Path(re.sub(r"(?i)(?<=\.py):\w+$", "", self.source))

    def stamp(self) -> str:
        """Return a text that changes whenever the file does."""
        try:
            status = self.path.stat()
        except (OSError, ValueError):
            return "missing"
        return f"{status.st_mtime_ns}-{status.st_size}-{status.st_ino}"

"""A user's file, together with what they said about how to read it."""

import os
from dataclasses import KW_ONLY, dataclass, replace


@dataclass(frozen=True)
class DataFile:
    """Goes wherever a path does. What an option leaves open is worked out from the file.

    `sheet` is a name, or a number from 1. `dates` is the order of day, month and year: "dmy", "mdy" or "ymd".
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    encoding: str | None = None
    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return os.fspath(self.path)


def data_file(path: str | os.PathLike[str], **options: str | int | None) -> DataFile:
    """Return a path as a DataFile, with those options that are given."""
    given: dict = {name: value for name, value in options.items() if value is not None}
    return replace(path, **given) if isinstance(path, DataFile) else DataFile(path, **given)

"""A folder in which long work keeps what it has done, so that it can go on after any crash.

Its file `journal` is a series of records: two lengths, a checksum, JSON and raw arrays. The first record says what the
work is. A record that is torn or damaged is dropped with all after it, and that work is done again. The operating
system holds the lock, so it ends with the process.
"""

import contextlib
import json
import math
import os
import struct
import sys
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from time import monotonic
from typing import Any, Self

import numpy as np

from ecotone.base.errors import ComputationError, InputError
from ecotone.base.text import printable

FORMAT = 1
_MARK = b"ecotone checkpoint\n"
_HEAD = struct.Struct("<QQI")
_SYNC_SECONDS = 10
Record = tuple[dict[str, Any], dict[str, np.ndarray]]


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Checkpoint:
    """Entering it takes the lock, and may be nested."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder, self.name, self._depth = Path(folder), printable(os.fspath(folder)), 0
        self.result = self.folder / "result.nc"  # where a result that is too large for memory is put together
        self._journal, self._synced, self.saved = self.folder / "journal", monotonic(), 0

    def __enter__(self) -> Self:
        if not self._depth:
            self._open()
        self._depth += 1
        return self

    def _open(self) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
            if any(
                each.name not in ("journal", self.result.name) and each.name[0] != "." for each in self.folder.iterdir()
            ):
                raise InputError(f"{self.name}: this folder holds other files, so it cannot be a checkpoint.")
            self._file = self._journal.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"{self.name}: cannot be used as a checkpoint: {error.strerror}.") from None
        try:
            self._file.seek(0)
            _lock(self._file.fileno())
            taken = not os.path.samestat(
                os.fstat(self._file.fileno()), self._journal.stat()
            )  # its holder just removed it
        except (BlockingIOError, PermissionError, FileNotFoundError):
            taken = True
        except OSError as error:
            self._file.close()
            raise InputError(f"{self.name}: its disk has no locks ({error.strerror}). Write to another one.") from None
        if taken or not _MARK.startswith(self._file.read(len(_MARK))):
            self._file.close()
            raise InputError(
                f"{self.name}: {'another process is working on it' if taken else 'this is not a checkpoint'}."
            )

    def __exit__(self, *exception: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._file.close()

    def remove(self) -> None:
        """Delete the checkpoint, which must be held."""
        if sys.platform == "win32":  # an open file cannot be deleted there
            self._file.close()
        with contextlib.suppress(OSError):
            self.result.unlink(missing_ok=True)
            self._journal.unlink()
            self.folder.rmdir()

    def records(self) -> Iterator[tuple[int, Record]]:
        """Yield the place and content of each sound record, and then cut off what follows them."""
        place = len(_MARK)
        while found := self._read(place):
            yield place, found[0]
            place = found[1]
        self._file.truncate(place if place > len(_MARK) else 0)

    def at(self, place: int) -> Record:
        if not (found := self._read(place)):
            raise ComputationError(f"{self.name}: it was changed while in use. Run this again.")
        return found[0]

    def _read(self, place: int) -> tuple[Record, int] | None:
        self._file.seek(place)
        if len(head := self._file.read(_HEAD.size)) < _HEAD.size:
            return None
        text, raw, checksum = _HEAD.unpack(head)
        if (end := place + _HEAD.size + text + raw) > os.fstat(self._file.fileno()).st_size:
            return None
        if zlib.crc32(body := self._file.read(text + raw)) != checksum or not text:
            return None
        try:
            outline, arrays, offset = json.loads(body[:text]), {}, text
            for name, (kind, shape) in outline.pop("arrays").items():
                arrays[name] = np.frombuffer(body, np.dtype(kind), math.prod(shape), offset).reshape(shape)
                offset += arrays[name].nbytes
        except (ValueError, TypeError, KeyError, AttributeError):
            return None
        return (outline, arrays), end

    def add(self, outline: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> int:
        """Append a record, and return its place."""
        shapes = {name: (each.dtype.str, each.shape) for name, each in arrays.items()}
        text, raw = (
            json.dumps({**outline, "arrays": shapes}).encode(),
            b"".join(each.tobytes() for each in arrays.values()),
        )
        place = self._file.seek(0, os.SEEK_END)
        rest = memoryview(_MARK * (not place) + _HEAD.pack(len(text), len(raw), zlib.crc32(text + raw)) + text + raw)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            if monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = monotonic()
        except OSError as error:
            raise ComputationError(f"{self.name}: cannot be written: {error.strerror}.") from None
        return place or len(_MARK)


def differences(before: Any, now: Any, name: str = "") -> Iterator[str]:
    """Word each way in which two recipes differ."""
    if isinstance(before, dict) and isinstance(now, dict):
        for key in dict.fromkeys([*before, *now]):
            yield from differences(before.get(key), now.get(key), f"{name} {key}".strip())
        if name.endswith("vary") and set(before) == set(now) and list(before) != list(now):
            yield f"{name} was in another order"
    elif before != now and not (before != before and now != now):
        old, new = (
            printable("not given" if each is None else json.dumps(each, ensure_ascii=False)) for each in (before, now)
        )
        yield f"{name} was {old}, and is now {new}" if max(len(old), len(new)) <= 60 else f"{name} has changed"

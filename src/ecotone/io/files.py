"""Read and write whole files safely."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecotone.base.errors import ComputationError, InputError
from ecotone.base.limits import Limit
from ecotone.base.text import printable


def read_bytes(path: Path, limit: Limit) -> bytes:
    name = printable(path)
    try:
        if not path.is_file():
            raise InputError(f"{name}: {'this is not a file' if path.exists() else 'there is no such file'}.")
        limit.check(path.stat().st_size, name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from None


def check_writable(path: Path, force: bool) -> None:
    """Refuse a path that `writing` would refuse, so that no work is done for nothing."""
    name = printable(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{name}: this is not a file. Give a file name.")
        if path.exists() and not force:
            raise InputError(f"{name}: the file exists. Use --force (force=True in Python) to replace it.")
        if not path.parent.is_dir():
            raise InputError(f"{name}: there is no folder {printable(path.parent)}.")
    except OSError as error:
        raise InputError(f"{name}: cannot be written: {error.strerror}.") from None
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{name}: the folder is read-only.")


@contextmanager
def writing(path: Path, force: bool) -> Iterator[Path]:
    """Yield a draft's path. Once the draft is complete it takes the name, so no file is ever half written."""
    check_writable(path, force)
    draft = path.with_name(f".ecotone-{secrets.token_hex(8)}{path.suffix}")
    try:
        yield draft
        check_writable(path, force)
        draft.replace(path)
    except OSError as error:
        raise ComputationError(f"{printable(path)}: cannot be written: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)

"""What the catalogue knows of a model without building it."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Entry:
    """A shipped model.

    `package` has `build(**values)`, which returns the model, and `studies.STUDIES`. `options` are the
    values that shape the model when it is loaded, and so cannot be swept or replaced later. `files` are
    the options that name a user's file or folder. Each has a flag on the command line. Only studies read
    those in `for_studies`.
    """

    name: str
    theme: str
    question: str
    package: str
    options: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    for_studies: tuple[str, ...] = ()
    plain: bool = False  # whether, with no option given, to load it with values is the same as to replace them

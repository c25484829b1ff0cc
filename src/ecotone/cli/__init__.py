"""The command line: a thin shell over the public functions."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import Any

from ecotone.base.errors import ComputationError, EcotoneWarning, InputError
from ecotone.base.text import printable
from ecotone.cli.parser import CommandLine


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, or 2 for bad input, or 1 for a computation that failed."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        given = CommandLine().parse(list(sys.argv[1:] if arguments is None else arguments))
        module, function = given.run.split(":")
        with warnings.catch_warnings(), ExitStack() as stack:
            _print_notices()
            if getattr(given, "scheduler", None):
                from ecotone.analysis.workers import cluster

                if given.workers is not None:
                    raise InputError("Give either --workers or --scheduler: a cluster has its own workers.")
                given.workers = stack.enter_context(cluster(given.scheduler))
            getattr(import_module(f"ecotone.cli.{module}"), function)(given)
        sys.stdout.flush()
    except (InputError, ComputationError) as error:
        print("error:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("error: there is not enough memory. Make fewer runs, or keep fewer outputs.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\ninterrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _print_notices() -> None:
    said: set[str] = set()

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            print("note:", printable(message), file=sys.stderr)

    warnings.simplefilter("always", EcotoneWarning)
    warnings.simplefilter("ignore", FutureWarning)  # one library warning another is no note for the user
    warnings.showwarning = show

"""The commands that make many runs, and keep them in a checkpoint beside their output: `sweep` and `sensitivity`."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ecotone.base.errors import ComputationError
from ecotone.base.text import counted, printable
from ecotone.cli.inputs import chosen_model, pairs, reading, varied
from ecotone.cli.outputs import print_result, targets, write
from ecotone.cli.verbs import RUN, check_some_ran, deliver, drawing, picked
from ecotone.io.checkpoints import Checkpoint
from ecotone.io.files import writing


def _resumable(compute: Callable[[Checkpoint | None], Any], paths: Sequence[Path], given: Namespace) -> None:
    if not paths:
        deliver(compute(None), paths, given)
        return
    with Checkpoint(paths[0].with_name(f"{paths[0].name}.checkpoint")) as checkpoint:
        try:
            targets(given)  # another process may have finished meanwhile
            result = compute(checkpoint)
            _write(result, paths, checkpoint, given)
        except (Exception, KeyboardInterrupt) as error:
            if not checkpoint.saved:
                checkpoint.remove()
            elif isinstance(error, ComputationError | KeyboardInterrupt):
                saved = f"{checkpoint.name} holds {counted(checkpoint.saved, 'run')}"
                print(f"note: {saved}. The same command goes on from there.", file=sys.stderr)
            raise
        try:
            print_result(result, given)
            check_some_ran(result)
        finally:
            result.close()
            checkpoint.remove()


def _write(result: Any, paths: Sequence[Path], checkpoint: Checkpoint, given: Namespace) -> None:
    """Write every file or none, so that the same command can be given again."""
    linked = [path for path in paths if path.suffix.lower() == ".nc" and result.encoding.get("lazy")]
    new = [each for path in paths for each in (path, path.with_suffix(".recipe.json")) if not each.exists()]
    try:
        write(result, [path for path in paths if path not in linked], given, **drawing(result, given))
        for path in linked:
            with writing(path, given.force) as draft:
                _link(checkpoint.result, draft)
            print(f"Wrote {printable(path)}", file=sys.stderr)
    except BaseException:
        for path in new:
            path.unlink(missing_ok=True)
        raise


def _link(source: Path, target: Path) -> None:
    import shutil

    try:
        target.hardlink_to(source)
    except OSError:  # another disk, or one without links
        shutil.copyfile(source, target)


def sweep(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.design import read_cases
    from ecotone.analysis.sweep import sweep

    design: dict[str, Any] = {
        "vary": varied(given),
        "draw": pairs("--draw", given.draw),
        "cases": read_cases(model, given.cases, **reading(given)) if given.cases else None,
        **picked(given, f"replicates tail whole_cycles workers {RUN}"),
    }
    _resumable(lambda checkpoint: sweep(model, **design, checkpoint=checkpoint, progress=True), paths, given)


def sensitivity(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.sensitivity import sensitivity

    vary, options = varied(given), picked(given, f"method stat sample_size tail replicates level workers {RUN}")
    _resumable(
        lambda checkpoint: sensitivity(model, vary, **options, checkpoint=checkpoint, progress=True), paths, given
    )

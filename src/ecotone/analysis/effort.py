"""How much work a search takes on by default, and how long that may last."""

import sys
import time

from ecotone.analysis.options import width_of
from ecotone.base.progress import Meter, Progress
from ecotone.model.base import Model
from ecotone.model.capabilities import Individuals

_MANY_STATES = 1_000
_WORTH_SAYING, _WATCHED = 60, 3  # seconds


def is_costly(model: Model) -> bool:
    """Tell whether a model gets smaller defaults. Its kind decides, never a clock, so that results can be repeated."""
    noisy_field = model.random and (model.grid is not None or width_of(model, model.states) >= _MANY_STATES)
    return noisy_field or model.costly or (model.random and isinstance(model, Individuals))


def runs_alone(model: Model) -> bool:
    """Tell whether a model's runs gain nothing from sharing a batch."""
    return model.costly or isinstance(model, Individuals)


def is_forecast(progress: Progress) -> bool:
    """Tell whether to say that work will be long. Unlike a count, that one line suits a log or a notebook too."""
    return sys.stderr is not None and (progress is None or progress is True)


def forecast(runs: int, seconds: float, advice: str = "") -> None:
    """Say on standard error how long some runs will take, if that is long."""
    if seconds > _WORTH_SAYING:
        length = f"{seconds / 3600:,.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} min"
        print(f"Expect roughly {length} for {runs:,} runs. {advice}".rstrip(), file=sys.stderr, flush=True)


class ForecastingMeter(Meter):
    """Says once, from the pace of the first runs after any compilation, how long the rest will take."""

    def __init__(self, total: int, progress: Progress) -> None:
        super().__init__(total, progress)
        self._owed, self._first = is_forecast(progress), (0.0, 0)

    def add(self, count: int) -> None:
        super().add(count)
        with self._lock:
            now, (then, before) = time.monotonic(), self._first
            if count and not before:
                self._first = now, self.done
            elif count and self._owed and now > then + _WATCHED:
                self._owed, left = False, self.total - self.done
                forecast(left, left * (now - then) / (self.done - before))

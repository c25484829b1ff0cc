"""One estimate for each group of a sample, and a test of whether the groups differ."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from ecotone.base.text import quoted
from ecotone.fisheries.records import Found
from ecotone.fisheries.samples import Sample


def compare(sample: Sample, fit: Callable[[Sample], Found], *, test: bool) -> Found:
    """Fit each group. Parameters are named as L_inf[F], and `group_of` and `curve_group` say whose points are whose."""
    parts = {}
    for code in np.unique(sample["group"]):
        label = sample.labels["group"][int(code)]
        name = f"{sample.headings['group']} {quoted(label)}"
        rows = replace(sample.take(sample["group"] == code), source=f"{sample.source} ({name})", notes=[])
        parts[label] = fit(rows)
        sample.notes.extend(note if note.startswith(rows.source) else f"For {name}: {note}" for note in rows.notes)
    sample.need(2, len(parts), f"groups in the column {quoted(sample.headings['group'])}")
    joined = Found({}, {"n": sum(part.statistics["n"] for part in parts.values())}, {"group": ("group", list(parts))})
    first = next(iter(parts.values()))
    for name in dict.fromkeys(name for part in parts.values() for name in part.parameters):
        having = {label: part for label, part in parts.items() if name in part.parameters}
        joined.parameters |= {f"{name}[{label}]": part.parameters[name] for label, part in having.items()}
    for name in first.statistics:
        joined.arrays[f"group_{name}"] = "group", [part.statistics.get(name, math.nan) for part in parts.values()]
    for name, (dimension, _, *attributes) in first.arrays.items():
        joined.arrays[name] = dimension, np.concatenate([part.arrays[name][1] for part in parts.values()]), *attributes
    for name, like in (("group_of", "x"), ("curve_group", "curve_x")):
        sizes = [len(part.arrays[like][1]) for part in parts.values()]
        joined.arrays[name] = first.arrays[like][0], np.repeat(np.arange(len(parts)), sizes)
    joined.findings = [f"{label}: {finding}" for label, part in parts.items() for finding in part.findings]
    if test:
        _test(joined, fit(replace(sample, notes=[], dropped=[])), list(parts.values()))
    return joined


def _test(joined: Found, pooled: Found, parts: list[Found]) -> None:
    """Set one curve for all against a curve for each, by sums of squares or by deviance."""
    measure = "rss" if "rss" in pooled.statistics else "deviance"
    misfit, df = (sum(part.statistics[name] for part in parts) for name in (measure, "df"))
    gain, extra = max(pooled.statistics[measure] - misfit, 0), pooled.statistics["df"] - df
    if not misfit > 0:
        return
    p = float(fdtrc(extra, df, gain / extra / (misfit / df)) if measure == "rss" else chdtrc(extra, gain))
    joined.statistics["groups_differ_p"] = p
    verdict = "The groups differ" if p < 0.05 else "The groups do not clearly differ"
    kind = "F test" if measure == "rss" else "likelihood-ratio test"
    joined.findings.append(f"{verdict}: the {kind} against one curve for all gives p = {p:.3g}.")

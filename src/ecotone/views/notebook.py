"""How results look in a notebook: the account that a command prints, above xarray's own view."""

import sys
from html import escape
from typing import Any

_MOST_ROWS, _MOST_CHARACTERS, _MOST_VALUES = 20, 100, 2_000_000


def register() -> None:
    """Take over the display of Datasets in a running IPython. Those that are no results look as before."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if formatter := shell and shell.display_formatter.formatters.get("text/html"):
        formatter.for_type_by_name("xarray.core.dataset", "Dataset", as_html)


def as_html(result: Any) -> str:
    if "ecotone_kind" not in result.attrs:
        return str(result._repr_html_())
    long = {key: text for key, text in result.attrs.items() if isinstance(text, str) and len(text) > _MOST_CHARACTERS}
    brief = result.assign_attrs({key: f"{text[:_MOST_CHARACTERS]}..." for key, text in long.items() if key != "notes"})
    return _account(result) + brief._repr_html_()


def _account(result: Any) -> str:
    from ecotone.views.kinds import view_of
    from ecotone.views.numbers import shown

    if sum(each.size for each in result.variables.values()) > _MOST_VALUES:
        return ""
    try:
        view = view_of(result)
        table, findings = view.table(result), view.findings(result)
    except Exception:  # the user has cut or reshaped it
        return ""
    rows = table.map(shown).to_html(index=False, max_rows=_MOST_ROWS, border=0) if len(table) else ""
    lines = "".join(f"<p>{escape(each)}</p>" for each in findings)
    title = escape(str(result.attrs.get("title", "")))
    # The classes keep MathJax from reading the user's dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{title}</b>{rows}{lines}</div>'

import sys
from types import SimpleNamespace

import xarray as xr

import ecotone as eco
from ecotone.views import notebook

MODEL = eco.equations(title="<script>x</script>", parameters={"K": 7}, states={"N": 1}, rates={"N": "N*(1 - N/K)"})


def test_a_result_shows_its_account_and_not_its_whole_recipe():
    found = eco.equilibria(MODEL)
    page = notebook.as_html(found)
    assert "<td>stable node</td>" in page and "<td>7</td>" in page
    assert "<script>" not in page + MODEL._repr_html_()
    assert "numba" in found.attrs["recipe"] and "numba" not in page


def test_a_cut_result_and_other_datasets_show_as_xarray_has_them():
    assert "xarray.Dataset" in notebook.as_html(eco.equilibria(MODEL)[["N"]].isel(equilibrium=0))
    assert "b" * 300 in notebook.as_html(xr.Dataset(attrs={"a": "b" * 300}))


def test_the_display_is_registered_for_the_class_of_results(monkeypatch):
    seen = []
    formatters = {"text/html": SimpleNamespace(for_type_by_name=lambda *given: seen.append(given))}
    shell = SimpleNamespace(display_formatter=SimpleNamespace(formatters=formatters))
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    notebook.register()
    assert seen == [(xr.Dataset.__module__, "Dataset", notebook.as_html)]

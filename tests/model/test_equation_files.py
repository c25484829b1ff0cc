import pickle

import numpy as np
import pytest

import ecotone as eco

FIXED = np.empty((1, 0))  # no input varies

FILE = """title = "Prédateur"
[parameters]
r = 1.0
K = { value = 3.0, unit = "mg/L", range = [0.5, 10], min = 0, aliases = ["capacity"] }
half = "K/2"
[states]
N = "half"
P = 0.5
[define]
eaten = "intake*P"
intake = "N/(1 + N)"
[rates]
P = "0.6*eaten - 0.4*P"
N = "r*N*(1 - N/K) - eaten"
"""


@pytest.fixture
def load(tmp_path):
    def load(text=FILE, encoding="utf-8", **values):
        (tmp_path / "m.toml").write_bytes(text.encode(encoding))
        return eco.load(tmp_path / "m.toml", **values)

    return load


def test_rates_are_matched_by_name(load):
    model = load()
    residual = model.steady_problem().residual(np.array([[2.0, 3.0]]), FIXED)
    assert residual[0] == pytest.approx([2 / 3 - 2, 1.2 - 1.2])


def test_formula_defaults_follow_until_they_are_set(load):
    assert load(K=8).values["N"] == 4
    assert load(capacity=8, half=1).values["N"] == 1
    assert load(N=7).replace(K=2).values == {"r": 1, "K": 2, "half": 1, "N": 7, "P": 0.5}


def test_a_model_is_a_value(load):
    model = load()
    assert model.replace(r=2).values["r"] == 2
    assert model.values["r"] == 1
    with pytest.raises(AttributeError, match="replace"):
        model.r = 2
    copy = pickle.loads(pickle.dumps(model.replace(r=2)))
    assert eco.simulate(copy, 5).identical(eco.simulate(model.replace(r=2), 5))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"k": 1}, "no parameter or state 'k'. Did you mean 'K'"),
        ({"K": -1}, "K must be at least 0, not -1"),
        ({"K": "many"}, "K must be a number"),
        ({"K": None}, "K must be a number"),
        ({"K": np.nan}, "finite"),
        ({"K": [1, 2]}, "one value"),
        ({"K": 1, "capacity": 2}, "given twice"),
        ({"intake": 1}, "cannot be set"),
        ({"K[a]": 1}, "single value"),
    ],
)
def test_bad_values(load, values, message):
    with pytest.raises(eco.InputError, match=message):
        load(**values)


def test_a_value_outside_the_usual_range_gets_a_notice(load):
    with pytest.warns(eco.EcotoneWarning, match="K = 20 is outside"):
        assert load(K=20).values["K"] == 20


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
def test_files_as_people_save_them(load, encoding, newline):
    assert load(FILE.replace("\n", newline), encoding).recipe() == load().recipe()


def test_greek_keys_need_no_quotes(load):
    text = 'title = "a, μ = 1"\n[parameters]\nμ = 2\n[states]\nx = 1\n[rates]\nx = "-μ*x"\n'
    model = load(text + "[[events]]\nat = 1\nset = {μ = 0}")
    assert model.about.title == "a, μ = 1"
    assert eco.simulate(model, 3).x[-1] == pytest.approx(np.exp(-2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("- eaten", "- eatn", r"line 14, \[rates\] N, character 17: unknown name 'eatn'. Did you mean 'eaten'"),
        (
            '"N/(1 + N)"',
            '"eaten"',
            r"line 1[01], \[define\] .*cycle (eaten -> intake -> eaten|intake -> eaten -> intake)",
        ),
        ('"K/2"', '"half"', r"line 5, \[parameters\] half: .*itself"),
        ('"K/2"', '"P"', "line 5.*computed before the run"),
        ('"K/2"', '"1/(K - 3)"', "line 5.*finite"),
        ('P = "0.6*eaten - 0.4*P"', "", "no equation for P"),
        ('P = "0.6', 'Q = "0.6', r"line 13, \[rates\] Q: 'Q' is not under \[states\]"),
        ("[rates]", "[rate]", "unknown key 'rate'. Did you mean 'rates'"),
        ("unit =", "units =", r"line 4, \[parameters\] K: unknown key 'units'"),
        ("r = 1.0", "r = 1,5", "line 3.*decimals with a point"),
        ("r = 1.0", "r = .5", "line 3.*both sides"),
        ("r = 1.0", "r = true", "line 3.*finite number"),
        ("r = 1.0", "r = nan", "line 3.*finite number"),
        ("r = 1.0", "r = 1\nr = 2", "line 4.*twice"),
        ("r = 1.0", "r = 1\nP = 2", "declared twice"),
        ("r = 1.0", "r = 1\nt = 2", "t is time"),
        ("r = 1.0", 'r = 1\n"a b" = 2', "not a name"),
        ('"intake*P"', "intake*P", "line 10.*in quotes"),
        ('"intake*P"', "\u201cintake*P\u201d", "line 10.*straight quotes"),
        ("[0.5, 10]", "[10, 0.5]", "low below high"),
        ("value = 3.0", "value = -3.0", "line 4.*at least 0"),
        ("[rates]", '[next]\nN = "N"\n[rates]', "not both"),
        ("[rates]", "[extinction]\nM = 0\n[rates]", r"\[extinction\] M"),
        ("[rates]", "[events]\nat = 1\n[rates]", "double brackets"),
        ("[rates]", "[[events]]\nat = 1\n[rates]", r"line 12, \[\[events\]\] number 1: an event needs either set"),
        ("[rates]", '[[events]]\nwhen = "N"\nset = {N = 1}\n[rates]', "must be a comparison"),
        ("[rates]", "[[events]]\nat = 1\nset = {n = 1}\n[rates]", "Did you mean 'N'"),
        ("[rates]", "[[events]]\nevery = 0\nset = {N = 1}\n[rates]", "every must be above 0"),
        ("[rates]", '[[events]]\nat = "N"\nset = {N = 1}\n[rates]', "before the run"),
        ("title", "format = 99\ntitle", "Upgrade"),
    ],
)
def test_errors_name_file_key_and_place(load, old, new, message):
    with pytest.raises(eco.InputError, match=f"m.toml.*{message}"):
        load(FILE.replace(old, new))


def test_limits_are_refused(load):
    with pytest.raises(eco.InputError, match="bytes in an equation file"):
        load("#" * 2_000_001)
    states = {f"x{i}": 1 for i in range(2001)}
    with pytest.raises(eco.InputError, match="2,000 states"):
        eco.equations(states=states, rates=states)


def test_nested_definitions_do_not_explode():
    define = {"d0": "x"} | {f"d{i}": f"(d{i - 1} + d{i - 1})/2" for i in range(1, 300)}
    model = eco.equations(states={"x": 1}, define=define, rates={"x": "-d299"})
    assert model.steady_problem().jacobian(np.ones((1, 1)), FIXED)[0, 0, 0] == -1


def test_choices():
    form = {"value": "slow", "choices": ["slow", ["fast", "quick"]]}
    model = eco.equations(parameters={"form": form}, states={"x": 0}, rates={"x": "where(form == 'fast', 2, 1)"})
    grid = eco.sweep(model, {"form": ["slow", "Quick"]}, until=1)
    assert grid.x.sel(stat="final", form="fast") == pytest.approx(2)
    assert grid.x.sel(stat="final", form="slow") == pytest.approx(1)
    with pytest.raises(eco.InputError, match="Did you mean 'fast'"):
        model.replace(form="fat")
    with pytest.raises(eco.InputError, match="no choice of form 'medium'"):
        eco.equations(parameters={"form": form}, states={"x": 0}, rates={"x": "form == 'medium'"})


def test_steady_spectrum_of_a_flow_and_of_a_map():
    flow = eco.equations(states={"x": 1, "v": 0}, rates={"x": "v", "v": "-x - v"})
    assert np.sort_complex(flow.steady_problem().spectrum(np.zeros(2), FIXED[0])) == pytest.approx(
        [-0.5 - 0.75**0.5 * 1j, -0.5 + 0.75**0.5 * 1j]
    )
    ricker = eco.equations(states={"x": 1}, next={"x": "x*exp(2.5*(1 - x))"})
    assert ricker.steady_problem().residual(np.ones((1, 1)), FIXED) == 0
    assert ricker.steady_problem().spectrum(np.ones(1), FIXED[0])[0] == pytest.approx(np.log(1.5) + np.pi * 1j)
    with pytest.raises(eco.InputError, match="depend on time"):
        eco.equations(states={"x": 1}, rates={"x": "sin(t)"}).steady_problem()


def test_a_verb_says_what_a_model_lacks():
    inert = eco.Model(eco.load("fished-chain").about, [], [eco.State("x", 1)], [])
    with pytest.raises(eco.InputError, match="cannot be run over time"):
        eco.simulate(inert)


def test_a_file_pasted_from_a_page_is_read(tmp_path):
    pasted = "```toml\n" + FILE.replace(" = ", "\u00a0=\u00a0").replace("Prédateur", "Le\u00a0loup") + "```\n"
    (path := tmp_path / "pasted.toml").write_text(pasted, encoding="utf-8")
    model = eco.load(path)
    assert (model.about.title, model.values["N"]) == ("Le\u00a0loup", 1.5)
    path.write_text(pasted.replace('"K/2"', '"k/2"'), encoding="utf-8")
    with pytest.raises(eco.InputError, match="line 6"):
        eco.load(path)


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        ('[rates]\nN = "N - N²"', r"power with \^"),
        ('[rates]\nN = "np.exp(N)"', "name alone"),
        ('[rates]\nN = "sin(time)"', "Time is t"),
        ('[rates]\nN = "N + rnorm(1)"', r"under \[noise\]"),
        ('[rates]\nN = "dN/dt = N"', "right-hand side alone"),
        ('[next]\nN = "2*N[t]"', "present value"),
        ('[next]\nN = "2*N_t"', "present value"),
        ('[rates]\ndN/dt = "N"', "bare name"),
        ('[next]\nN(t+1) = "N"', "bare name"),
        ('[equations]\nN = "N"', r"go under \[rates\]"),
        ("[parameters]\nr <- 1", "name = value"),
        ("[parameters]\nr = 1; K = 2", "own line"),
        ('[rates]\nN = "N"\nuntil = 5', "top of the file"),
    ],
)
def test_habits_of_other_notations_get_the_right_advice(lines, advice, tmp_path):
    (path := tmp_path / "habit.toml").write_text(f"[states]\nN = 1\n{lines}\n", encoding="utf-8")
    with pytest.raises(eco.InputError, match=advice):
        eco.load(path)


def test_a_length_of_run_among_the_parameters_is_pointed_out(tmp_path):
    (path := tmp_path / "late.toml").write_text(FILE.replace("r = 1.0", "r = 1.0\nuntil = 5"), encoding="utf-8")
    with pytest.warns(eco.EcotoneWarning, match=r"line 4, \[parameters\] until: no equation uses it"):
        eco.load(path)


def test_what_a_model_shows_first_survives_a_rerun():
    tables = {"states": {"N": 1}, "define": {"twice": "2*N"}, "rates": {"N": "-N"}}
    again = eco.rerun(eco.simulate(eco.equations(shown=["twice"], **tables), 1))
    assert again.attrs["shown"] == '["twice"]'
    with pytest.raises(eco.InputError, match="shown: there is no state or output 'twise'. Did you mean 'twice'"):
        eco.equations(shown=["twise"], **tables)

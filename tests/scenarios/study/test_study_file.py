import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import pytest

from rescheduler import Costs, InputError, Rules, Settings
from scenarios import BUILT_IN_STUDIES, Discrete, Lognormal, TwoPoint, load_study
from scenarios.study import reader
from tests.scenarios.toy import toy_day, toy_study

STUDY = """\
day = "toy"
policies = ["es", "wqr", "sqr"]
replications = 4
seed = 1

[[disruptions]]
between = ["c", "d"]
starts = "09:00"
optimistic = 120
pessimistic = 180
notice = 30
duration = { kind = "two-point", p_long = 0.5 }
"""
DURATION = '{ kind = "two-point", p_long = 0.5 }'


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads the toy study with one piece of its text replaced."""
    real = reader.staffed_day
    monkeypatch.setattr(reader, "staffed_day", lambda *a: toy_day() if "toy" in a else real(*a))

    def load(old="", new="", more="", encoding="utf-8"):
        assert old in STUDY
        path = tmp_path / "toy.toml"
        path.write_bytes((STUDY.replace(old, new) + more).encode(encoding))
        return load_study(path)

    return load


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"encoding": "utf-16"},
        {"encoding": "utf-8-sig"},
        {"old": "\n", "new": "\r\n"},
        {"old": "seed = 1", "new": "format = 1"},
        {"old": "notice = 30"},
        {"old": 'policies = ["es", "wqr", "sqr"]'},
        {"old": '"09:00"', "new": '"9:00"'},
        {"old": '"09:00"', "new": "09:00:00"},
        {"old": '["c", "d"]', "new": '[["c", "d"]]'},
        {"old": '["c", "d"]', "new": '[" coldbrook", "D"]'},
        {"old": "[[disruptions]]", "new": "[disruptions]"},
    ],
)
def test_spellings_of_one_study(load, variant):
    assert load(**variant) == toy_study()


def test_several_sections_and_a_share(load):
    (disruption,) = load('["c", "d"]', '[["M", "N"], ["Eastgate", "b"]]', "share = 0.5").disruptions
    assert (disruption.sections, disruption.share) == ((("M", "N"), ("E", "b")), 0.5)
    assert disruption.known_at == 10 * 60 + 30


def test_kinds_of_duration(load):
    discrete = '{ kind = "discrete", minutes = [60, 200], probabilities = [0.75, 0.25] }'
    lognormal = '{ kind = "lognormal", median = 190, sigma = 0.25 }'
    assert load(DURATION, discrete).disruptions[0].duration == Discrete((60, 200), (0.75, 0.25))
    assert load(DURATION, lognormal).disruptions[0].duration == Lognormal(190, 0.25)


def test_policies_with_settings_of_their_own(load):
    listed = """["es", { name = "dispatcher", method = "manual" }, { policy = "wqr", s = 2, r = 1 },
        { time_limit = false, pricing = "labels" }]"""
    solver = '[solver]\npricing = "ortools"\ntime_limit = 9\n'
    study = load('["es", "wqr", "sqr"]', listed, solver)
    names = ("es", "dispatcher", "wqr-r=1-s=2", "es-labels-no-time_limit")
    assert study.policy_names == names
    assert [(one.policy, one.solver(study.solver)) for one in study.policies[1:]] == [
        ("es", Settings(method="manual", pricing="ortools", time_limit=9)),
        ("wqr", Settings(r=1, s=2, pricing="ortools", time_limit=9)),
        ("es", Settings()),
    ]
    stored = json.loads(json.dumps(study.settings()["policies"]))
    assert replace(study, policies=stored) == study


def test_policies_as_tables(load):
    tables = '[[policies]]\npolicy = "wqr"\n[[policies]]\nmethod = "manual"\n'
    study = load('policies = ["es", "wqr", "sqr"]', "", tables)
    assert study.policy_names == ("wqr", "es-manual")


@pytest.mark.parametrize(
    ("entry", "solver", "words"),
    [
        ('{ name = "es", r = 1 }', "", r"policies\[1\]: 'es' is listed twice; give each"),
        ("{ r = 1 }, { r = 1 }", "", r"policies\[2\]: 'es-r=1' is listed twice$"),
        ('{ metod = "full" }', "", r"policies\[1\]: unknown key 'metod'; did you mean 'method'"),
        ('{ method = "manuel" }', "", r"policies\[1\].method: .*did you mean 'manual'"),
        ('{ policy = "wrq" }', "", r"policies\[1\].policy: unknown policy"),
        ('{ name = "" }', "", r"policies\[1\].name: "),
        ('{ name = "sqr" }', "", r"policies\[1\].name: 'sqr' would run the policy es"),
        ('"manual"', "", r'policies\[1\]: .*write { method = "manual" }'),
        ("[1]", "", r"policies\[1\]: expected a name, or a table"),
        ('{ core = "large" }', 'method = "manual"', r"policies\[1\].core: .*\[solver\] sets meth"),
        (", ".join(f"{{ r = {r} }}" for r in range(40)), "", "41 are more than the limit of 40"),
    ],
)
def test_a_bad_policy_is_refused(load, entry, solver, words):
    with pytest.raises(InputError, match=words):
        load('"wqr", "sqr"', entry, f"[solver]\n{solver}")


def test_solver_rules_and_costs(load):
    study = load(more='[solver]\npricing = "ortools"\n[rules]\nmax_overtime = 0\n[costs]\ntaxi = 7')
    assert study.solver == Settings(pricing="ortools")
    assert (study.day.rules, study.day.costs) == (Rules(max_overtime=0), Costs(taxi=7))


def test_settings_tell_studies_apart_and_survive_json(load):
    studies = [
        load(),
        load("seed = 1", "seed = 2"),
        load("0.5", "0.4"),
        load('"d"', '"E"'),
        load(more="share = 0.1"),
        load(more="[costs]\ntaxi = 7"),
        load(more="[solver]\nr = 1"),
    ]
    assert len({json.dumps(study.settings()) for study in studies}) == len(studies)
    assert json.loads(json.dumps(studies[0].settings())) == studies[0].settings()
    assert pickle.loads(pickle.dumps(studies[0])) == studies[0]


FIRST = "disruptions[0]"


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ('"c"', '"Colbrook"', f"{FIRST}.between", "did you mean Coldbrook (c)?"),
        ('"c"', '"N"', f"{FIRST}.between", "no line joins Northend (N) and Dunwick (d)"),
        ('"c"', '"d"', f"{FIRST}.between", "two different stations"),
        ('["c", "d"]', '[["c", "d"], ["M", "zzz"]]', f"{FIRST}.between[1]", "unknown station"),
        ('["c", "d"]', '["b", "c", "d"]', f"{FIRST}.between", "expected two stations"),
        ('["c", "d"]', '"c-d"', f"{FIRST}.between", "expected two stations"),
        ("replications", "replicatons", "", "did you mean 'replications'?"),
        ("notice", "notise", FIRST, "did you mean 'notice'?"),
        ('"wqr"', '"wrq"', "policies[1]", "unknown policy 'wrq'"),
        ('"wqr"', '"es"', "policies[1]", "listed twice"),
        ('["es", "wqr", "sqr"]', "[]", "policies", "at least one"),
        ("= 180", "= 100", f"{FIRST}.pessimistic", "below the optimistic duration of 120"),
        ("= 120", "= 0", f"{FIRST}.optimistic", "from 1 to 2,880 minutes"),
        ("= 120", "= 120.5", f"{FIRST}.optimistic", "integer"),
        ("= 30", "= 121", f"{FIRST}.notice", "the optimistic duration"),
        ("notice = 30", "share = 50", f"{FIRST}.share", "between 0 and 1"),
        ("0.5", "1.5", f"{FIRST}.duration.p_long", "between 0 and 1, got 1.5"),
        ("0.5", "nan", f"{FIRST}.duration.p_long", "between 0 and 1"),
        ("0.5", "true", f"{FIRST}.duration.p_long", "expected a number"),
        ("p_long", "sigma", f"{FIRST}.duration", "unknown key 'sigma'"),
        ("two-point", "two point", f"{FIRST}.duration.kind", "did you mean 'two-point'?"),
        ('kind = "two-point", ', "", f"{FIRST}.duration.kind", "is missing"),
        ('starts = "09:00"', "", f"{FIRST}.starts", "is missing"),
        ('"09:00"', '"9 am"', f"{FIRST}.starts", "expected a time"),
        ('"09:00"', '"99:00"', f"{FIRST}.starts", "to 72:00"),
        ('"09:00"', "09:00", "line 8, column 11", "put a time in quotes"),
        ('"toy"', "\u201ctoy\u201d", "line 1, column 7", "straight quotes"),
        ('"toy"', '"netherland"', "day", "did you mean 'netherlands'?"),
        ("= 4", "= 0", "replications", "from 1 to 100,000"),
        ("= 4", "= 1_000_000_000", "replications", "from 1 to 100,000"),
        ("seed = 1", "seed = -1", "seed", "from 0"),
        ("seed = 1", "format = 2\nnovelty = 1", "format", "newer than"),
        ("seed = 1", 'solver = { pricing = "label" }', "solver.pricing", "did you mean 'labels'?"),
        ("seed = 1", "costs = { taxi = -1 }", "costs.taxi", "greater than or equal to 0"),
        ("seed = 1", "rules = { min_break = 90 }", "rules", "planned duties of toy break"),
        pytest.param("seed = 1", "a = " + "[" * 5000, "", "nested too deeply", id="deep"),
        pytest.param("seed = 1", "#" * 2**20, "", "limit of 1 MiB", id="large"),
    ],
)
def test_bad_input_names_file_place_and_cause(load, old, new, place, cause):
    with pytest.raises(InputError) as caught:
        load(old, new)
    assert (Path(caught.value.file).name, caught.value.place) == ("toy.toml", place)
    assert cause in caught.value.cause


def test_several_disruptions_up_to_a_limit(load):
    table = STUDY[STUDY.index("[[") :]
    assert [one.starts for one in load(more=table.replace("09:", "10:")).disruptions] == [540, 600]
    with pytest.raises(InputError, match=r"disruptions\[1\].notice"):
        load(more=table.replace("30", "300"))
    with pytest.raises(InputError, match="21 are more than the limit of 20"):
        load(more=table * 20)


def test_a_name_is_a_file_first_but_never_a_folder(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("demo").mkdir()
    Path("beilen").write_text(STUDY)
    assert load_study("demo").day.name == "netherlands"
    assert load_study("beilen").day.name == "toy"
    with pytest.raises(InputError, match="did you mean 'zoetermeer'"):
        load_study("zoetermer")


BUILT_IN = {
    "ordinary-day": ((), 420, 0.0, Lognormal(90, 0.6)),
    "abcoude": ((("Ac", "Bkl"),), 660, 0, TwoPoint(120, 150, 0.5)),
    "beilen": ((("Hgv", "Bl"),), 430, 0, TwoPoint(180, 240, 0.5)),
    "beilen-evening": ((("Hgv", "Bl"),), 960, 0, TwoPoint(180, 240, 0.5)),
    "demo": ((("Ht", "Vg"), ("Ht", "Tb")), 480, 0, Lognormal(175, 0.25)),
    "den-bosch": ((("Ht", "Vg"), ("Ht", "Tb")), 480, 0, TwoPoint(180, 210, 0.5)),
    "network": ((), 420, 0, TwoPoint(120, 180, 0.5)),
    "zoetermeer": ((("Ztm", "Ztmo"),), 480, 0.5, TwoPoint(180, 240, 0.5)),
}


@pytest.mark.parametrize("name", sorted({*BUILT_IN, *BUILT_IN_STUDIES}))
def test_built_in_studies(name):
    study = load_study(name)
    (it,) = study.disruptions
    assert (it.sections, it.starts, it.share, it.duration) == BUILT_IN[name]
    policies = ("es", "wqr", "sqr", *["hedge"] * (name == "demo"))
    assert (study.name, study.policies, it.notice) == (name, policies, 30)
    assert study.replications >= 30 and (study.crew_plans, study.vary_ties) == (10, True)


def test_the_manuals_example_loads(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "reference" / "studies.md").read_text(
        encoding="utf-8"
    )
    path = tmp_path / "example.toml"
    *parts, listed, tables = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    plain = re.sub("policies = .*", "", "\n".join(parts))
    for text in (listed + plain, plain + tables):
        path.write_text(text, encoding="utf-8")
        assert "dispatcher" in load_study(path).policy_names
    path.write_text("\n".join(parts), encoding="utf-8")
    study = load_study(path)
    assert (study.disruptions[0].sections, study.day.costs.taxi) == ((("Hgv", "Bl"),), 500)

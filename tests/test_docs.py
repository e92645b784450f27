"""The manual's examples run, and the links, commands and names that it shows exist."""

import importlib
import inspect
import json
import re
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot
from typer.main import get_command

import scenarios
from railcrew.cli import app
from tests.scenarios.study.test_rules_and_costs import generated_day
from tests.scenarios.toy import toy_day, toy_study

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
COMMANDS = get_command(app).commands
STUDY = {
    "day": "netherlands",
    "disruptions": {
        "between": ["Hgv", "Bl"],
        "starts": "07:10",
        "optimistic": 180,
        "pessimistic": 240,
        "duration": {"kind": "two-point", "p_long": 0.4},
    },
}


def text(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    if page in NOTEBOOKS:
        cells = json.loads(text(page))["cells"]
        return "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    return FENCE.sub("", text(page))


def blocks(page, language):
    return [code for name, code in FENCE.findall(text(page)) if name == language]


def snippets(page):
    """Each line of a shell block, and each piece of code in a sentence."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return lines + re.findall(r"`([^`]+)`", prose(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def options(command):
    return {"--help", *(name for p in command.params for name in (*p.opts, *p.secondary_opts))}


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {as_toml(v)}' for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def each_page(language=None, but=()):
    pages = [p for p in PAGES if p.name not in but and (not language or blocks(p, language))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


# The tests of pages and of commands run these two examples, and check what they write.
@pytest.mark.slow
@each_page("python", but=["pages.md", "own-policy.md"])
def test_the_python_runs(page, monkeypatch, tmp_path):
    """For speed, the toy study stands in for each built-in one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    Path("tests").symlink_to(ROOT / "tests")
    Path("log.csv").write_text("".join(blocks(page, "csv")), encoding="utf-8")
    scenarios.write_day(toy_day(), "day")
    studies = dict.fromkeys(scenarios.BUILT_IN_STUDIES, toy_study())
    monkeypatch.setattr(scenarios, "load_study", studies.__getitem__)
    code = "\n".join(blocks(page, "python"))
    exec(compile(code, page.name, "exec"), {"__name__": "example"})
    pyplot.close("all")


@each_page("toml")
def test_the_toml_loads(page, tmp_path, monkeypatch):
    """A fragment is laid over a whole study, or over its disruption."""
    (tmp_path / "incidents.csv").write_text("minutes\n90\n200\n")
    (tmp_path / "log.csv").write_text("".join(blocks(page, "csv")), encoding="utf-8")
    for block in blocks(page, "toml"):
        if page.name == "day-folder.md":
            scenarios.write_day(toy_day(), tmp_path / "day")
            (tmp_path / "day" / "day.toml").write_text(block, encoding="utf-8")
            assert scenarios.read_day(tmp_path / "day").name == tomllib.loads(block)["name"]
            continue
        keys = tomllib.loads(block)
        if page.name == "comparing-plans.md":  # Planning the Dutch day again takes too long.
            for module in ("reader", "sweep"):
                monkeypatch.setattr(
                    f"scenarios.study.{module}.staffed_day", lambda *_: generated_day()
                )
            keys |= {"disruptions": [], "sickness": {"share": 0.05}}
        if keys.keys() <= STUDY["disruptions"].keys():
            keys = {"disruptions": STUDY["disruptions"] | keys}
        lines = (f"{key} = {as_toml(value)}\n" for key, value in (STUDY | keys).items())
        (tmp_path / "study.toml").write_text("".join(lines), encoding="utf-8")
        assert scenarios.load_study(tmp_path / "study.toml").points()


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    paths = [page.relative_to(ROOT).as_posix() for page in DOCS.rglob("*.md")]
    assert [path for path in paths if f"({path})" not in text(README)] == []


def test_the_readme_names_code_that_exists():
    places = re.findall(r"`(\w+)` in `([\w/]+\.py)`", text(README))
    assert places
    for name, path in places:
        assert re.search(rf"^(def|class) {name}\b", text(ROOT / path), re.MULTILINE), name


@each_page()
def test_the_commands_and_files_exist(page):
    targets = re.findall(r"^(\w+):", text(ROOT / "Makefile"), re.MULTILINE)
    for snippet in snippets(page):
        if match := re.match(r"railcrew\s+([a-z][\w-]*)(.*)", snippet, re.DOTALL):
            shown = re.findall(r"(?<=\s)--?[a-z][\w-]*", match[2])
            assert set(shown) <= options(COMMANDS[match[1]]), snippet
        if match := re.match(r"make (\w+)", snippet):
            assert match[1] in targets, snippet
        if match := re.match(r"python -m ([a-z_.]+)(\s|$)", snippet):
            assert (ROOT / f"{match[1].replace('.', '/')}.py").is_file(), snippet
        folders = "analysis|sim|scenarios|rescheduler|tests|benchmarks|notebooks"
        for path in re.findall(rf"(?<![\w/])(?:{folders})/[a-z\d_/.-]+", snippet):
            assert (ROOT / path).exists(), snippet


@each_page()
def test_the_options_in_sentences_exist(page):
    """Each belongs to a command, or to a module that the page runs. Dask has its own."""
    known = {"--host"}.union(*map(options, COMMANDS.values()))
    for module in re.findall(r"python -m ([a-z_.]+[a-z])\b(?!\.)", text(page)):
        source = text(ROOT / f"{module.replace('.', '/')}.py")
        known |= set(re.findall(r'"(--[\w-]+)"', source))
        known |= {"--" + name.replace("_", "-") for name in re.findall(r"(\w+): Annotated", source)}
    assert set(re.findall(r"`(--[a-z][\w-]*)", prose(page))) <= known


@pytest.mark.parametrize(
    "name", ["rescheduler", "scenarios", "scenarios.planning", "scenarios.tods", "sim", "analysis"]
)
def test_the_api_page_lists_the_public_names(name):
    package = importlib.import_module(name)
    section = prose(DOCS / "api.md").split(f"# `{name}`\n")[1].split("\n#")[0]
    assert set(package.__all__) <= set(re.findall(r"`(\w+)[`(]", section))
    first_cells = "".join(re.findall(r"^\| (.*?) \|", section, re.MULTILINE))
    for shown, arguments in re.findall(r"`(\w+)(?:\((.*?)\))?`", first_cells):
        assert shown in package.__all__
        if arguments:
            parameters = inspect.signature(getattr(package, shown)).parameters
            assert set(arguments.split(", ")) <= set(parameters), shown


def test_the_citation_has_this_version():
    version = tomllib.loads(text(ROOT / "pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in text(ROOT / "CITATION.cff")

"""``railcrew benchmark``."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

import rescheduler
from railcrew.options import Pricing, Selection, Threads, as_typed, claim
from railcrew.printing import note, record
from rescheduler import InputError, Problem, Settings, Solution, problem_text, warm_up
from rescheduler.common.errors import within
from rescheduler.common.names import known_policy
from rescheduler.common.storage import read_text
from rescheduler.common.values import relative_gap
from rescheduler.common.wording import counted

if TYPE_CHECKING:
    from scenarios.benchmark import Benchmark

_CASES = "Names with commas between, such as beilen,beilen-no-reserves. By default all."
_SOLUTIONS = "Solve nothing, and judge the files CASE.json or CASE.json.gz in this folder."
_EXPORT = "Solve nothing, and write each problem to this folder as CASE.problem.json."
_OUT = "Keep each schedule in this folder as CASE.json."
_TIME_LIMIT = "For each case, which then counts with its best schedule so far."
_TWO_STAGE = "Score the expected cost of both stages, with half the days long."
_POLICY = "es, wqr, sqr or hedge. By default es, and hedge with --two-stage."
_AS_SOLVE = "As for `railcrew solve`."
_FORMATS = (",.0f", ",.0f", ".2%", ",.0f", ".2%", ".2f")
_LEGEND = (
    "Above best is a share of the best known cost. Gap to bound is the share of the cost\n"
    "that lies above the stored lower bound, which holds for the whole problem."
)


class _Answer(NamedTuple):
    """A case's cost, or why it has none."""

    cost: float | None = None
    seconds: float | None = None
    remark: str = ""
    solution: Solution | None = None


class _Score(NamedTuple):
    """The figures in a case's row, under the names that ``--json`` gives them."""

    cost: float
    best_known: float
    above_best: float
    lower_bound: float | None
    gap_to_bound: float | None
    seconds: float | None


def benchmark(
    cases: Annotated[str | None, typer.Option(metavar="CASE,CASE", help=_CASES)] = None,
    solutions: Annotated[Path | None, typer.Option(metavar="DIR", help=_SOLUTIONS)] = None,
    export: Annotated[Path | None, typer.Option(metavar="DIR", help=_EXPORT)] = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="DIR", help=_OUT)] = None,
    method: Annotated[str, typer.Option(metavar="M", help=_AS_SOLVE)] = Settings.method,
    core: Annotated[str, typer.Option(metavar="SIZE", help=_AS_SOLVE)] = Settings.core,
    pricing: Pricing = Settings.pricing,
    selection: Selection = Settings.selection,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help=_TIME_LIMIT)] = None,
    threads: Threads = None,
    r: Annotated[int, typer.Option("-r", metavar="N", help=_AS_SOLVE)] = Settings.r,
    s: Annotated[int, typer.Option("-s", metavar="N", help=_AS_SOLVE)] = Settings.s,
    seed: Annotated[int, typer.Option(metavar="S", help=_AS_SOLVE)] = Settings.seed,
    two_stage: Annotated[bool, typer.Option("--two-stage", help=_TWO_STAGE)] = False,
    policy: Annotated[str | None, typer.Option(metavar="P", help=_POLICY)] = None,
) -> None:
    """Measure a method, or another solver's schedules, on the stored benchmark.

    Prints how far each cost under es lies above the best known cost and above the lower bound.
    With --two-stage it scores any policy's expected cost instead.
    The problems are generated. The exit status is 1 if a case has no legal schedule.
    """
    from scenarios.benchmark import Benchmark

    with as_typed():
        settings = Settings(
            method=method,
            core=core,
            pricing=pricing,
            time_limit=time_limit,
            threads=threads,
            r=r,
            s=s,
            seed=seed,
            selection=selection,
        )
    if solutions and export:
        raise InputError("cannot be combined with --solutions", "--export")
    if (solutions or export) and (out or policy or settings != Settings()):
        cause = "solves nothing, so it takes neither --out nor the solver's options"
        raise InputError(cause, "--export" if export else "--solutions")
    with as_typed(), within("policy"):
        policy = known_policy(policy or ("hedge" if two_stage else "es"))
    stored = Benchmark(two_stage=two_stage)
    names = stored.chosen(cases)
    if export:
        _export(stored, names, export)
        return
    answer = _judge_of(solutions) if solutions else _solver(policy, settings, names, out)
    scores = dict(_scored(stored, names, answer))
    print("", *_summary(scores, names), sep="\n")
    if len(scores) < len(names):
        raise typer.Exit(1)


def _export(stored: "Benchmark", names: Sequence[str], folder: Path) -> None:
    paths = {name: folder / f"{name}.problem.json" for name in names}
    for name, path in paths.items():
        claim(path, partial(_other_content, stored, name, path))
    for name, path in paths.items():
        rescheduler.write_problem(stored.problem(name), path)
    record(problems=paths)
    print(f"wrote {counted(len(names), 'problem')} to {folder}")


def _other_content(stored: "Benchmark", name: str, path: Path) -> str | None:
    same = read_text(path) == problem_text(stored.problem(name))
    return None if same else "exists and is not this problem; choose another folder"


def _solver(
    policy: str, settings: Settings, names: Sequence[str], out: Path | None
) -> Callable[[str, Problem], _Answer]:
    if out:
        for name in names:
            claim(out / f"{name}.json", lambda: "exists; choose another output folder")
    if sys.stderr.isatty():
        note("preparing (the first solve compiles the solver)")
    warm_up(policy, settings)

    def solved(name: str, problem: Problem) -> _Answer:
        result = rescheduler.solve(problem, policy, settings)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        if out:
            rescheduler.write_solution(result, out / f"{name}.json")
        remark = "time limit" * (result.status == "time limit")
        return _Answer(result.cost, result.seconds, remark, result.solution)

    return solved


def _judge_of(folder: Path) -> Callable[[str, Problem], _Answer]:
    from scenarios.benchmark import judge

    try:
        files = {path.name for path in folder.iterdir()}
    except OSError as error:
        raise InputError(f"is not a folder of solutions: {error.strerror}", file=folder) from None

    def judged(name: str, problem: Problem) -> _Answer:
        found = [file for file in (f"{name}.json", f"{name}.json.gz") if file in files]
        if not found:
            return _Answer(remark=f"missing: there is no {name}.json")
        if len(found) > 1:
            return _Answer(remark=f"unreadable: keep only one of {' and '.join(found)}")
        try:
            solution = rescheduler.read_solution(folder / found[0], problem)
            cost, fault = judge(problem, solution)
        except InputError as error:
            return _Answer(remark=f"unreadable: {error}")
        return _Answer(remark=f"illegal: {fault}") if fault else _Answer(cost, solution=solution)

    return judged


def _scored(
    stored: "Benchmark", names: Sequence[str], answer: Callable[[str, Problem], _Answer]
) -> Iterator[tuple[str, _Score]]:
    """Print each case's row as soon as it is known."""
    from scenarios.benchmark import expected_cost

    width = max(map(len, ["case", *names]))
    header = [field.replace("_", " ") for field in _Score._fields]

    def line(name: str, cells: Iterable[str], remark: str = "") -> None:
        figures = (cell.rjust(max(len(head), 7)) for cell, head in zip(cells, header, strict=False))
        print("  ".join([name.ljust(width), *figures, remark]).rstrip(), flush=True)

    line("case", header)
    cases: list[dict[str, object]] = []
    record(cases=cases)
    for name in names:
        problem = stored.problem(name)
        cost, seconds, remark, solution = answer(name, problem)
        if stored.two_stage and solution is not None:
            cost = expected_cost(problem, solution)
        cases.append({"case": name, "cost": cost, "seconds": seconds, "remark": remark or None})
        if cost is None:
            line(name, (), remark)
            continue
        best = stored.record(name, problem)
        above, bound = (cost - best.cost) / best.cost, best.lower_bound
        gap = None if bound is None else relative_gap(cost, bound)
        score = _Score(cost, best.cost, above, bound, gap, seconds)
        cases[-1] |= score._asdict()
        line(name, map(_cell, score, _FORMATS), "new best" if cost < best.cost else remark)
        yield name, score


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _summary(scores: Mapping[str, _Score], names: Sequence[str]) -> Iterator[str]:
    above = {name: s.above_best for name, s in scores.items()}
    gaps = {name: s.gap_to_bound for name, s in scores.items() if s.gap_to_bound is not None}
    for title, shares in (("above best", above), ("gap to bound", gaps)):
        if shares:
            worst = max(shares, key=shares.__getitem__)
            yield (
                f"{title}: median {median(shares.values()):.2%}, worst {shares[worst]:.2%}"
                f" ({worst}), over {len(shares)} of {counted(len(names), 'case')}"
            )
    if better := [name for name, s in scores.items() if s.cost < s.best_known]:
        yield f"new best: {', '.join(better)}"
    if wrong := [name for name, s in scores.items() if s.cost < (s.lower_bound or 0)]:
        yield f"below the stored bound, which must therefore be wrong: {', '.join(wrong)}"
    if lacking := len(names) - len(scores):
        yield f"no legal schedule for {lacking} of {counted(len(names), 'case')}"
    if scores:
        yield from ("", _LEGEND)

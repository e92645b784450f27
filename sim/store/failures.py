"""The runs that failed: how to repeat each, its traceback, and the problem that it failed on."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import polars as pl

from rescheduler import Problem, problem_text
from rescheduler.common.storage import write_atomically
from scenarios import Study, Variant
from scenarios.study.schema import grows_plans
from sim.errors import Failed, Failure, RunKey
from sim.policies import Policy
from sim.store.output_folder import as_csv

TABLE, FOLDER = "failures.csv", "failures"


@dataclass
class Failures:
    """The runs that failed in one call of `run_study`."""

    study: Study
    """As its caller has it, whatever ``policies`` are simulated in place of its own."""
    policies: Sequence[str | Variant | Policy]
    folder: Path | None
    source: str | None
    """The study's name on the command line, if any."""
    policy_sources: Mapping[str, str]
    """The same for each of the user's policies."""
    run_timeout: float | None
    source_options: Sequence[str]
    """The command's options that changed the study."""
    first: Failed | None = None
    """A national problem takes megabytes, so only one stays in memory."""
    _failures: list[Failure] = field(default_factory=list)

    def add(self, failed: Failed) -> None:
        run, message = failed.run, failed.message
        if self.study.has_points:
            message = f"{self.study.points()[run[0]]}, {message}"
        failure = Failure(*run, message, self._command(failed), self._saved(failed.problem))
        if self.folder is not None:
            path = self.folder / FOLDER / f"{self._label(run)}.traceback.txt"
            text = f"{failure}\n\n{failed.traceback or ''}".rstrip() + "\n"
            write_atomically(path, text.encode(errors="replace"))
            failure = failure._replace(traceback_file=str(path))
        self._failures.append(failure)
        if self.first is None or self._rank(run) < self._rank(self.first.run):
            self.first = failed

    def listed(self) -> tuple[Failure, ...]:
        return tuple(sorted(self._failures, key=lambda failure: self._rank(failure[:3])))

    def write(self, folder: Path) -> None:
        """Replace the list of an earlier attempt, and drop the files that only it named."""
        if self._failures:
            schema = dict.fromkeys(Failure._fields, str) | {"point": int, "replication": int}
            table = pl.DataFrame(self.listed(), schema, orient="row")
            write_atomically(folder / TABLE, as_csv(table))
        else:
            (folder / TABLE).unlink(missing_ok=True)
        named = {file for one in self._failures for file in (one.problem_file, one.traceback_file)}
        for pattern in (f"{'[0-9a-f]' * 12}.problem.json", "run-*.traceback.txt"):
            for path in (folder / FOLDER).glob(pattern):
                if str(path) not in named:
                    path.unlink()
        if (folder / FOLDER).is_dir() and not any((folder / FOLDER).iterdir()):
            (folder / FOLDER).rmdir()

    def _rank(self, run: RunKey) -> tuple[int, int, int]:
        names = [one if isinstance(one, str) else one.name for one in self.policies]
        return run[0], run[1], names.index(run[2])

    def _label(self, run: RunKey) -> str:
        return "run-{}-{}-{}".format(*self._rank(run))

    def _saved(self, problem: Problem | None) -> str | None:
        if problem is None or self.folder is None:
            return None
        # Named by content: a policy that fails on a first stage fails on it every day.
        text = problem_text(problem)
        path = self.folder / FOLDER / f"{sha256(text.encode()).hexdigest()[:12]}.problem.json"
        write_atomically(path, text)
        return str(path)

    def _unlisted(self, position: int) -> str | None:
        """Python for a policy that the study does not know by its name."""
        policy = self.policies[position]
        if isinstance(policy, Variant):
            return None if policy in self.study.policies else repr(policy.settings())
        return None if isinstance(policy, str) else f"policies[{position}]"

    def _command(self, failed: Failed) -> str:
        """The shell command that repeats a run, or a Python call if no command can."""
        point, replication, policy = run = failed.run
        options = {"point": str(point)} if self.study.has_points else {}
        options |= {"run_timeout": f"{self.run_timeout:g}"} if failed.timed_out else {}
        options |= {"duration": str(failed.duration)} if failed.duration else {}
        unlisted = self._unlisted(self._rank(run)[2])
        named = self.policy_sources.get(policy, None if unlisted else policy)
        if named is None or self.source is None or self.folder is None:
            keywords = "".join(f", {key}={value}" for key, value in options.items())
            return f"sim.simulate(study, {unlisted or repr(policy)}, {replication}{keywords})"
        words = ["railcrew", "simulate", self.source, "--policy", named]
        words += ["--replication", str(replication), "--seed", str(self.study.seed)]
        words += [*self.source_options, *["--until", "verdict"] * grows_plans(self.study)]
        for key, value in options.items():
            words += [f"--{key.replace('_', '-')}", value]
        return shlex.join([*words, "-o", str(self.folder / FOLDER / self._label(run))])

"""The runs that failed: how to repeat each, its traceback, and the problem that it failed on."""

import shlex
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path

import polars as pl

from rescheduler import Problem, problem_text
from rescheduler.common.storage import write_atomically
from scenarios import Study, Variant
from sim.errors import Failed, Failure, RunKey
from sim.policies import Policy
from sim.store.output_folder import as_csv

TABLE, FOLDER = "failures.csv", "failures"


class Failures:
    """One attempt's failed runs.

    ``study`` is as its caller has it, whatever ``policies`` are simulated in place of its own.
    ``source`` is its name on the command line, if any, and ``policy_sources`` has those of the
    user's policies. ``source_options`` are the command's options that changed the study.
    """

    def __init__(
        self,
        study: Study,
        policies: Sequence[str | Variant | Policy],
        folder: Path | None,
        source: str | None,
        policy_sources: Mapping[str, str],
        run_timeout: float | None,
        source_options: Sequence[str] = (),
    ) -> None:
        self._study, self._policies, self._folder, self._source = study, policies, folder, source
        self._policy_sources, self._run_timeout = policy_sources, run_timeout
        self._source_options = source_options
        self._names = [one if isinstance(one, str) else one.name for one in policies]
        self._failures: list[Failure] = []
        self.first: Failed | None = None
        """A national problem takes megabytes, so only one stays in memory."""

    def add(self, failed: Failed) -> None:
        run, message = failed.run, failed.message
        if self._study.has_points:
            message = f"{self._study.points()[run[0]]}, {message}"
        command = self._command(
            run, self._run_timeout if failed.timed_out else None, failed.duration
        )
        failure = Failure(*run, message, command, self._saved(failed.problem))
        if self._folder is not None:
            path = self._folder / FOLDER / f"{self._label(run)}.traceback.txt"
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
        return run[0], run[1], self._names.index(run[2])

    def _label(self, run: RunKey) -> str:
        return "run-{}-{}-{}".format(*self._rank(run))

    def _saved(self, problem: Problem | None) -> str | None:
        if problem is None or self._folder is None:
            return None
        # Named by content: a policy that fails on a first stage fails on it every day.
        text = problem_text(problem)
        path = self._folder / FOLDER / f"{sha256(text.encode()).hexdigest()[:12]}.problem.json"
        write_atomically(path, text)
        return str(path)

    def _unlisted(self, position: int) -> str | None:
        """Python for a policy that the study does not know by its name."""
        policy = self._policies[position]
        if isinstance(policy, Variant):
            return None if policy in self._study.policies else repr(policy.settings())
        return None if isinstance(policy, str) else f"policies[{position}]"

    def _command(self, run: RunKey, timeout: float | None, duration: int | None) -> str:
        point, replication, policy = run
        study, position = self._study, self._names.index(policy)
        unlisted = self._unlisted(position)
        named = self._policy_sources.get(policy, None if unlisted else policy)
        if named is None or self._source is None or self._folder is None:
            options = f", point={point}" if study.has_points else ""
            options += f", run_timeout={timeout:g}" if timeout else ""
            options += f", duration={duration}" if duration else ""
            return f"sim.simulate(study, {unlisted or repr(policy)}, {replication}{options})"
        words = ["railcrew", "simulate", self._source, "--policy", named]
        words += [
            "--replication",
            str(replication),
            "--seed",
            str(study.seed),
            *self._source_options,
        ]
        words += ["--point", str(point)] if study.has_points else []
        words += ["--run-timeout", f"{timeout:g}"] if timeout else []
        words += ["--duration", str(duration)] if duration else []
        return shlex.join([*words, "-o", str(self._folder / FOLDER / self._label(run))])

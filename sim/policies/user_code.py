"""A user's policy files: loading ``file.py:Class``, and finding its lines in a traceback."""

import ast
import inspect
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import find_spec, module_from_spec, spec_from_loader
from pathlib import Path
from traceback import FrameSummary, extract_tb, format_exception, format_list
from types import ModuleType
from typing import NamedTuple

from rescheduler import InputError
from rescheduler.common.errors import in_file, unknown
from rescheduler.common.storage import read_bytes
from rescheduler.common.wording import shortened
from sim.policies import Policy, own_policy

OUR_PACKAGES = ("rescheduler", "scenarios", "sim", "analysis", "railcrew")
ROOT = Path(__file__).resolve().parents[2]


@cache
def is_ours(file: str) -> bool:
    return any(Path(file).resolve().is_relative_to(ROOT / package) for package in OUR_PACKAGES)


@cache
def is_users_file(file: str) -> bool:
    if not file.endswith(".py") or {"site-packages", "dist-packages"} & set(Path(file).parts):
        return False
    return not is_ours(file) and not Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def is_users_module(name: str) -> bool:
    """Whether a module that has been imported is a file of the user's."""
    return is_users_file(getattr(sys.modules.get(name), "__file__", None) or "")


_DUMPED_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)$', re.MULTILINE)
_ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|U[0-9a-f]{8})")


class Trace(NamedTuple):
    place: str
    """The last line in the user's own code, to end a message with, or nothing."""
    text: str | None


def error_trace(error: BaseException) -> Trace:
    return Trace(_place(extract_tb(error.__traceback__)), "".join(format_exception(error)))


def dumped_trace(dump: str) -> Trace:
    """The main thread's stack in what `faulthandler` wrote, which lists that thread last."""
    main = dump.rpartition("(most recent call first)")[2]
    frames = [
        FrameSummary(_unescaped(file), int(line), _unescaped(name))
        for file, line, name in reversed(_DUMPED_FRAME.findall(main))
    ]
    # Above railcrew's first frame stands only the start of the worker process.
    frames = frames[next((n for n, one in enumerate(frames) if is_ours(one.filename)), 0) :]
    text = "".join(["Traceback (most recent call last):\n", *format_list(frames)])
    return Trace(_place(frames), text if frames else None)


def error_words(error: BaseException) -> str:
    """An exception's type and message, on one line."""
    message = shortened(" ".join(str(error).split()), 500).encode(errors="replace").decode()
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def _place(frames: Sequence[FrameSummary]) -> str:
    # A policy that is installed, or was typed at a prompt, is known by the name of its method.
    hooks = {one.filename for one in frames if one.name in ("reschedule", "start_day", "observe")}
    for frame in reversed(frames):
        if is_users_file(file := frame.filename) or (file in hooks and not is_ours(file)):
            code = f": {shortened(frame.line)}" if frame.line else ""
            return f" ({Path(file).name}, line {frame.lineno}, in {frame.name}{code})"
    return ""


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1][1:], 16)), text)


def names_a_file(text: str) -> bool:
    return text.endswith(".py") or ".py:" in text


def load_policies(sources: Iterable[str]) -> list[Policy]:
    """The policy that each ``file.py:Name`` stands for: an object, or an instance of a class."""
    modules: dict[Path, ModuleType] = {}
    policies = []
    for source in sources:
        file, _, name = (source, "", "") if source.endswith(".py") else source.rpartition(":")
        with in_file(file):
            if (path := Path(file).resolve()) not in modules:
                modules[path] = _executed(path, read_bytes(file))
            policies.append(_policy(modules[path], name, file))
    return policies


def _executed(path: Path, source: bytes) -> ModuleType:
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # Last, so that its neighbours hide no library.
    _require_own_neighbours(path, source)
    spec = spec_from_loader(name := _module_name(path), None, origin=str(path))
    assert spec is not None
    sys.modules[name] = module = module_from_spec(spec)
    module.__file__ = str(path)
    try:
        # Not through a cached .pyc, which misses an edit of equal length within a second.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        if error.filename != str(path):
            raise InputError(f"loading it raised {error_words(error)}") from error
        raise InputError(f"{type(error).__name__}: {error.msg}", f"line {error.lineno}") from None
    except (Exception, SystemExit) as error:
        raise _refusal("loading it", error) from error
    return module


def _require_own_neighbours(path: Path, source: bytes) -> None:
    """Python knows one module of a name, so two policies would silently share a ``helpers.py``."""
    for name in _imported_names(source):
        meant, found = path.with_name(f"{name}.py"), _imported_file(name)
        if meant.is_file() and found and found != meant.resolve() and is_users_file(str(found)):
            raise InputError(f"imports {name}, which is {found} and not {meant}; rename one")


def _imported_names(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # Running the file reports these.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _imported_file(name: str) -> Path | None:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        file = (spec := find_spec(name)) and spec.origin
    return Path(file).resolve() if file else None


def _module_name(path: Path) -> str:
    """The file's own name, by which a worker could import it too, unless that is taken."""
    name = path.stem
    if name.isidentifier() and name not in OUR_PACKAGES and _imported_file(name) == path:
        return name
    return f"_policy_{sha256(path.name.encode(errors='replace')).hexdigest()[:8]}"


def _policy(module: ModuleType, name: str, file: str) -> Policy:
    offered = [key for key, value in vars(module).items() if _has_reschedule(value)]
    # The file's own come before those that it imports.
    offered.sort(key=lambda key: getattr(vars(module)[key], "__module__", "") != module.__name__)
    if not name:
        raise InputError(f"name the policy's class too, as in {file}:{(offered or ['Class'])[0]}")
    if name not in vars(module):
        raise InputError(unknown("class", name, offered))
    found = vars(module)[name]
    if isinstance(found, type):
        try:
            found = found()
        except (Exception, SystemExit) as error:
            if error.__traceback__ and not error.__traceback__.tb_next:
                advice = f"make an object in the file, as in mine = {name}(...), and name that"
                raise InputError(f"{error}; {advice}", name) from None
            raise _refusal(f"{name}()", error) from error
    return own_policy(found)


def _has_reschedule(value: object) -> bool:
    return inspect.getattr_static(value, "reschedule", None) is not None


def _refusal(action: str, error: BaseException) -> InputError:
    return InputError(f"{action} raised {error_words(error)}{error_trace(error).place}")

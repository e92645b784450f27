"""The public names of `rescheduler`, `scenarios`, `sim` and `analysis`, under one import.

It works also in a script that is itself called ``sim.py``, say. Each package is loaded when one of
its names is first used, so that the commands start quickly.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any

_PACKAGES = ("rescheduler", "scenarios", "sim", "analysis")
_ROOT = Path(__file__).parents[1]
_preferred: set[str] = set()


def _find_preferred(name: str, *_: object, **__: object) -> ModuleSpec | None:
    return PathFinder.find_spec(name, [str(_ROOT)]) if name in _preferred else None


def _prefer(package: str) -> None:
    """Make this name import railcrew's package from now on, even if a user's file has it too."""
    if package in sys.modules and (file := _other_file(package, sys.modules[package].__spec__)):
        cause = f"{file} hides railcrew's package {package!r}, because it was imported first"
        raise ImportError(f"{cause}; rename it", name=package)
    if not _preferred:
        sys.meta_path.insert(0, SimpleNamespace(find_spec=_find_preferred, finds_railcrew=True))
    _preferred.add(package)


def _load(package: str) -> ModuleType:
    """Import one of the packages. Those below it must have been loaded."""
    if package in _preferred:
        return import_module(package)
    _prefer(package)
    module = import_module(package)
    if file := _other_file(package, PathFinder.find_spec(package)):

        def missing(name: str) -> object:
            cause = f"railcrew's package {package!r} has no {name!r}; if you mean {file}, rename it"
            raise AttributeError(cause)

        vars(module).setdefault("__getattr__", missing)
    return module


def _other_file(package: str, spec: ModuleSpec | None) -> str | None:
    ours = (_ROOT / package / "__init__.py").resolve()
    return spec.origin if spec and spec.origin and Path(spec.origin).resolve() != ours else None


if TYPE_CHECKING:
    from analysis import *  # noqa: F403
    from rescheduler import *  # noqa: F403
    from scenarios import *  # noqa: F403
    from sim import *  # noqa: F403

    __version__: str
else:

    def __getattr__(name: str) -> Any:
        loaded = map(_load, _PACKAGES)
        if name == "__all__":
            return sorted(one for package in loaded for one in package.__all__)
        if name == "__version__":
            return import_module("importlib.metadata").version("railcrew")
        # Tools ask for private names, and Python asks for a submodule before it imports it.
        if name.isidentifier() and name[0] != "_" and not find_spec(f"railcrew.{name}"):
            for package in loaded:
                if name in package.__all__:
                    return getattr(package, name)
        raise AttributeError(f"module 'railcrew' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]

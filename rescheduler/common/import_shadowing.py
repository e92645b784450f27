"""Noticing a user's file that Python takes for one of railcrew's packages."""

import sys
import warnings
from importlib.util import find_spec
from pathlib import Path


def warn_of_hidden_packages() -> None:
    """Name the cause now, since the error that follows will speak only of a missing name."""
    if any(getattr(finder, "finds_railcrew", False) for finder in sys.meta_path):
        return  # The command, the workers and `railcrew`'s own names cannot be misled.
    for name in ("scenarios", "sim", "analysis"):
        if file := _hiding_file(name):
            cause = f"{file} hides railcrew's package {name!r}"
            warnings.warn(f"{cause}; rename it, or use only `import railcrew`", stacklevel=3)


def _hiding_file(package: str) -> str | None:
    """The file that importing the package's name gives, if it is not railcrew's."""
    if package in sys.modules:
        file = getattr(sys.modules[package], "__file__", None)
    else:
        file = (spec := find_spec(package)) and spec.origin
    ours = Path(__file__).parents[2] / package / "__init__.py"
    return file if file and Path(file).resolve() != ours.resolve() else None

"""Figures and templates into one file that works offline."""

import warnings
from base64 import b64encode
from io import BytesIO
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import matplotlib
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rescheduler.clock import format_time
from rescheduler.errors import InputError
from rescheduler.storage import FilePath, read_bytes, write_atomically

Kind: TypeAlias = Literal["schedule", "day"]


class Image(NamedTuple):
    """A figure, with words for those who cannot see it."""

    uri: str
    description: str


def image(ax: Axes, description: str) -> Image:
    figure, svg = ax.figure, BytesIO()
    assert isinstance(figure, Figure)
    # Text stays text, and a fixed salt makes the same schedule give the same bytes.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "railcrew"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser sets the text.
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Image(f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}", description)


def holds_other_content(path: FilePath, kind: Kind) -> bool:
    """Whether a page of this kind would replace a file that is not one."""
    if not Path(path).is_file() or not Path(path).stat().st_size:
        return False
    try:
        return f'<meta name="generator" content="railcrew {kind}">' not in _head(path)
    except InputError:
        return True


def _head(path: FilePath) -> str:
    return read_bytes(path)[:300].decode(errors="replace")


def write_page(path: FilePath, kind: Kind, overwrite: bool, **content: Any) -> Path:
    if not overwrite and holds_other_content(path, kind):
        raise InputError(f"exists and is not the page of a {kind}; choose another file", file=path)
    templates = Environment(
        # The style sheet is the report's.
        loader=ChoiceLoader([PackageLoader("analysis.pages"), PackageLoader("analysis.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["clock"] = format_time
    write_atomically(path, templates.get_template(f"{kind}.html").render(kind=kind, **content))
    return Path(path)

"""A dispatcher's page as a file, which replaces only a page of its own kind."""

from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.rendering.markup import data_uri, html_of, svg_of
from rescheduler import InputError
from rescheduler.common.storage import FilePath, read_bytes, write_atomically

PageKind: TypeAlias = Literal["schedule", "day", "calls", "decision"]


class Image(NamedTuple):
    """A figure, with words for those who cannot see it."""

    uri: str
    description: str


def image(ax: Axes, description: str) -> Image:
    assert isinstance(ax.figure, Figure)
    return Image(data_uri(svg_of(ax.figure)), description)


def holds_other_content(path: FilePath, kind: PageKind) -> bool:
    """Whether a page of this kind would replace a file that is not one."""
    if not Path(path).is_file() or not Path(path).stat().st_size:
        return False
    try:
        head = read_bytes(path)[:300].decode(errors="replace")
    except InputError:
        return True
    return f'<meta name="generator" content="railcrew {kind}">' not in head


def write_page(path: FilePath, kind: PageKind, overwrite: bool, **content: Any) -> Path:
    if not overwrite and holds_other_content(path, kind):
        raise InputError(f"exists and is not the page of a {kind}; choose another file", file=path)
    write_atomically(path, html_of(kind, **content))
    return Path(path)

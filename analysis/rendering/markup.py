"""Figures as SVG and templates as HTML, for pages that work offline."""

import warnings
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.storage import FilePath, read_bytes, write_atomically
from rescheduler.common.wording import first_few

PageKind: TypeAlias = Literal["schedule", "day", "calls", "decision"]

# Text stays text, and a fixed salt makes the same figure give the same bytes.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "railcrew"}


@contextmanager
def own_style() -> Iterator[None]:
    """Draw without a user's own plot settings, which would undo the fitting of labels."""
    with style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `choose_fonts` says it once.
        yield


def choose_fonts(figure: Figure) -> None:
    """Add installed fonts for the characters that the usual one lacks, which a PNG would box."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    wanted = frozenset(ord(c) for text in texts for c in text.get_text() if c.isprintable())
    _, usual = _font(font_manager.findfont("DejaVu Sans"), wanted)
    families, missing = _fonts_for(wanted - usual)
    for text in texts if families else ():
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        characters = first_few([chr(code) for code in sorted(missing)], 10, " ")
        cause = f"no installed font has {characters}, so PNG figures show boxes in their place"
        warnings.warn(f"{cause}; install a font for this script, such as Noto", stacklevel=1)


@cache
def _fonts_for(missing: frozenset[int]) -> tuple[list[str], frozenset[int]]:
    """A few font families that have the characters, and the characters that none has."""
    # Matplotlib's own list lacks the fonts that were installed after its first use.
    known = {font.fname for font in font_manager.fontManager.ttflist}
    paths = sorted(known.union(font_manager.findSystemFonts())) if missing else []
    fonts, families = {path: _font(path, missing) for path in paths}, []
    for path, (family, own) in sorted(fonts.items(), key=lambda font: -len(font[1][1])):
        if own & missing:
            font_manager.fontManager.addfont(path)
            families.append(family)
            missing -= own
    return families, missing


def _font(path: str, characters: frozenset[int]) -> tuple[str, frozenset[int]]:
    """A font's family, and which of the characters it has. The Last Resort font has only boxes."""
    with suppress(OSError, RuntimeError):
        font = FT2Font(path)
        if font.scalable and "lastresort" not in font.family_name.lower().replace(" ", ""):
            return font.family_name, frozenset(filter(font.get_char_index, characters))
    return "", frozenset()


def svg_of(figure: Figure, maker: str | None = None) -> bytes:
    svg = BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": maker})
    return svg.getvalue()


def data_uri(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"


def html_of(kind: str, **content: Any) -> str:
    """The page of a kind, from the template of that name."""
    templates = Environment(
        loader=PackageLoader("analysis.rendering"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["clock"] = format_time
    return templates.get_template(f"{kind}.html").render(kind=kind, **content)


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
    """Write a page. Without ``overwrite`` it replaces only a page of its own kind."""
    if not overwrite and holds_other_content(path, kind):
        raise InputError(f"exists and is not the page of a {kind}; choose another file", file=path)
    write_atomically(path, html_of(kind, **content))
    return Path(path)

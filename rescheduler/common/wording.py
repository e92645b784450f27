"""Counts and lists in words, and the short tables as which objects appear in a notebook."""

from collections.abc import Collection, Iterable, Sequence
from html import escape
from itertools import islice

MAX_ROWS, MAX_CHARACTERS = 20, 200


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str], joint: str = "and") -> str:
    """All of one name or more, as in a sentence."""
    return f"{', '.join(names[:-1])} {joint} {names[-1]}" if len(names) > 1 else names[0]


def first_few(items: Collection[object], shown: int = 3, separator: str = ", ") -> str:
    """The first items, and how many are left out."""
    more = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return separator.join(map(str, islice(items, shown))) + more


def html_table(title: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    """A table for ``_repr_html_``. Text stays text, and long tables and cells are cut short.

    The first cell of a row is its heading. Integers get thousands separators, and None is a dash.
    """
    listed = list(rows)
    body = [_row(row[:1], row[1:]) for row in listed[:MAX_ROWS]]
    if len(listed) > MAX_ROWS:
        body.append(_row((), [f"and {len(listed) - MAX_ROWS:,} more"]))
    head = f"<thead>{_row(header, ())}</thead>" if header else ""
    return (
        # Without these classes Jupyter reads the text between two dollar signs as a formula.
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<caption style="caption-side: top; text-align: left">{_text(title)}</caption>'
        f"{head}<tbody>{''.join(body)}</tbody></table>"
    )


def shortened(text: str, limit: int = MAX_CHARACTERS) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def _row(headings: Iterable[object], values: Iterable[object]) -> str:
    cells = [f'<th style="text-align: left">{_text(one)}</th>' for one in headings]
    cells += [f'<td style="text-align: left">{_text(one)}</td>' for one in values]
    return f"<tr>{''.join(cells)}</tr>"


def _text(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if type(value) is int else escape(shortened(str(value)))

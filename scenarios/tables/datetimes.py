"""Dates with times of day, in the spellings of many countries and programs.

A cell such as 01/02/2022 has two readings. Both are kept, so that the caller can tell whether
the difference matters.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Literal, NamedTuple, TypeAlias
from unicodedata import combining, normalize

Order: TypeAlias = Literal["day-first", "month-first"]
ORDERS: tuple[Order, ...] = ("day-first", "month-first")

_DAY = 24 * 3600
_SERIAL_ZERO = datetime(1899, 12, 30)

# How the months begin in English, Dutch, German, French, Spanish, Italian, Portuguese, the
# Scandinavian languages and Polish, without accents.
_MONTHS = tuple(
    re.compile(beginnings)
    for beginnings in (
        "jan|ene|gen|sty",
        "feb|fev|lut",
        "mar(?!t[ei][sd])|maa?rt|mrt|mrz|maerz",
        "apr|avr|abr|kwi",
        "may|mei|mai|mag|maj",
        "jun|juin|giu|cze",
        "jul|juil|lug|lip",
        "aug|aou|ago|sie",
        "sep|set|wrz",
        "oct|okt|ott|out|paz",
        "nov|lis",
        "dec|dez|dic|des|gru",
    )
)
# The weekdays in those languages, of which any two first letters or more may stand beside a date.
_WEEKDAYS = """
    monday tuesday wednesday thursday friday saturday sunday maandag dinsdag woensdag donderdag
    vrijdag zaterdag zondag montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi
    mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes sabado domingo
    lunedi martedi mercoledi giovedi venerdi sabato domenica segunda terca quarta quinta sexta
    mandag tirsdag tisdag onsdag torsdag fredag lordag l\xf8rdag sondag s\xf8ndag
    poniedzia\u0142ek wtorek sroda czwartek piatek sobota niedziela
"""
_FILLERS = "t at on the of st nd rd th om op um den le a er de del el las alle as feira kl r o godz"
_CLOCK_WORDS = ("", "uur", "uhr", "h", "u", "hr", "hrs", "hours")
_HARMLESS = {day[:end] for day in _WEEKDAYS.split() for end in range(2, 13)}
_HARMLESS.update(_FILLERS.split(), _CLOCK_WORDS)

_TIME = re.compile(
    r"(?<![\d:])(?P<hours>[0-4]?\d):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d)(?:[.,]\d+)?)?"
    r"(?![\d:])\s*(?:(?P<half>[ap]|[apvn]\.? ?m|vorm|nachm)\b(?!\.? ?m\b)\.?)?"
    r"\s*(?P<utc>(?:z|utc|gmt)\b)?"
    r"(?:\s*(?P<sign>[+-])(?P<ahead>[01]?\d)(?::?(?P<part>[0-5]\d))?\s*(?:utc)?$)?"
)
_RESPELT = (
    (re.compile(r"^(\d{4})(\d\d)(\d\d)[t ]?(\d\d):?(\d\d):?(\d\d)?"), r"\1-\2-\3 \4:\5:\6"),
    (re.compile(r"(?<=\d\d:\d\d):(?!\d)"), ""),
    (re.compile(r"(?<![\d.])(\d\d?) ?[hu] ?(\d\d)$"), r"\1:\2"),
    (re.compile(r"(?<![\d.])(\d\d?)\.(\d\d) ?(?:uur|uhr|h|u)$"), r"\1:\2"),
    (re.compile(r"(?<=[ t])(\d\d?)\.(\d\d)(?:\.\d\d)?(?= ?(?:[ap]m)?$)"), r"\1:\2"),
    (re.compile(r"^(\d+[-/.]\w+[-/.]\d+[ t]|(?=\d{4} ?[hu]))([0-2]\d)(\d\d)(?![\d:])"), r"\1\2:\3"),
)
_NO_COLON = re.compile(r"([0-2]?\d)([0-5]\d)")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_DOTTED = re.compile(r"[0-2]?\d\.[0-5]\d")


class Moment(NamedTuple):
    """A time of day, perhaps with a date and with its offset from UTC."""

    seconds: int
    day_first: date | None = None
    month_first: date | None = None
    offset: timezone | None = None

    def day(self, order: Order) -> date | None:
        """The date in this reading, or in the only one that it has."""
        if order == "day-first":
            return self.day_first or self.month_first
        return self.month_first or self.day_first

    def local(self, order: Order, zone: tzinfo | None) -> datetime:
        """The moment on the railway's clock. Without a zone, that is the clock as written."""
        written = datetime.combine(self.day(order) or date(2000, 1, 1), time(), self.offset or zone)
        written += timedelta(seconds=self.seconds)
        return written.astimezone(zone) if zone and self.offset else written

    def minutes_until(self, later: "Moment", order: Order, zone: tzinfo | None) -> int:
        """Without both dates, a time that is earlier on the clock lies on the next day."""
        one, other = self.local(order, zone), later.local(order, zone)
        dated = self.day(order) and later.day(order)
        if dated and one.tzinfo and other.tzinfo:
            one, other = one.astimezone(UTC), other.astimezone(UTC)  # Clocks may change between.
        seconds = (other.replace(tzinfo=None) - one.replace(tzinfo=None)).total_seconds()
        return int((seconds if dated else seconds % _DAY) + 30) // 60


class MomentColumn:
    """Reads the cells of one column, of which some make sense only beside the others."""

    def __init__(
        self, cells: Sequence[str], heading: str, zone: tzinfo | None, *, in_workbook: bool
    ) -> None:
        numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
        # 7.30 is half past seven, unless other cells show that the column holds decimals.
        self._dotted = all(map(_DOTTED.fullmatch, numbers))
        # 710 is ten past seven, unless other cells show that the column counts something.
        self._no_colon = all(map(_NO_COLON.fullmatch, numbers)) or any(
            len(number) == 4 and number.isdigit() and number[0] == "0" for number in numbers
        )
        self._in_utc = bool(re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-]\s*\d)", heading))
        # The railway's own names of winter and summer time, such as CET, change nothing.
        names = {datetime(2020, month, 1, tzinfo=zone).tzname() or "" for month in (1, 7)}
        self._local = {name.lower() for name in names - {"GMT", "UTC"} if name.isalpha()}
        # A spreadsheet stores midnight as a date alone.
        serials = any(not number.isdigit() for number in numbers)
        self._midnight = serials or (in_workbook and any(":" in cell for cell in cells))
        self._in_workbook = in_workbook

    def read(self, cell: str) -> Moment:
        """The moment in a cell, or a `ValueError` with the cause."""
        text = "".join(c for c in normalize("NFKD", cell[:100]) if not combining(c)).casefold()
        text = re.sub(r"[()\[\]]", " ", text.removeprefix("'")).strip()
        if self._dotted and _DOTTED.fullmatch(text):
            text = text.replace(".", ":")
        if self._no_colon and (found := _NO_COLON.fullmatch(text)):
            text = f"{found[1]}:{found[2]}"
        for pattern, plain in _RESPELT:
            text = pattern.sub(plain, text)
        text = " ".join(word for word in text.split() if word not in self._local)
        if _NUMBER.fullmatch(text):
            moment = self._from_number(text)
        elif found := _TIME.search(text):
            moment = _from_words(found, f"{text[: found.start()]} {text[found.end() :]}")
        elif (dates := _dates(text)) and not (self._in_workbook and self._midnight):
            raise ValueError(f"{cell[:40]!r} has no time of day")
        else:
            moment = dates and Moment(0, *dates)
        if moment is None:
            raise ValueError(f"expected a time such as 2022-01-31 07:05, got {cell[:40]!r}")
        if self._in_utc and not moment.offset:
            if not moment.day("day-first"):
                raise ValueError(f"{cell[:40]!r} is in UTC, and cannot be converted without a date")
            return moment._replace(offset=UTC)
        return moment

    def _from_number(self, text: str) -> Moment | None:
        """A spreadsheet's days since 1900 or share of a day, or Unix seconds or milliseconds."""
        number = float(text.replace(",", "."))
        if number < 1 and not text.isdigit():
            return Moment(round(number * _DAY))
        if 20_000 < number < 80_000 and self._midnight:
            moment, offset = _SERIAL_ZERO + timedelta(seconds=round(number * _DAY)), None
        elif 5e8 < (seconds := number / 1000 if number > 1e11 else number) < 5e9:
            moment, offset = datetime.fromtimestamp(seconds, UTC), UTC
        else:
            return None
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
        return Moment(seconds, moment.date(), moment.date(), offset)


def possible_orders(moments: Iterable[Moment]) -> tuple[Order, ...]:
    """The one order that dates such as 31/01/2022 leave possible, or else both."""
    shown = {bool(m.day_first) for m in moments if bool(m.day_first) != bool(m.month_first)}
    return ORDERS if len(shown) != 1 else ("day-first" if True in shown else "month-first",)


def _from_words(found: re.Match[str], rest: str) -> Moment | None:
    hours, offset = int(found["hours"]), UTC if found["utc"] else None
    if found["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (found["half"][0] in "pn")
    if found["sign"]:
        ahead = timedelta(hours=int(found["ahead"]), minutes=int(found["part"] or 0))
        is_bare = not (found["utc"] or found["seconds"] or re.search(r"\dt\b", rest))
        if found["sign"] == "-" and is_bare and ahead >= timedelta(hours=hours):
            return None  # 08:10-09:30 is a period.
        offset = timezone(ahead if found["sign"] == "+" else -ahead)
    seconds = 3600 * hours + 60 * int(found["minutes"]) + int(found["seconds"] or 0)
    if rest.strip() in _CLOCK_WORDS:
        return None if offset else Moment(seconds)  # An offset means nothing without its date.
    dates = _dates(rest)
    return dates and Moment(seconds, *dates, offset)


def _dates(text: str) -> tuple[date | None, date | None] | None:
    """The date if the day comes first, and if the month does. None if it is neither."""
    # Words in other scripts may mean "afternoon". Those for year, month and day do no harm.
    if re.search(r"[^\x00-\u024f\u5e74\u6708\u65e5]|:|\d{5}", text):
        return None
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[a-z\xdf-\u024f]+", text)
    months = [(n, w) for w in words for n, month in enumerate(_MONTHS, 1) if month.match(w)]
    # A weekday may come before the month, and mar. is both.
    month, name = months[-1] if months and len(numbers) == 2 else (0, "")
    if not _HARMLESS.issuperset(word for word in words if word != name):
        return None
    if month:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        readings = (_date(year, month, day),) * 2
    elif len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4:
        readings = (_date(*numbers),) * 2
    else:
        first, second, year = numbers
        day_first = _date(year, second, first)
        # No country that writes dates with points puts the month first.
        dotted = day_first and re.search(r"\d\. ?\d+\.", text)
        readings = day_first, day_first if dotted else _date(year, first, second)
    return readings if any(readings) else None


def _date(year: str, month: str | int, day: str) -> date | None:
    try:
        found = date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None
    return found if 1800 < found.year < 3000 else None

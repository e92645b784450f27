"""Stations as people write them: by id or by name, and sometimes misspelt."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from unicodedata import normalize

from rescheduler import InputError
from scenarios.day import Day, Place


def find_station(day: Day, text: str) -> str:
    """The id of the station with this id or name, in any letter case."""
    return station_in(day.places, text)


def station_in(known: Mapping[str, Place], text: str) -> str:
    if text in known:
        return text
    places, wanted = known.values(), folded(text)
    found = [place for place in places if folded(place.id) == wanted]
    found = found or [place for place in places if folded(place.name) == wanted]
    if not found:
        raise InputError(unknown_station(text, places))
    if len(found) > 1:
        choices = " or ".join(label(place) for place in found[:5])
        raise InputError(f"{text!r} may be {choices}; give the id")
    return found[0].id


def folded(text: str) -> str:
    """One spelling for what looks the same: composed accents, letter widths, case and spaces."""
    plain = normalize("NFKC", text).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").casefold()
    return " ".join(plain.replace("i\N{COMBINING DOT ABOVE}", "i").split())


def unknown_station(text: str, places: Collection[Place]) -> str:
    """The message for an unknown station, with the known ones that are most likely meant."""
    cause = f"unknown station {text[:80]!r}"
    likely = dict.fromkeys(label(place) for place in _likely(folded(text[:200]), places)[:3])
    return f"{cause}; did you mean {' or '.join(likely)}?" if likely else cause


def _likely(wanted: str, places: Collection[Place]) -> list[Place]:
    # Likeness letter by letter misses "Utrecht" for "Utrecht Centraal", and "Hvg" for "Hgv".
    longer = [place for place in places if folded(place.name).startswith(f"{wanted} ")]
    shuffled = [place for place in places if sorted(folded(place.id)) == sorted(wanted)]
    if longer or shuffled:
        return sorted(longer or shuffled, key=lambda place: (not place.base, not place.relief))
    known = {folded(name): place for place in places for name in (place.name, place.id)}
    close = get_close_matches(wanted, known, n=1, cutoff=0.85)
    return [known[name] for name in close or get_close_matches(wanted, known, cutoff=0.5)]


def label(place: Place) -> str:
    return place.id if place.name == place.id else f"{place.name} ({place.id})"

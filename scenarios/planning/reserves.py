"""Reserve duties beside the active ones, and what the duties of a base are called."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from heapq import heapify, heapreplace

from rescheduler import Duty, Rules
from scenarios.day import Day

_MINUTES = 480
_ABBREVIATION = re.compile(r"[^\W\d_]{1,5}")
_LONGEST_NAME = 60


def base_names(day: Day) -> dict[str, str]:
    """How the ids of each station's duties begin.

    That is the station's id if all relief points have an abbreviation for an id, as the Dutch
    ``Gn`` is. Otherwise it is the name, with the id if another relief point has that name too.
    """
    if all(_ABBREVIATION.fullmatch(station.id) for station in day.stations):
        return {station.id: station.id for station in day.stations}
    names = {s.id: day.places[s.id].name[:_LONGEST_NAME].strip() for s in day.stations}
    uses = Counter(names.values())
    return {key: name if uses[name] == 1 else f"{name} ({key})" for key, name in names.items()}


def reserve_duties(
    duties: Sequence[Duty], count: int, rules: Rules, names: Mapping[str, str] | None = None
) -> Iterator[Duty]:
    """Reserves, spread over the bases and the day as the active duties given are."""
    own, length = by_base(duties), reserve_minutes(rules)
    for base, share in _shares({base: len(own[base]) for base in own}, count).items():
        for number in range(share):
            model = own[base][(2 * number + 1) * len(own[base]) // (2 * share)]
            starts = model.starts // 30 * 30
            name = f"{names[base] if names else base} R{number + 1}"
            yield Duty(name, base, starts, starts + length, (), model.licences, True)


def reserve_minutes(rules: Rules) -> int:
    """The length of a reserve duty."""
    return _MINUTES if rules.max_duty is None else min(_MINUTES, rules.max_duty)


def by_base(duties: Iterable[Duty]) -> dict[str, list[Duty]]:
    """Each base's duties in the order in which they start."""
    own: dict[str, list[Duty]] = {}
    for duty in sorted(duties, key=lambda duty: (duty.base, duty.starts, duty.ends)):
        own.setdefault(duty.base, []).append(duty)
    return own


def _shares(sizes: dict[str, int], count: int) -> dict[str, int]:
    """Divide the reserves among the bases by Sainte-Laguë's rule, which is fair to small ones."""
    shares = dict.fromkeys(sizes, 0)
    claims = [(-Fraction(size), base) for base, size in sizes.items()]
    heapify(claims)
    for _ in range(count if sizes else 0):
        base = claims[0][1]
        shares[base] += 1
        heapreplace(claims, (-Fraction(sizes[base], 2 * shares[base] + 1), base))
    return shares

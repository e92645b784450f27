"""A first study for any railway: a blockage of a busy section, in a file that explains itself."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from rescheduler import InputError
from rescheduler.common.clock import format_time
from scenarios.day import Day
from scenarios.day.network import Blockage, Section
from scenarios.day.station_names import find_station
from scenarios.disruptions.blockages import LATEST_START
from scenarios.emergency import emergency_timetable
from scenarios.study.schema import FORMAT, UNTIL_REPLICATIONS, USUAL_CREW_PLANS
from scenarios.tables.toml_file import quoted

OPTIMISTIC, PESSIMISTIC = 120, 180

_TEMPLATE = """\
# A blockage of uncertain length. Run it with: railcrew study THIS-FILE -o results
format = {format}
day = {day}  # A day folder, seen from this file, or a built-in day.

# es trusts the announced end. wqr gives each broken duty a fallback for the pessimistic end,
# and sqr gives one to every duty. hedge seeks the least expected cost over both ends.
policies = ["es", "wqr", "sqr", "hedge"]
until = "verdict"  # Add days until it is clear which policy to choose.
indifference = 0.01  # A difference below this share of the mean cost does not matter.
replications = {most}  # The most days to simulate. Every policy meets the same ones.
seed = 1
{crew_plans}

[[disruptions]]
# A busy section: trains enter it {trains} times before the announced end.
# Any two stations that one train passes will do, by name or by id.
between = [{one}, {other}]
starts = "{starts}"  # Half past midnight at the day's end is "24:30".
optimistic = {optimistic}  # The minutes that are announced at the start.
pessimistic = {pessimistic}  # The minutes that wqr and sqr prepare for.
notice = 30  # The true end becomes known this many minutes before the announced end.
share = 0  # The share of the trains that still gets through, from 0 to 1.
hold = 0  # A train that reaches the blockage within this many minutes of its known end waits.
restart = 15  # If the track reopens early, withdrawn trains run again this many minutes later.
# The true duration: the pessimistic one with this chance, and otherwise the optimistic one.
duration = {{ kind = "two-point", p_long = 0.4 }}
# duration = {{ kind = "lognormal", median = {optimistic}, sigma = 0.3 }}

# An ordinary day also has sick drivers, and they decide how many reserves are needed.
# [sickness]
# share = 0.05  # The chance that a driver misses the whole duty.
# notice = 90  # The minutes before the duty at which the driver calls.

# To change a rule or a cost for this study alone, take away the # before its line and table.
# [rules]
# max_overtime = {overtime}
# [costs]
# taxi = {taxi}
# lost_minute_cost = 0

# To compare crew plans or agreements on the same days, list them. The first is the baseline.
# [[alternatives]]
# name = "today"
# [[alternatives]]
# name = "without overtime"
# rules = {{ max_overtime = 0 }}
"""

_GENERATED = f"""\
# The day's duties are generated, so more equally plausible plans are made as days are added.
# To keep to a fixed number of them, take away the # before the next line.
# crew_plans = {USUAL_CREW_PLANS}"""
_AS_GIVEN = """\
# The duties as given. Above 1, that many generated crew plans take their place.
crew_plans = 1"""


class Busy(NamedTuple):
    """A section, and the whole hour from which most trains enter it."""

    section: Section
    starts: int
    trains: int


def busy_section(day: Day) -> Busy:
    """The busiest section and time at which a blockage changes the work of some driver."""
    entering: dict[tuple[Section, int], int] = defaultdict(int)
    for task in day.driven:
        for here, ahead in pairwise(day.stops[task]):
            one, other = sorted((here.station, ahead.station))
            hour = here.departs // 60 * 60
            for starts in range(hour, hour - OPTIMISTIC, -60):
                if one != other and 0 <= starts <= LATEST_START:
                    entering[(one, other), starts] += 1
    ranked = sorted(entering, key=lambda key: (-entering[key], key[1], key[0]))
    for section, starts in ranked:
        blockage = Blockage((section,), starts, starts + OPTIMISTIC)
        if day.driven & emergency_timetable(day, [blockage], starts).changes.keys():
            return Busy(section, starts, entering[section, starts])
    raise InputError("no duty drives a train that a blockage could stop", "duties")


def starter_study(day: Day, source: str, busy: Busy) -> str:
    """The text of a study file that finds its day at ``source``."""
    one, other = (quoted(_spelling(day, station)) for station in busy.section)
    return _TEMPLATE.format(
        format=FORMAT,
        most=UNTIL_REPLICATIONS,
        day=quoted(source),
        crew_plans=_GENERATED if day.generated else _AS_GIVEN,
        trains=busy.trains,
        one=one,
        other=other,
        starts=format_time(busy.starts),
        optimistic=OPTIMISTIC,
        pessimistic=PESSIMISTIC,
        overtime=day.rules.max_overtime,
        taxi=day.costs.taxi,
    )


def _spelling(day: Day, station: str) -> str:
    """The station's name, unless that could mean another."""
    name = day.places[station].name
    try:
        return name if name and find_station(day, name) == station else station
    except InputError:
        return station

"""Each distribution against its closed form, and recorded durations."""

from math import erf, exp, log, sqrt
from pathlib import Path

import numpy as np
import pytest

from rescheduler import InputError
from scenarios import (
    DUTCH_DURATIONS,
    Discrete,
    Empirical,
    Gamma,
    Lognormal,
    Mixture,
    Truncated,
    TwoPoint,
    Uniform,
    Weibull,
)
from scenarios.durations import fit
from scenarios.tables.workbook import as_workbook

RECORDS = sorted((Path(__file__).parents[4] / "shared/data/nl-disruptions").glob("*.csv"))


def lognormal(median, sigma):
    return lambda m: (1 + erf(log((m + 0.5) / median) / sigma / sqrt(2))) / 2


def erlang(m):
    x = (m + 0.5) / 40
    return 1 - exp(-x) * (1 + x + x * x / 2)


def weibull(m):
    return 1 - exp(-(((m + 0.5) / 150) ** 1.5))


def uniform(m):
    return min(max(m - 59, 0), 61) / 61


def truncated(cdf, low, high):
    return lambda m: max(cdf(min(m, high)) - cdf(low - 1), 0) / (cdf(high) - cdf(low - 1))


CLOSED_FORMS = [
    (TwoPoint(120, 180, 0.3), lambda m: 0.7 * (m >= 120) + 0.3 * (m >= 180)),
    (Discrete((200, 60), (0.25, 0.75)), lambda m: 0.75 * (m >= 60) + 0.25 * (m >= 200)),
    (Empirical((90, 30, 90, 400)), lambda m: ((m >= 30) + 2 * (m >= 90) + (m >= 400)) / 4),
    (Uniform(60, 120), uniform),
    (Lognormal(100, 0.78), lognormal(100, 0.78)),
    (Lognormal(3, 0.3), lognormal(3, 0.3)),
    (Gamma(3, 40), erlang),
    (Gamma(0.5, 200), lambda m: erf(sqrt((m + 0.5) / 200))),
    (Weibull(1.5, 150), weibull),
    (Mixture((Uniform(60, 120), Gamma(3, 40)), (3, 1)), lambda m: (3 * uniform(m) + erlang(m)) / 4),
    (Truncated(Weibull(1.5, 150), 60, 200), truncated(weibull, 60, 200)),
    (DUTCH_DURATIONS, truncated(lognormal(63.3, 1.2), 30, 720)),
]


@pytest.mark.slow
@pytest.mark.parametrize(("law", "cdf"), CLOSED_FORMS)
def test_cdf_quantiles_and_samples_follow_the_closed_form(law, cdf):
    minutes = np.arange(1, 2880)
    expected = np.array([cdf(m) for m in minutes])
    assert [law.cdf(m) for m in minutes] == pytest.approx(expected, abs=1e-12)
    assert (law.cdf(0), law.cdf(2880)) == (0, 1)
    for p in (0.01, 0.25, 0.5, 0.75, 0.99):
        assert law.quantile(p) == minutes[expected >= p - 1e-12][0]
    rng, size = np.random.default_rng(1), 4000
    sample = np.sort([law.sample(rng) for _ in range(size)])
    seen = np.searchsorted(sample, minutes, side="right") / size
    assert np.abs(seen - expected).max() < 1.95 / sqrt(size)  # Kolmogorov's test at 0.1%


def test_the_outer_quantiles_are_outcomes():
    assert [Uniform(60, 120).quantile(p) for p in (0, 1)] == [60, 120]
    assert Discrete((10, 20, 30), (0.7, 0.1, 0.2)).quantile(0.8) == 20
    assert Weibull(10_000, 100).quantile(1) == 100


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("id,minutes\n1,45\n2,90.4\n3,\n4,NA\n5,120\n", "utf-8"),
        ("minutes,id\r\n45,1\r\n90,2\r\n120,3", "utf-8-sig"),
        ("id\tMinutes \n1\t45\n2\t90\n3\t120\n", "utf-16"),
        ("Storingen\n\noorzaak;minutes\ncafé;45\n;\nb;90,4\nc; 120 min\n", "cp1252"),
        ('sep=,\ncause,minutes\n"a, b\nc",45\nd,"90"\ne,1.2e2\n', "utf-8"),
        ("id;minutes\n" + "причина" + ";45\nid;minutes\nb;90\nc;120\n", "cp1251"),
        ("minutes\nid;minutes\n1;45\n2;90\n3;120\n", "utf-8"),
        ("minutes\r45\r90,4\r120\r", "utf-8"),
    ],
)
def test_a_column_as_spreadsheets_save_it(tmp_path, content, encoding):
    (tmp_path / "a.csv").write_bytes(content.encode(encoding))
    assert Empirical.from_csv(tmp_path / "a.csv", "minutes").minutes == (45, 90, 120)


def test_a_column_of_a_workbook(tmp_path):
    rows = [["id", "Minutes"], ["a", 45], ["b", ""], ["c", 1.625], ["d", "120"]]
    (tmp_path / "a.xlsx").write_bytes(as_workbook("log", rows))
    assert Empirical.from_csv(tmp_path / "a.xlsx", "minutes").minutes == (2, 45, 120)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "a.csv: is empty"),
        ("id,minutes\n1,\n2,\n", "column 'minutes': is empty"),
        ("id,minuten\n1,5\n", "did you mean 'minuten'"),
        ("minutes,minutes\n1,5\n", "row 1: two columns"),
        ("id,minutes\n1,5\n2,1:30\n", "row 3, minutes: expected minutes"),
        ("id;minutes\n1;1.200\n", "row 2, minutes: .*thousands mark"),
        ("id,minutes\n1,90,5\n", "row 2: has more cells"),
        ("id,minutes\n1,5\nTotal,5\n", "row 3: 'Total' is no record"),
        ('id,minutes\n1,5\n"2,6\n3,7\n', "row 3: a quote .* is never closed"),
        ("id,minutes\n1,0\n", "row 2: .*shortest = 1"),
        ("id,minutes\n1,1e999\n", "row 2: .*longest = 2880"),
        ("PK\x03\x04", "is not a workbook"),
    ],
)
def test_a_bad_column_is_refused(tmp_path, content, words):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        Empirical.from_csv(tmp_path / "a.csv", "minutes")


def test_the_fit_recovers_a_lognormal_from_truncated_records():
    minutes = np.random.default_rng(1).lognormal(log(80), 0.9, 50_000).round().astype(int)
    fitted = fit.fit_truncated(minutes[(minutes >= 30) & (minutes <= 720)], 30, 720)
    assert (fitted.median, fitted.sigma) == pytest.approx((80, 0.9), rel=0.03)


@pytest.mark.skipif(not RECORDS, reason="needs the Dutch records")
def test_the_command_gives_the_shipped_distribution(capsys):
    fit.main([str(path) for path in RECORDS])
    law = DUTCH_DURATIONS.duration
    assert f"median = {law.median}, sigma = {law.sigma}, shortest = 30" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("column", "cells", "unit", "minutes"),
    [
        ("Duur (uur)", "1,5 2,25 3", None, (90, 135, 180)),
        ("DurationHours", "0.333 2", None, (20, 120)),
        ("Hours lost", "1.25 1.50", None, (75, 90)),
        ("delay_sec", "600 5400", None, (10, 90)),
        ("Min Delay", "2 3", None, (2, 3)),
        ("Peak hour delay", "20 30", None, (20, 30)),
        ("Dauer [h.mm]", "1.35 2.1", None, (95, 130)),
        ("Duur", "1.35 2.10", "h.mm", (95, 130)),
        ("Duur (uur)", "1.35 2.10", "hours", (81, 126)),
        ("Duur", "1 2 3", "minutes", (1, 2, 3)),
        *(
            ("Duur", cells, None, None)
            for cells in ("1.35 2.10", "1 2 3", "6,5 12", "900 1800 2400")
        ),
        ("Duur (uur)", "1.35 2.10", None, None),
    ],
)
def test_the_unit_is_stated_or_asked_for(tmp_path, column, cells, unit, minutes):
    (tmp_path / "a.csv").write_text("\n".join(f"x;{cell}" for cell in [column, *cells.split()]))
    if minutes:
        assert Empirical.from_csv(tmp_path / "a.csv", column, unit=unit).minutes == minutes
    else:
        with pytest.raises(InputError, match=r"what does '.*' mean\? Add the key unit"):
            Empirical.from_csv(tmp_path / "a.csv", column)

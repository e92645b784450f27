"""The closing lines of a benchmark that has a few targets of its own."""

HEADING = f"\n{'':<58}{'measured':>10}{'target':>15}"


def at_most(what: str, value: float, target: float) -> str:
    return _line(what, value, f"at most {target:g}", value <= target)


def at_least(what: str, value: float, target: float) -> str:
    return _line(what, value, f"at least {target:g}", value >= target)


def _line(what: str, value: float, target: str, met: bool) -> str:
    return f"{what:<58}{value:>10.2f}{target:>15}  {'met' if met else 'MISSED'}"

"""A program written against an earlier release finds every name, parameter, member and flag."""

import json
from pathlib import Path

import pytest

from tests.release import surface

RELEASES = {
    file: json.loads(Path(__file__).with_name(file).read_text())
    for file in ("surface.json", "surface-2.json")
}
ENTRIES = [(file, name) for file, entries in RELEASES.items() for name in entries]
NAMES, COMMANDS = surface.names(), surface.commands()


def breaks(old, new):
    """How a call that suited the old parameters could fail with the new ones."""
    now = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    for position, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (position, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"{name} has another default"
    for name in now.keys() - {name for name, _, _ in old}:
        if now[name][2] == "required" and not now[name][1].startswith("VAR_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize(("file", "name"), [entry for entry in ENTRIES if "." in entry[1]])
def test_a_public_name_takes_the_calls_that_it_took(file, name):
    old, new = RELEASES[file][name], NAMES[name]
    assert list(breaks(old.get("parameters", []), new.get("parameters", []))) == []
    for member, parameters in old.get("members", {}).items():
        assert (new["members"][member] is None) == (parameters is None), member
        assert list(breaks(parameters or [], new["members"][member] or [])) == [], member


@pytest.mark.parametrize(("file", "name"), [entry for entry in ENTRIES if "." not in entry[1]])
def test_a_command_takes_the_words_that_it_took(file, name):
    old, new = RELEASES[file][name], COMMANDS[name]
    assert new["arguments"] == old["arguments"]
    assert old["flags"].keys() <= new["flags"].keys()
    assert all(old["flags"].get(flag) for flag, required in new["flags"].items() if required)


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a: 0, "b is gone"),
        (lambda b, a=0: 0, "a has moved"),
        (lambda a, b=2: 0, "b has another default"),
        (lambda a, b=1, *, c: 0, "c is new and required"),
    ],
)
def test_the_comparison_sees_a_break(changed, fault):
    assert fault in breaks(surface.parameters(lambda a, b=1: 0), surface.parameters(changed))

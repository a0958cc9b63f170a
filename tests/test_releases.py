"""Programs written against a release keep working. Never edit a release's record; add one for each new release."""

import json
from pathlib import Path

import pytest
from public_names import public_names

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.json"))


def broken_calls(released, now):
    """The ways in which a call that suited the released parameters would fail, or mean something else, now."""

    def parsed(parameters):
        return [
            (text.split()[0], *text.split(" ", 1)[1].partition("=")[::2]) for text in parameters
        ]

    released, now = parsed(released), parsed(now)
    by_name = {name: (place, kind, default) for place, (kind, name, default) in enumerate(now)}
    kinds = {kind for kind, _, _ in now}
    faults = []
    for place, (kind, name, default) in enumerate(released):
        if kind.startswith("var_"):
            if kind not in kinds:
                faults.append(f"*{name} is gone")
        elif name not in by_name:
            faults.append(f"{name} is gone")
        elif kind != "keyword_only" and by_name[name][:2] != (place, kind):
            faults.append(f"{name} has moved")
        elif default and by_name[name][2] != default:
            faults.append(f"{name} has another default")
    known = {name for _, name, _ in released}
    required = [
        name
        for kind, name, default in now
        if not (default or kind.startswith("var_") or name in known)
    ]
    return faults + [f"{name} is new and required" for name in required]


@pytest.mark.parametrize("record", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_and_signature_still_works(record):
    released, now = json.loads(record.read_text()), public_names()
    assert [name for name in released if name not in now] == []
    faults = {
        name: broken_calls(found, now[name] or [])
        for name, found in released.items()
        if found is not None
    }
    assert {name: found for name, found in faults.items() if found} == {}


def test_both_releases_are_recorded():
    assert {"9bb4b5e", "1d7b09f"} <= {record.stem for record in RELEASES}


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (["positional_or_keyword a", "positional_or_keyword b=1", "keyword_only c=2"], []),
        (["positional_or_keyword b=1", "positional_or_keyword a"], ["a has moved", "b has moved"]),
        (["positional_or_keyword a", "keyword_only b=1"], ["b has moved"]),
        (["positional_or_keyword a", "positional_or_keyword b=2"], ["b has another default"]),
        (["positional_or_keyword a", "keyword_only c"], ["b is gone", "c is new and required"]),
    ],
)
def test_each_kind_of_break_is_seen(now, fault):
    assert broken_calls(["positional_or_keyword a", "positional_or_keyword b=1"], now) == fault

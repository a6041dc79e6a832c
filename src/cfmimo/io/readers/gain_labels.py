"""Matching the labels of a file's gains to the sites: by name, by number, or else by order."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cfmimo.errors import InputError, did_you_mean
from cfmimo.io.readers import headings
from cfmimo.io.readers.gain_tables import GainTable, Label, texts
from cfmimo.io.readers.headings import counted_places, quoted

Names = Sequence[str] | None
_NUMBERED = re.compile(r"(\D*)(\d{1,18})(?:\.0|\D*)")


class Match(NamedTuple):
    """For each site its place among the labels, or -1 if it has none. None keeps their order."""

    places: list[int] | None
    by: str  # "name", "number" or "order"
    warnings: Sequence[str] = ()


def has_ue_rows(found: GainTable, ru_names: Names, ue_names: Names) -> bool:
    """The site files' names decide, else labels such as `AP1`, else the headings of the axes."""
    rows, columns = texts(found.row_labels), texts(found.column_labels)
    for_ue = {"UE": 1, "RU": -1, None: 0}
    evidence = (
        _matches(rows, ue_names)
        + _matches(columns, ru_names)
        - _matches(rows, ru_names)
        - _matches(columns, ue_names),
        for_ue[headings.labels_kind(rows)] - for_ue[headings.labels_kind(columns)],
        for_ue[headings.heading_kind(found.corner)]
        - for_ue[headings.heading_kind(found.columns_heading)],
    )
    return evidence > (0, 0, 0)


def _matches(labels: Sequence[str], names: Names) -> int:
    # Row numbers prove nothing about the orientation.
    if names is None or headings.counts_up(labels):
        return 0
    unpadded = {label.lstrip("0") for label in _respelled(labels, names)}
    return len(unpadded.intersection(name.lstrip("0") for name in names))


def match_labels(
    path: Path, labels: Sequence[Label], names: Names, kind: str, *, is_long: bool, must_match: bool
) -> Match:
    """If no label fits a name, that is refused where they `must_match`, and else a warning."""
    if not names or not labels:
        return _in_own_order(texts(labels))
    spelled = _respelled(texts(labels), names)
    key, by, warnings = f"network.{kind.lower()}_sites", "name", []
    if not set(spelled) <= set(names):
        counted, none_is_a_name = counted_places(spelled), set(spelled).isdisjoint(names)
        # Labels 0 to n - 1 beside names 1 to n overlap, but only by chance.
        are_row_numbers = counted and (none_is_a_name or "0" in spelled)
        if numbered := _names_by_number(spelled, names):
            if counted and [names[place] for place in counted] != numbered:
                warnings.append(
                    f"its {kind} labels are taken for the numbers in the sites' names, so that "
                    f"{quoted(spelled[0])} is {quoted(numbered[0])}. If they count the rows of the "
                    f"site file, state `name: false` for {key}."
                )
            spelled, by = numbered, "number"
        elif are_row_numbers:
            return _in_own_order(spelled)
        elif none_is_a_name and not must_match:
            warning = (
                f"NONE of its {kind} labels, such as {quoted(spelled[0])}, is a name in the file "
                f"of {kind} sites, such as {quoted(names[0])}. They are paired in order, which may "
                f"be wrong. Use the same names, or state `name` for {key}: the right column, or "
                "false."
            )
            return _in_own_order(spelled)._replace(warnings=[warning])
    places = _places(labels, spelled, set(names), kind)
    if not is_long and (absent := [name for name in names if name not in places]):
        raise InputError(
            f"{path}: has no gains for {kind} {quoted(absent[0])}. "
            "Add them, or remove the site from its file."
        )
    return Match([places.get(name, -1) for name in names], by, warnings)


def _respelled(labels: Sequence[str], names: Sequence[str]) -> list[str]:
    """Labels in the letter case of the names, unless case is what tells two names apart."""
    spellings = {name.casefold(): name for name in names}
    if len(spellings) < len(names):
        return list(labels)
    return [spellings.get(text.casefold(), text) for text in labels]


def _numbers(labels: Sequence[str]) -> list[int] | None:
    """The number in each label, if they differ in it and agree in the text before it."""
    matches = [match for match in map(_NUMBERED.fullmatch, labels) if match]
    numbers = [int(match[2]) for match in matches]
    have_one_prefix = len({match[1].casefold() for match in matches}) == 1
    return numbers if have_one_prefix and len(set(numbers)) == len(labels) else None


def _names_by_number(labels: Sequence[str], names: Sequence[str]) -> list[str] | None:
    """The site of each label, if all have the number of one: `31` is `031`, `AP2` is `RU 2`."""
    in_labels, in_names = _numbers(labels), _numbers(names)
    if in_labels is None or in_names is None or not set(in_names).issuperset(in_labels):
        return None
    if labels[0].startswith("V") and counted_places(labels):  # from MATLAB and R, by place
        return None
    by_number = dict(zip(in_names, names, strict=True))
    return [by_number[number] for number in in_labels]


def _in_own_order(labels: Sequence[str]) -> Match:
    """Numbers decide if they count the sites, or if sorting as text has put UE10 before UE2."""
    numbers = _numbers(labels) or []
    counts_sites = counted_places([str(number) for number in numbers])
    is_sorted_as_text = list(labels) == sorted(labels)
    if numbers != sorted(numbers) and (counts_sites or is_sorted_as_text):
        return Match(sorted(range(len(numbers)), key=numbers.__getitem__), "number")
    return Match(None, "order")


def _places(
    labels: Sequence[Label], spelled: Sequence[str], known: set[str], kind: str
) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, (label, name) in enumerate(zip(labels, spelled, strict=True)):
        if name not in known:
            fix = did_you_mean(name, sorted(known - set(spelled)))
            raise InputError(
                f"{label.place}: {quoted(name)} is not a name in the file of {kind} sites."
                f"{fix or ' Use the same names in both, in UTF-8 or a stated `encoding`.'}"
            )
        if places.setdefault(name, place) != place:
            raise InputError(
                f"{label.place}: {kind} {quoted(name)} appears twice, in some spelling. Keep one."
            )
    return places

"""Matching the labels of a file's gains to the sites: by name, by number, or else by order."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.readers import headings
from cfmimo.io.readers.delimited import quoted
from cfmimo.io.readers.gain_tables import GainTable, Label, texts
from cfmimo.model.arrays import FloatArray

Names = Sequence[str] | None
_NUMBERED = re.compile(r"(\D*)(\d{1,18})(?:\.0|\D*)")


class Arranged(NamedTuple):
    gains: FloatArray
    note: str
    warnings: list[str]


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


def arranged(
    path: Path,
    gains: FloatArray,
    labels: Sequence[Label],
    names: Names,
    kind: str,
    *,
    is_long: bool,
    must_match: bool,
) -> Arranged:
    """The rows of `gains` in the order of the sites.

    If no label fits a name, that is refused where they `must_match`, and else a warning.
    """
    if not names or not labels:
        return _in_own_order(gains, texts(labels), kind, [])
    spelled, known = _respelled(texts(labels), names), set(names)
    counted, warnings, how = headings.counted(spelled), [], "name"
    if not known.issuperset(spelled) and (numbered := _names_by_number(spelled, names)):
        if counted and [names[place] for place in counted] != numbered:
            warnings.append(
                f"its {kind} labels are taken for the numbers in the sites' names, so that "
                f"{quoted(spelled[0])} is {quoted(numbered[0])}. If they count the rows of the "
                f"site file, state `name: false` for network.{kind.lower()}_sites."
            )
        spelled, how = numbered, "number"
    elif counted and not known.issuperset(spelled) and ("0" in spelled or not known & set(spelled)):
        return _in_own_order(gains, spelled, kind, [])
    elif not must_match and known.isdisjoint(spelled):
        warning = (
            f"NONE of its {kind} labels, such as {quoted(spelled[0])}, is a name in the file of "
            f"{kind} sites, such as {quoted(names[0])}. They are paired in order, which may be "
            f"wrong. Use the same names, or state `name` for network.{kind.lower()}_sites: the "
            "right column, or false."
        )
        return _in_own_order(gains, spelled, kind, [warning])
    places = _places(labels, spelled, known, kind, is_long)
    if not is_long and (absent := [name for name in names if name not in places]):
        raise InputError(
            f"{path}: has no gains for {kind} {quoted(absent[0])}. "
            "Add them, or remove the site from its file."
        )
    with_unlinked = np.vstack([gains, np.full(gains.shape[1], -np.inf)])
    ordered = with_unlinked[[places.get(name, -1) for name in names]]
    return Arranged(ordered, _note(len(names), kind, how), warnings)


def _note(count: int, kind: str, how: str) -> str:
    return f"{count} {kind}{'s' * (count != 1)} by {how}"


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
    if labels[0].startswith("V") and headings.counted(labels):  # from MATLAB and R, by place
        return None
    by_number = dict(zip(in_names, names, strict=True))
    return [by_number[number] for number in in_labels]


def _in_own_order(
    gains: FloatArray, labels: Sequence[str], kind: str, warnings: list[str]
) -> Arranged:
    """Numbers decide if they count the sites, or if sorting as text has put UE10 before UE2."""
    numbers = _numbers(labels) or []
    counts_sites = headings.counted([str(number) for number in numbers])
    is_sorted_as_text = list(labels) == sorted(labels)
    if numbers != sorted(numbers) and (counts_sites or is_sorted_as_text):
        return Arranged(gains[np.argsort(numbers)], _note(len(gains), kind, "number"), warnings)
    return Arranged(gains, _note(len(gains), kind, "order"), warnings)


def _places(
    labels: Sequence[Label], spelled: Sequence[str], known: set[str], kind: str, is_long: bool
) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, (label, name) in enumerate(zip(labels, spelled, strict=True)):
        if name not in known:
            raise InputError(f"{label.place}: {_unknown_name(label, known - set(spelled), kind)}")
        if places.setdefault(name, place) != place:
            cause = "is spelled in two ways. Use one." if is_long else "appears twice. Delete one."
            raise InputError(f"{label.place}: {kind} {quoted(name)} {cause}")
    return places


def _unknown_name(label: Label, unused: set[str], kind: str) -> str:
    if not label.is_legible:
        return "the name is in an unknown text encoding. Save the file as CSV UTF-8."
    if not label.text:
        return f"the {kind} name is missing. Name every {kind} or none."
    spellings = {name.casefold(): name for name in sorted(unused)}
    close = difflib.get_close_matches(label.text.casefold(), spellings, n=1)
    fix = f"Did you mean {quoted(spellings[close[0]])}?" if close else "Use the same names in both."
    return f"{quoted(label.text)} is not a name in the file of {kind} sites. {fix}"

"""What a stage's module declares. Plan, resources, `simulate` and the docs all follow from it.

READS            every stage that it may read. `run` takes them by these names.
VARIABLES        what it stores.
settings(setup)  the keyword arguments of `run`: just what the result depends on.
label(setup)     the readable part of its folder's name. It may use only what the result
                 depends on.
cost(setup)      the time and memory of one layout.
run(streams, <stages>, *, <settings>)    the arrays of one layout.

These are optional:

reads(setup)     those of READS that it reads under this config.
CHOICES          the `Choices` table of each setting that names a function. Where the setting
                 is left out, or is a number, the table's first function counts.
KEPT = False     its readers draw it again from its stream, and it is stored only on request.

Only `run`, `VARIABLES` and what they use count as the code of a result. The planner imports every
stage, so a stage imports Numba or SciPy only inside a function.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from cfmimo.model.choices import Choices
from cfmimo.model.declaring import Facts

Settings = dict[str, Any]


class Size(NamedTuple):
    rus: int
    ues: int
    antennas: int
    slots: int

    @property
    def pairs(self) -> int:
        return self.rus * self.ues

    @property
    def label(self) -> str:
        return f"L{self.rus}_M{self.antennas}"


@dataclass(frozen=True)
class Cost:
    """Estimates for one layout, or for the whole job if it has no layouts."""

    seconds: float = 0.0
    working_bytes: float = 0.0
    held_bytes: float = 0.0  # kept until the job ends


class Option(NamedTuple):
    default: Any  # Ellipsis if it is required
    kind: str  # the annotation, or else the type of the default


class Signature(NamedTuple):
    """What a function's source says of it. It is read without importing the function."""

    options: Mapping[str, Option]
    takes_any: bool  # it has **keywords, or is no plain `def`


class Chosen(NamedTuple):
    """The function that a config key names."""

    name: str  # as the config gives it
    setting: Any  # its name in the table, or the reference to a user's function
    label: str  # its name in the table, or FILE.FUNCTION
    signature: Signature
    facts: Facts  # what it declares


class Setup(Protocol):
    """One config under one CSI scheme, as a stage's declaration sees it.

    A declaration refuses a config by raising InputError, which stops the run before any job.
    """

    csi: str

    @property
    def size(self) -> Size: ...

    def __getitem__(self, key: str) -> Any:
        """The value of a dotted config key."""

    def take(self, *keys: str) -> Settings:
        """The values of config keys, each under the last part of its name."""

    def changed(self, *keys: str) -> Settings:
        """As `take`, but for those at their default, which must be that of `run` too.

        A key that is added this way leaves earlier configs their settings and stored results.
        """

    def settings(self, stage: str) -> Settings:
        """Those of an earlier stage."""

    def read(self, source: Mapping[str, Any]) -> tuple[Any, Any]:
        """A user's file: its content, and the setting that `run` receives as that content."""

    def choose(self, key: str, table: Choices, data_files: Sequence[str] = ()) -> Chosen:
        """The function that `key` names: one of `table`, or a user's FILE.py:FUNCTION.

        `run` receives the name, or the user's function itself, and `table.function` takes either.
        A value that is no text, such as a number, chooses the table's first function.
        """

    def options(self, key: str, chosen: Chosen) -> Settings:
        """The options under `key` that differ from their defaults, checked by name and type."""

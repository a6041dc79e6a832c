"""What a stage's module declares. The plan, `simulate` and the docs all follow from it.

READS            every stage that it may read. `run` takes them by these names.
VARIABLES        what it stores.
settings(setup)  the keyword arguments of `run`: just what the result depends on.
label(setup)     the readable part of its folder's name. It may use only what the result
                 depends on.
run(streams, <stages>, *, <settings>)    the arrays of one layout. Under the key "warning" it
                 may add a text, which the job shows and does not store.

These are optional:

reads(setup)     those of READS that it reads under this config.
CHOICES          the `Choices` table of each setting that names a function. Where the setting
                 is left out, or is a number, the table's first function counts.
STORED = False   its readers draw it again from its stream, and it is stored only on request.

Only `run`, `VARIABLES` and what they use count as the code of a result. The planner imports every
stage, so a stage and its choices import Numba or SciPy only inside a function.
"""

from collections.abc import Mapping, Sequence
from inspect import Parameter
from typing import Any, NamedTuple, Protocol

from cfmimo.model.choices import Choices, Facts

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


class Chosen(NamedTuple):
    """The function that a config key names."""

    name: str  # as the config gives it
    setting: Any  # its name in the table, or the reference to a user's function
    label: str  # its name in the table, or FILE.FUNCTION
    options: Sequence[Parameter]
    facts: Facts  # what it declares
    is_wrapped: bool = False  # so that the defaults of its options may not hold

    def takes(self, option: str) -> bool:
        return any(each.name == option or each.kind is each.VAR_KEYWORD for each in self.options)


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

    def choose(self, key: str, table: Choices) -> Chosen:
        """The function that `key` names: one of `table`, or a user's FILE.py:FUNCTION.

        `run` receives the name, or the user's function itself, and `table.function` takes either.
        A value that is no text, such as a number, chooses the table's first function.
        """

    def options(self, key: str, chosen: Chosen) -> Settings:
        """The options under `key` that differ from their defaults, checked by name and type."""


class Step(NamedTuple):
    """The config keys of a step that takes a built-in function or a user's."""

    table: Choices
    key: str  # names the function
    options_key: str

    def chosen(self, setup: Setup) -> Chosen:
        return setup.choose(self.key, self.table)

    def needs(self, setup: Setup) -> tuple[str, ...]:
        """What the chosen function declares that it needs."""
        return tuple(self.chosen(setup).facts.get("needs", ()))

    def settings(self, setup: Setup, function: str, options: str) -> Settings:
        """The function and its options under these names, each only if it is not the default."""
        chosen = self.chosen(setup)
        found = {function: chosen.setting} if setup.changed(self.key) else {}
        given = setup.options(self.options_key, chosen)
        return found | ({options: given} if given else {})

    def label(self, setup: Setup) -> str:
        """The end of a folder's name: nothing for the default."""
        return f"_{self.chosen(setup).label}" if setup.changed(self.key) else ""

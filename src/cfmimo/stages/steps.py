"""The config keys of a step that takes a built-in function or a user's."""

from typing import NamedTuple

from cfmimo.model.choices import Choices
from cfmimo.stages.declaration import Chosen, Settings, Setup


class Step(NamedTuple):
    table: Choices
    key: str  # names the function
    options_key: str
    data_files_key: str | None = None

    def chosen(self, setup: Setup) -> Chosen:
        files = setup[self.data_files_key] if self.data_files_key else ()
        return setup.choose(self.key, self.table, files)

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

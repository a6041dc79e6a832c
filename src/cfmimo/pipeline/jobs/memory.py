"""The stages of one layout, computed in memory and never stored."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from cfmimo.io.variables import Arrays
from cfmimo.stages.streams import Streams


class InMemory(dict[str, Arrays]):
    """A stage runs when it is first looked up. `settings` and `reads` are by stage."""

    def __init__(
        self,
        streams: Streams,
        settings: Mapping[str, Mapping[str, Any]],
        reads: Mapping[str, Sequence[str]],
    ) -> None:
        self._streams, self._settings, self._reads = streams, settings, reads

    def run(self, stage: str, **changes: Any) -> dict[str, Any]:
        """The stage anew, with some of its settings or inputs changed."""
        inputs = {name: self[name] for name in self._reads[stage]}
        module = import_module(f"cfmimo.stages.{stage}")
        with self._streams.as_global(stage):
            return dict(module.run(self._streams, **{**inputs, **self._settings[stage], **changes}))

    def __missing__(self, stage: str) -> Arrays:
        self[stage] = self.run(stage)
        return self[stage]

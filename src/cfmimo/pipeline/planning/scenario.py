"""One config under one CSI scheme: its stages as nodes, built from their declarations."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from cfmimo.model.choices import Choices
from cfmimo.pipeline import user_files
from cfmimo.pipeline.chunks import chunks
from cfmimo.pipeline.code.fingerprint import Use
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.jobs.memory import InMemory
from cfmimo.pipeline.planning.context import PlanContext
from cfmimo.pipeline.planning.costs import search_cost, stage_cost
from cfmimo.pipeline.planning.options import checked_options
from cfmimo.pipeline.planning.scheduling import check_memory
from cfmimo.pipeline.planning.store import STAGES, Job, Node, is_stored
from cfmimo.stages.declaration import Chosen, Settings, Size
from cfmimo.stages.rates import scheme_label
from cfmimo.stages.streams import Streams

_DEFAULTS = Config()


class Scenario:
    """It is the `Setup` that the stages' declarations are given."""

    def __init__(self, config: Config, csi: str, context: PlanContext | None = None) -> None:
        self.config, self.csi, self.context = config, csi, context or PlanContext()
        self._settings: dict[str, Settings] = {}
        self._nodes: dict[str, Node] = {}

    @cached_property
    def size(self) -> Size:
        layouts, srs = self.settings("layouts"), self.config.srs
        slots = srs.slots or srs.subcarriers
        antennas = layouts.get("antennas", self.config.network.antennas)  # a file may set them
        return Size(layouts["rus"], layouts["ues"], antennas, slots)

    def __getitem__(self, key: str) -> Any:
        return self.csi if key == "rates.csi" else self.config.at(key)

    def take(self, *keys: str) -> Settings:
        return {key.rpartition(".")[2]: self[key] for key in keys}

    def changed(self, *keys: str) -> Settings:
        return self.take(*(key for key in keys if self[key] != _DEFAULTS.at(key)))

    def settings(self, stage: str) -> Settings:
        if stage not in self._settings:
            self._settings[stage] = STAGES[stage].settings(self)
        return self._settings[stage]

    def read(self, source: Mapping[str, Any]) -> tuple[Any, Any]:
        return self.context.read(source)

    def choose(self, key: str, table: Choices) -> Chosen:
        return self.context.choose(key, self[key], table, self.config)

    def options(self, key: str, chosen: Chosen) -> Settings:
        return checked_options(key, self[key], chosen)

    def reads(self, stage: str) -> Sequence[str]:
        module = STAGES[stage]
        return module.reads(self) if hasattr(module, "reads") else module.READS

    def chain(self, stage: str) -> list[str]:
        """The stage and all that it reads, directly or not, in the order that they run."""
        needed = {stage}
        for name in reversed(STAGES):
            needed.update(self.reads(name) if name in needed else ())
        return [name for name in STAGES if name in needed]

    @property
    def estimates(self) -> bool:
        """Whether the CSI scheme rests on estimated subspaces."""
        return "subspaces" in self.reads("rates")

    def for_stage(self, stage: str) -> "Scenario":
        """Under a scheme that estimates nothing, subspaces are those of `estimated`."""
        if self.estimates or "subspaces" not in self.chain(stage):
            return self
        return Scenario(self.config, "estimated", self.context)

    def functions(self, stage: str) -> tuple[Use, ...]:
        """The stage's own code, and that which its settings choose by name."""
        module, settings = STAGES[stage], self.settings(stage)
        chosen = []
        for name, table in getattr(module, "CHOICES", {}).items():
            setting = settings.get(name)
            if not user_files.is_reference(setting):
                function = table[setting if setting in table else table.default]
                chosen.append((function.__module__, function.__name__))
        return (module.__name__, "run"), (module.__name__, "VARIABLES"), *chosen

    def node(self, stage: str) -> Node:
        if stage not in self._nodes:
            module, settings = STAGES[stage], self.settings(stage)
            inputs = {other: self.node(other) for other in self.reads(stage)}
            # What is not stored is drawn again by this job, which so needs that stage's inputs.
            redrawn = {other: list(self.reads(other)) for other in inputs if not is_stored(other)}
            inputs |= {other: self.node(other) for reads in redrawn.values() for other in reads}
            if "best" in settings.values():
                assert self.search
                inputs["search"] = self.search
            self._nodes[stage] = Node(
                stage,
                module.label(self),
                self.config.seed,
                self.context,
                settings,
                inputs,
                uses=tuple(use for name in (stage, *redrawn) for use in self.functions(name)),
                reads=self.reads(stage),
                in_memory=redrawn,
                cost=partial(stage_cost, self, stage, inputs),
            )
            check_memory(self._nodes[stage].job(self.chunks[0]), self.config, self.size)
        return self._nodes[stage]

    def _search_grids(self, chain: Sequence[str]) -> dict[str, list[float]]:
        """The values to start from, for each setting that is `best`."""
        grids: dict[str, list[float]] = {}
        if self["dmrs.pilots"] == "best":
            most = self["rates.block_symbols"] - 1
            grids["pilots"] = sorted({min(pilots, most) for pilots in self["search.pilots"]})
        if "subspaces" in chain and self.settings("subspaces").get("lam") == "best":
            grids["lam"] = list(self["search.lam"])
        return grids

    @cached_property
    def search(self) -> Node | None:
        """The search for the settings that are `best`, if any is. It runs the stages in memory."""
        chain = self.chain("rates")
        if not (grids := self._search_grids(chain)):
            return None
        stages = {name: self.settings(name) for name in chain}
        if "channels" in stages:  # a closed form draws none
            stages["channels"] = stages["channels"] | self.take("search.realizations")
        reads = {name: list(self.reads(name)) for name in chain}
        if "lam" in grids:  # the search itself says which pairs to estimate
            reads["subspaces"].remove("dmrs")
        extent = self.take("search.layouts") | self.changed("search.loss_percent")
        node = Node(
            "search",
            scheme_label(self),
            self.config.seed,
            self.context,
            {"stages": stages, **extent, **self.take("rates.block_symbols"), **grids},
            uses=tuple(use for name in chain for use in self.functions(name)),
            in_memory=reads,
            cost=lambda layouts: search_cost(self, chain, grids),
        )
        check_memory(node.job(), self.config, self.size)
        return node

    def resolved(self, settings: Settings) -> Settings:
        """With the users' files loaded, for a result that is not stored."""
        return user_files.UserFiles(self.context.sources, self.config.seed).resolved(settings)

    def in_memory(self, layout: int) -> InMemory:
        """One layout's stages as arrays, each computed when it is looked up. Nothing is `best`."""
        settings = self.resolved({name: self.settings(name) for name in STAGES})
        reads = {name: self.reads(name) for name in STAGES}
        return InMemory(Streams(self.config.seed, layout), settings, reads)

    @cached_property
    def chunks(self) -> list[range]:
        return chunks(self.config.layouts, self.config.chunk_layouts or self.context.usual_chunk)

    def jobs(self, stage: str) -> list[Job]:
        return [self.node(stage).job(layouts) for layouts in self.chunks]

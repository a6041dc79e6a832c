"""The combiners that have a compiled twin, and the choice between that and the plain link."""

from functools import partial

import numpy as np

from cfmimo.model.arrays import ComplexArray, weighted_sums
from cfmimo.model.fast.jit import compiling
from cfmimo.model.fast.link.central import Central
from cfmimo.model.fast.link.channels import in_frame
from cfmimo.model.fast.link.graph import Graph
from cfmimo.model.fast.link.local import WhitenedAtRus
from cfmimo.model.fast.link.transmission import LaneTransmission, Twin
from cfmimo.model.fast.link.two_stage import TwoStage
from cfmimo.model.link.combiner import Combiner
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.realizations import Realizations
from cfmimo.model.link.transmission import PlainTransmission, Transmission
from cfmimo.model.properties import Property
from cfmimo.model.solving import check_power

Frame = ComplexArray | None
_FOR_LANES = Property.CONSTANT_IN_BLOCK | Property.LINEAR


def _paper(knowledge: Knowledge, graph: Graph, frame: Frame) -> TwoStage:
    return TwoStage(graph, knowledge.antennas, knowledge.white_noise.copy())


def _coloured(
    knowledge: Knowledge, graph: Graph, frame: Frame, overhears: bool = False
) -> WhitenedAtRus:
    serves, noise = knowledge.serves, in_frame(knowledge.total_noise, frame)
    read, white = serves | overhears, TwoStage(graph, knowledge.antennas, np.ones(len(serves)))
    return WhitenedAtRus(graph, noise, read, read & knowledge.active & ~serves, white)


def _local(
    knowledge: Knowledge, graph: Graph, frame: Frame, overhears: bool = False
) -> WhitenedAtRus:
    read = knowledge.serves | overhears
    suppressed = read & knowledge.active
    noise = np.array([knowledge.noise(ru, ues) for ru, ues in enumerate(suppressed)])
    check_power(knowledge.antennas * np.vecdot(knowledge.gain, suppressed), noise)
    return WhitenedAtRus(graph, in_frame(noise, frame), read, suppressed, lambda white: white)


def _mmse(knowledge: Knowledge, graph: Graph, frame: Frame) -> Central:
    everyone = np.outer(knowledge.active, knowledge.active)
    return Central(graph, everyone, in_frame(knowledge.total_noise, frame))


def _p_mmse(knowledge: Knowledge, graph: Graph, frame: Frame) -> Central:
    by_ru = [
        weighted_sums(knowledge.neighbours[served], knowledge.errors_at(ru))
        for ru, served in enumerate(knowledge.serves)
    ]
    noise = np.concatenate(by_ru) + knowledge.floor[graph.pair_ru]
    noise += np.eye(knowledge.antennas)
    return Central(graph, knowledge.neighbours, in_frame(noise, frame), by_pair=True)


def _p_rzf(knowledge: Knowledge, graph: Graph, frame: Frame) -> Central:
    noise = np.tile(np.eye(knowledge.antennas, dtype=complex), (len(knowledge.serves), 1, 1))
    return Central(graph, knowledge.neighbours, noise)


TWINS: dict[str | None, Twin] = {
    "paper": _paper,
    "coloured": _coloured,
    "overhearing": partial(_coloured, overhears=True),
    "mr": lambda *_: np.copy,
    "lp_mmse": _local,
    "l_mmse": partial(_local, overhears=True),
    "mmse": _mmse,
    "p_mmse": _p_mmse,
    "p_rzf": _p_rzf,
}


def fastest_transmission(
    combiner: Combiner, knowledge: Knowledge, realizations: Realizations
) -> Transmission:
    """The compiled route for a built-in combiner that has a twin, and else the plain one.

    It holds for any pilots and clusters. Two shortcuts inside it need more properties than it
    does: see `realizations.lane_channels` and `estimates.estimator`.
    """
    has_twin = combiner.built_in in TWINS and combiner.fusion != "best_ru"
    if has_twin and _FOR_LANES in realizations.properties and compiling():
        return LaneTransmission(combiner, TWINS[combiner.built_in], knowledge, realizations)
    return PlainTransmission(combiner, knowledge, realizations)

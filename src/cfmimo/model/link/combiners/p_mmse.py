"""Partial MMSE: a UE's cluster suppresses the UEs that have a serving RU in common with it."""

from cfmimo.model.arrays import Blocks, ComplexArray
from cfmimo.model.link.central import central_vectors
from cfmimo.model.link.knowledge import Knowledge


def partial_mmse(estimates: Blocks, knowledge: Knowledge) -> Blocks:
    def noise(ru: int, ue: int) -> ComplexArray:
        return knowledge.noise(ru, knowledge.neighbours[ue])

    return central_vectors(estimates, knowledge.serves, knowledge.neighbours, noise)

"""The twins of `link.transmission`'s plain classes."""

from collections.abc import Callable, Iterator

import numpy as np

from cfmimo.model.arrays import ComplexArray, FloatArray, IntArray
from cfmimo.model.fast.lanes import WIDTH, LaneArray, as_floats
from cfmimo.model.fast.link.channels import all_beams, in_frame
from cfmimo.model.fast.link.gains import add_gains, add_moments, collect_gains, sum_sparse_gains
from cfmimo.model.fast.link.graph import Graph, association_graph
from cfmimo.model.fast.link.realizations import Lanes, lane_batches, lane_channels
from cfmimo.model.fast.link.vectors import from_lanes, transform, zero_lanes
from cfmimo.model.link.bounds import Received
from cfmimo.model.link.combiner import Combiner
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.moments import Moments, moments_of_sums
from cfmimo.model.link.realizations import Realizations
from cfmimo.model.link.transmission import MOST_KEPT_BYTES

# Gives a function from the estimates that the combiner reads to the served pairs' vectors, both
# (pair, M) in the frame.
Twin = Callable[[Knowledge, Graph, ComplexArray | None], Callable[[LaneArray], LaneArray]]
_SENDERS = 25  # whose channels at one RU stay in the cache together


def _real_products(first: LaneArray, second: LaneArray) -> FloatArray:
    """Re(xᴴy) as (pair, lane), for vectors (pair, M)."""
    x, y = (as_floats(lanes).reshape(len(lanes), -1, 2 * WIDTH) for lanes in (first, second))
    products = np.einsum("pml,pml->pl", x, y)
    return products[:, :WIDTH] + products[:, WIDTH:]


class LaneTransmission:
    def __init__(
        self, combiner: Combiner, twin: Twin, knowledge: Knowledge, realizations: Realizations
    ) -> None:
        self.combiner, self.knowledge, self.realizations = combiner, knowledge, realizations
        self.graph = association_graph(knowledge.serves)
        self.lane_source = lane_channels(realizations)
        self.read = combiner.pairs_read(knowledge.serves)
        self.active = np.flatnonzero(knowledge.active)
        self.groups = np.split(self.active, range(_SENDERS, len(self.active), _SENDERS))
        self._combine = twin(knowledge, self.graph, self.lane_source.frame)
        self._kept: list[LaneArray] = []  # the vectors of the first batches

    def batches(self, keep: bool = False) -> Iterator["LaneBatch"]:
        for index, lanes in enumerate(lane_batches(self.realizations, self.lane_source, self.read)):
            if index < len(self._kept):
                vectors = self._kept[index].copy()
            else:
                vectors = self._combine(lanes.estimates)
                if keep and index * vectors.nbytes < MOST_KEPT_BYTES:
                    self._kept.append(vectors.copy())
            yield LaneBatch(self, lanes, vectors)

    def moments(self, keep: bool = False) -> Moments:
        pair_ru, beams = self.graph.pair_ru, self.lane_source.beams
        first = np.zeros((len(pair_ru), beams.shape[1]), complex)
        second, noise, blocks = np.zeros(first.shape), np.zeros(len(first)), 0
        for batch in self.batches(keep):
            vectors, lanes = batch.vectors, batch.lanes
            as_floats(vectors)[..., lanes.blocks :] = 0
            add_moments(pair_ru, vectors, lanes.channels, beams, first, second)
            noise += _real_products(vectors, vectors).sum(axis=1)
            blocks += lanes.blocks
        return moments_of_sums(first, second, noise, blocks, self.knowledge.serves)


class LaneBatch:
    """A `Batch` that holds until the next one is drawn."""

    def __init__(self, sent: LaneTransmission, lanes: Lanes, vectors: LaneArray) -> None:
        self._sent, self._graph, self.lanes, self.vectors = sent, sent.graph, lanes, vectors
        self._blocks, self._ues = lanes.blocks, len(sent.knowledge.active)

    def _gains_by_group(
        self, channels: LaneArray, beams: IntArray
    ) -> Iterator[tuple[IntArray, LaneArray]]:
        """A few senders j at a time, with their gains (j, k). The caller zeroes those again."""
        graph, gains = self._graph, zero_lanes(_SENDERS, self._ues)
        for senders in self._sent.groups:
            add_gains(graph.ru_start, graph.pair_ue, senders, self.vectors, channels, beams, gains)
            yield senders, gains

    def _gains_through(self, channels: LaneArray, beams: IntArray) -> ComplexArray:
        found = np.zeros((self._ues, self._ues, WIDTH), complex)
        for senders, gains in self._gains_by_group(channels, beams):
            found[senders] = from_lanes(gains[: len(senders)])
            as_floats(gains).fill(0)
        return found.T[: self._blocks]

    def gains(self) -> ComplexArray:
        return self._gains_through(self.lanes.channels, self._sent.lane_source.beams)

    def estimated_gains(self) -> ComplexArray:
        read, estimates = self._sent.read, self.lanes.estimates
        beams = all_beams(len(read), self._ues, estimates.shape[1])
        if read.all():
            return self._gains_through(estimates.reshape(beams.shape), beams)
        of_all_pairs = zero_lanes(*beams.shape)
        as_floats(of_all_pairs)[read] = as_floats(estimates)
        return self._gains_through(of_all_pairs, beams)

    def norms(self) -> FloatArray:
        norms = np.zeros((*self._graph.pair_at.shape, WIDTH))
        norms[self._sent.knowledge.serves] = _real_products(self.vectors, self.vectors)
        return norms.transpose(2, 0, 1)[: self._blocks]

    def noise_through(self, covariance: ComplexArray) -> FloatArray:
        matrices = np.array(in_frame(covariance, self._sent.lane_source.frame), complex, order="C")
        graph, vectors, product = self._graph, self.vectors, zero_lanes(*self.vectors.shape)
        transform(matrices, graph.pair_ru, vectors, np.arange(len(vectors)), product)
        return graph.sum_by_ue(_real_products(vectors, product)).T[: self._blocks]

    def _sums(self) -> ComplexArray:
        """g_kk, Σ_{j≠k} |g_kj|², Σ_{j≠k} |g_jk|² and ‖v_k‖², each (block, k)."""
        graph, vectors, beams = self._graph, self.vectors, self._sent.lane_source.beams
        sums, channels = zero_lanes(4, self._ues), self.lanes.channels
        if beams.shape[2] < vectors.shape[1]:
            clusters = graph.ue_start, graph.by_ue, graph.pair_ru
            work = zero_lanes(self._ues), np.zeros((2, max(self._ues, vectors.shape[1])), bool)
            sum_sparse_gains(*clusters, self._sent.active, vectors, channels, beams, *work, sums)
        else:
            for senders, gains in self._gains_by_group(channels, beams):
                collect_gains(senders, gains, sums)
            as_floats(sums)[3, :, 0] = graph.sum_by_ue(_real_products(vectors, vectors))
        return from_lanes(sums).swapaxes(1, 2)[:, : self._blocks]

    def uplink(self) -> Received:
        wanted, interference, _, norms = self._sums()
        return Received(wanted, interference.real + norms.real)

    def downlink(self) -> Received:
        wanted, _, interference, _ = self._sums()
        return Received(wanted.conj(), interference.real + 1)

    def scale(self, factors: np.ndarray) -> None:
        serves, floats = self._sent.knowledge.serves, as_floats(self.vectors)[..., : self._blocks]
        of_pairs = np.broadcast_to(factors, (self._blocks, *serves.shape))[:, serves].T[:, None]
        scaled = from_lanes(self.vectors)[..., : self._blocks] * of_pairs
        floats[:, :, 0], floats[:, :, 1] = scaled.real, scaled.imag

"""Channels that are drawn from a user's samples."""

from collections.abc import Iterator, Sequence

import numpy as np

from cfmimo.model.arrays import Blocks, ComplexArray, IntArray, RandomStreams, batches
from cfmimo.model.channels.source import fading_stream


def sample_covariance(samples: ComplexArray) -> ComplexArray:
    """The mean of hhᴴ over the samples (..., sample, antenna)."""
    samples = samples.astype(complex)
    return samples.swapaxes(-1, -2) @ samples.conj() / samples.shape[-2]


def _draws(available: int, wanted: int, rng: np.random.Generator) -> tuple[IntArray, ComplexArray]:
    """Samples in random order, which repeat only once all are used, and a random phase for each.

    Without the phases, two UEs on one pilot would always add up with the same phase.
    """
    rounds = [rng.permutation(available) for _ in range(0, wanted, available)]
    return np.concatenate(rounds)[:wanted], np.exp(2j * np.pi * rng.random(wanted))


class SampledChannels:
    """A `Source` of each UE's samples (ru, sample, antenna), scaled to unit noise by `amplitude`.

    The first half of a UE's samples sounds and tunes, and the second half carries data. So nothing
    is learnt from a channel that it is scored on. One sample is one instant at all RUs.
    """

    def __init__(
        self, samples: Sequence[ComplexArray], amplitude: float, streams: RandomStreams
    ) -> None:
        self._first = [of_ue[:, : of_ue.shape[1] // 2] for of_ue in samples]
        self._second = [of_ue[:, of_ue.shape[1] // 2 :] for of_ue in samples]
        self._amplitude, self._streams = amplitude, streams

    def data(self, realizations: int, tuning: bool = False) -> Iterator[Blocks]:
        rng = fading_stream(self._streams, tuning)
        halves = self._first if tuning else self._second
        draws = [_draws(half.shape[1], realizations, rng) for half in halves]
        for batch in batches(realizations):
            by_ue = [
                half[:, index[batch]] * phase[batch, None]
                for half, (index, phase) in zip(halves, draws, strict=True)
            ]
            yield np.ascontiguousarray(self._amplitude * np.transpose(by_ue, (2, 1, 0, 3)))

    def sounding(self, ru: int, slots: int, rng: np.random.Generator) -> ComplexArray:
        same_at_all_rus = self._streams("order of the sounding samples")
        by_ue = []
        for half in self._first:
            index, phase = _draws(half.shape[1], slots, same_at_all_rus)
            by_ue.append(half[ru, index] * phase[:, None])
        return self._amplitude * np.stack(by_ue, axis=1)

    def covariances(self, ru: int) -> ComplexArray:
        return self._amplitude**2 * np.array([sample_covariance(half[ru]) for half in self._second])

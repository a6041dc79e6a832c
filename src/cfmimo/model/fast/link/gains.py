"""What each UE's vector picks up of each UE's channel: g_kj = Σ_ℓ v_ℓkᴴ h_ℓj.

channels[ℓ, j, i] is entry beams[ℓ, j, i] of h_ℓj, and all other entries are zero.
"""

from cfmimo.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from cfmimo.model.fast.jit import kernel
from cfmimo.model.fast.lanes import (
    LaneArray,
    from_parts,
    lane_sum,
    load,
    plus_times_conj,
    store,
    times_conj,
)


@kernel
def add_gains(
    ru_start: IntArray,
    target: IntArray,
    senders: IntArray,
    vectors: LaneArray,
    channels: LaneArray,
    beams: IntArray,
    gains: LaneArray,
) -> None:
    """gains[s, target[p]] += vectors[p]ᴴ h, where h is the channel of senders[s] at p's RU."""
    for ru in range(ru_start.shape[0] - 1):
        last = ru_start[ru + 1] - 1
        for pair in range(ru_start[ru], last + 1, 2):  # two vectors share each load
            partner = pair + (pair < last)
            for s in range(senders.shape[0]):
                sender = senders[s]
                first, second = load(gains[s, target[pair]]), load(gains[s, target[partner]])
                for i in range(beams.shape[2]):
                    entry, beam = load(channels[ru, sender, i]), beams[ru, sender, i]
                    first = plus_times_conj(first, entry, load(vectors[pair, beam]))
                    second = plus_times_conj(second, entry, load(vectors[partner, beam]))
                store(gains[s, target[pair]], first)
                store(gains[s, target[partner]], second)


@kernel
def add_moments(
    pair_ru: IntArray,
    vectors: LaneArray,
    channels: LaneArray,
    beams: IntArray,
    first: ComplexArray,
    second: FloatArray,
) -> None:
    """Add v_ℓkᴴ h_ℓj of all lanes to first[pair, j], and its power to second[pair, j]."""
    for pair in range(vectors.shape[0]):
        ru = pair_ru[pair]
        for sender in range(channels.shape[1]):
            gain = from_parts(0.0, 0.0)
            for i in range(beams.shape[2]):
                entry, beam = load(channels[ru, sender, i]), beams[ru, sender, i]
                gain = plus_times_conj(gain, entry, load(vectors[pair, beam]))
            first[pair, sender] += lane_sum(gain)
            second[pair, sender] += lane_sum(times_conj(gain, gain)).real


@kernel
def collect_gains(senders: IntArray, gains: LaneArray, sums: LaneArray) -> None:
    """Move gains[s, k] into sums (3, K): g_kk, Σ_{j≠k} |g_kj|² and Σ_{j≠k} |g_jk|²."""
    zero = from_parts(0.0, 0.0)
    for s in range(senders.shape[0]):
        sender, total = senders[s], zero
        store(sums[0, sender], load(gains[s, sender]))
        store(gains[s, sender], zero)
        for ue in range(gains.shape[1]):
            received = times_conj(load(gains[s, ue]), load(gains[s, ue]))
            total += received
            store(sums[1, ue], load(sums[1, ue]) + received)
            store(gains[s, ue], zero)
        store(sums[2, sender], total)


@kernel
def sum_sparse_gains(
    ue_start: IntArray,
    by_ue: IntArray,
    pair_ru: IntArray,
    senders: IntArray,
    vectors: LaneArray,
    channels: LaneArray,
    beams: IntArray,
    gains: LaneArray,
    flags: BoolArray,
    sums: LaneArray,
) -> None:
    """`add_gains` and `collect_gains` in one, for channels on a few beams. sums[3] gets ‖v_k‖².

    Most senders lie on beams where a vector is zero. `gains` (K,) and `flags` (2, max(K, M)) are
    zeroed work space: which beams a vector has, and which senders it picks up.
    """
    zero = from_parts(0.0, 0.0)
    for ue in range(ue_start.shape[0] - 1):
        norm = zero
        for index in range(ue_start[ue], ue_start[ue + 1]):
            pair = by_ue[index]
            ru = pair_ru[pair]
            for m in range(vectors.shape[1]):
                square = times_conj(load(vectors[pair, m]), load(vectors[pair, m]))
                flags[0, m] = lane_sum(square).real != 0
                norm += square
            for i in range(beams.shape[2]):
                for s in range(senders.shape[0]):
                    beam = beams[ru, senders[s], i]
                    if flags[0, beam]:
                        entry, flags[1, s] = load(channels[ru, senders[s], i]), True
                        store(
                            gains[s],
                            plus_times_conj(load(gains[s]), entry, load(vectors[pair, beam])),
                        )
        store(sums[3, ue], norm)
        for s in range(senders.shape[0]):
            if flags[1, s]:
                sender, gain, flags[1, s] = senders[s], load(gains[s]), False
                store(gains[s], zero)
                if sender == ue:
                    store(sums[0, ue], gain)
                else:
                    received = times_conj(gain, gain)
                    store(sums[1, ue], load(sums[1, ue]) + received)
                    store(sums[2, sender], load(sums[2, sender]) + received)

"""Each RU's power for each UE that maximises the least hardening SINR of the downlink.

RU l sends UE j's stream with the amplitude x_lj ≥ 0, and Σ_j x_lj² ≤ 1. With the means m_lkj and
the variances s_lkj of the gains at UE k,

    SINR_k = (Σ_l x_lk m_lkk)² / (Σ_{j≠k} |Σ_l x_lj m_lkj|² + Σ_j Σ_l x_lj² s_lkj + 1).

The solver puts a price on the interference at each UE and on the power of each RU. Each stream then
takes the amplitudes that bring its UE a unit of signal at the least cost. If both sets of prices
sum to 1, no powers give all UEs more than the largest ratio of a UE's price to its stream's cost.
The prices move until the powers reach that bound.
"""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import BoolArray, ComplexArray, FloatArray, abs_squared

_TOLERANCE = 1e-3  # of the bound over the least SINR
_MOST_STEPS = 2000  # some 30 are usual
_MOST_SENDER_CHANGES = 30
_SQUARINGS = 40
_LEAST_PRICE = 1e-12  # an RU with power to spare must be able to become dear again
_LEAST_VARIANCE = 1e-9  # of the squared mean. Without any, rounding would decide the nulls.


def max_min_shares(mean: ComplexArray, variance: FloatArray) -> FloatArray:
    """The shares x² (ru, ue) of each RU's power, with the least SINR within 0.1 % of its optimum.

    The moments are (ru, ue, stream), at unit noise and an RU's full power. Of a UE's own means,
    the part in phase with their sum counts. A UE without any signal gets no power. Only above an
    SINR of 60 dB can the floor on the variances cost more than the 0.1 %.
    """
    own = np.einsum("lkk->kl", mean)
    own = (own * np.exp(-1j * np.angle(own.sum(axis=1, keepdims=True)))).real
    heard, shares = own.max(axis=1) > 0, np.zeros(mean.shape[:2])
    if heard.any():
        pairs = np.ix_(heard, heard)
        variance = np.maximum(variance, _LEAST_VARIANCE * abs_squared(mean))
        shares[:, heard] = _priced_shares(own[heard], mean.T[pairs], variance.T[pairs]).T
    return shares


def _priced_shares(own: FloatArray, mean: ComplexArray, variance: FloatArray) -> FloatArray:
    """The shares (stream, ru), for own means (stream, ru) and moments (stream, ue, ru)."""
    ues, rus = own.shape
    streams = np.arange(ues)[:, None]
    # A leak is the real or imaginary part of a stream's means at another UE. In closed form only
    # the few UEs on its pilot have one, so the others are left out.
    others = mean * (1 - np.eye(ues))[..., None]
    leaks = np.hstack([others.real, others.imag])
    is_leak = leaks.any(axis=2)
    kept = np.argsort(~is_leak)[:, : is_leak.sum(axis=1).max()]
    leaks, victim = leaks[streams, kept], kept % ues

    ue_price, ru_price = np.full(ues, 1 / ues), np.full(rus, 1 / rus)
    step, last_excess = np.ones(rus), np.zeros(rus)
    sends, bound = own > 0, np.inf
    for _ in range(_MOST_STEPS):
        priced_leaks = leaks * np.sqrt(ue_price[victim, None])
        amplitude, worth = _cheapest(own, ru_price + ue_price @ variance, priced_leaks, sends)
        bound, sends = min(bound, (ue_price * worth).max()), amplitude > 0
        amplitude /= np.vecdot(own, amplitude)[:, None]

        coupling = np.matvec(variance, amplitude**2)  # (stream, ue)
        np.add.at(coupling, (streams, victim), np.matvec(leaks, amplitude) ** 2)
        # The signals that even out the SINRs if the RUs' power counts at its prices, and the
        # UEs' prices that even out the streams' ratios.
        signal, ue_price = _perron_vectors(coupling + amplitude**2 @ ru_price[:, None])
        shares = signal[:, None] * amplitude**2
        load = shares.sum(axis=0)
        if (signal / (signal @ coupling + load.max())).min() * (1 + _TOLERANCE) >= bound:
            return shares / load.max()

        # A busy RU gets dearer. Its step grows until it overshoots, as in Rprop.
        excess = np.log(np.maximum(load / (load @ ru_price), 0.01))
        step = np.minimum(step * np.where(excess * last_excess > 0, 1.2, 0.5), 1000)
        ru_price = np.maximum(ru_price * np.exp(np.clip(step * excess, -1, 1)), _LEAST_PRICE)
        ru_price, last_excess = ru_price / ru_price.sum(), excess
    raise InputError(
        "rates.downlink_powers: max_min_per_ru did not reach the optimum. That can happen where "
        "the gains hardly fluctuate and the SNR is very high. Raise channel.realizations, or lower "
        "the SNR."
    )


def _cheapest(
    own: FloatArray, price: FloatArray, leaks: FloatArray, sends: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Each stream's x ≥ 0 with the most signal (own·x)² for its cost Σ price·x² + ‖leaks·x‖².

    Returns x and that ratio. It solves for the RUs in `sends`, and then corrects this guess. Should
    the guess not settle, the ratio comes out too high, and so still gives a bound.
    """
    count, rus = leaks.shape[1:]
    for _ in range(_MOST_SENDER_CHANGES):
        weighted = leaks * (sends / price)[:, None]
        if count < rus:  # two forms of one solution, of which the smaller system is faster
            leaked = np.linalg.solve(np.eye(count) + weighted @ leaks.mT, weighted @ own[..., None])
        else:
            leaked = weighted @ np.linalg.solve(np.eye(rus) + leaks.mT @ weighted, own[..., None])
        amplitude = np.maximum(own - np.vecmat(leaked[..., 0], leaks), 0) / price
        if np.array_equal(sends, amplitude > 0):
            break
        sends = amplitude > 0
    return amplitude, np.vecdot(price, amplitude**2) + (leaked**2).sum(axis=(1, 2))


def _perron_vectors(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A positive matrix's leading left and right eigenvectors, each with the sum 1.

    Squaring subtracts nothing, so unlike `eig` it gets even the tiniest entries right.
    """
    for _ in range(_SQUARINGS):
        matrix = matrix @ matrix
        matrix /= matrix.sum()
    return matrix.sum(axis=0), matrix.sum(axis=1)

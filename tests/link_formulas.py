"""The link of Demir, Björnson and Sanguinetti's book, written out with loops and no shared code.

Channels are (T, L, K, M) at unit noise and unit power. Every UE must be served.
"""

import numpy as np
from scipy.linalg import block_diag
from support import gaussian

CENTRAL = ("mmse", "p_mmse", "p_rzf", "zf")


def case(seed, realizations=12, rus=4, ues=6, antennas=3, pilots=3, decibels=20):
    """The arguments of `link_rates` with true MMSE estimates, and the channels' covariances."""
    rng = np.random.default_rng(seed)
    gain = 10 ** rng.uniform(-0.5, decibels / 10, (rus, ues))
    roots = gaussian(rng, rus, ues, antennas, antennas)
    roots *= (np.sqrt(antennas * gain) / np.linalg.norm(roots, axis=(2, 3)))[..., None, None]
    covariance = roots @ roots.conj().swapaxes(2, 3)
    h = np.einsum("lkmn,tlkn->tlkm", roots, gaussian(rng, realizations, rus, ues, antennas))
    copilot = np.arange(ues)[:, None] % pilots == np.arange(ues) % pilots
    noise = gaussian(rng, realizations, rus, pilots, antennas)[:, :, np.arange(ues) % pilots]
    psi = np.einsum("kj,ljmn->lkmn", copilot, covariance) + np.eye(antennas) / pilots
    filters = covariance @ np.linalg.inv(psi)
    matched = np.einsum("kj,tljm->tlkm", copilot, h) + noise / np.sqrt(pilots)
    serves = (rng.random((rus, ues)) < 0.25) | (gain == gain.max(axis=0))
    estimates = np.einsum("lkmn,tlkn->tlkm", filters, matched)
    return (h, estimates, covariance - filters @ covariance, serves, gain), covariance


def sharing(serves, k):
    return np.flatnonzero(serves[serves[:, k]].any(axis=0))


def vectors(name, estimates, errors, serves):
    if name == "mr":
        return estimates * serves[..., None]
    found, everyone = np.zeros_like(estimates), np.arange(serves.shape[1])
    for k in everyone:
        cluster = np.flatnonzero(serves[:, k])
        for rus in [cluster] if name in CENTRAL else cluster[:, None]:
            ues = {"mmse": everyone, "l_mmse": everyone, "lp_mmse": serves[rus[0]]}.get(
                name, sharing(serves, k)
            )
            error = block_diag(*(errors[ru, ues].sum(axis=0) for ru in rus)) * (name != "p_rzf")
            for t, known in enumerate(estimates):
                stacked = np.concatenate(known[rus], axis=1).T
                if name == "zf":  # the least-squares solution of Ĥᴴv = e_k with the least norm
                    v = np.linalg.lstsq(stacked[:, ues].conj().T, 1.0 * (ues == k), rcond=1e-10)[0]
                    found[t, rus, k] = v.reshape(len(rus), -1)
                    continue
                matrix = stacked[:, ues] @ stacked[:, ues].conj().T + error + np.eye(len(error))
                found[t, rus, k] = np.linalg.solve(matrix, stacked[:, k]).reshape(len(rus), -1)
    return found


def coupling(v, h):
    """v_kᴴ h_j, (T, K, K)."""
    return np.einsum("tlkm,tljm->tkj", v.conj(), h)


def per_block(g, noise):
    wanted = abs(np.einsum("tkk->tk", g)) ** 2
    return np.log2(1 + wanted / ((abs(g) ** 2).sum(axis=2) - wanted + noise)).mean(axis=0)


def hardening(g, noise):
    wanted = abs(np.einsum("tkk->tk", g).mean(axis=0)) ** 2
    return np.log2(1 + wanted / (((abs(g) ** 2).sum(axis=2) + noise).mean(axis=0) - wanted))


def norms(v):
    return (abs(v) ** 2).sum(axis=(1, 3))


def side_information(v, estimates, errors):
    """The bound of a decoder that knows the estimates."""
    leaked = np.einsum("tlkm,lmn,tlkn->tk", v.conj(), errors.sum(axis=1), v).real
    return per_block(coupling(v, estimates), leaked + norms(v))


def lsfd(mean, variance, noise, serves, against_all):
    """Weights (L, K) and rates from the moments (L, K, K), (L, K, K) and (L, K)."""
    weights, rates = np.zeros(serves.shape, complex), []
    for k, cluster in enumerate(serves.T):
        m, s, e = mean[cluster, k], variance[cluster, k], noise[cluster, k]
        full, partial = (
            m[:, ues] @ m[:, ues].conj().T + np.diag(s[:, ues].sum(axis=1) + e)
            for ues in (slice(None), sharing(serves, k))
        )
        weights[cluster, k] = a = np.linalg.solve(full if against_all else partial, m[:, k])
        wanted = abs(np.vdot(a, m[:, k])) ** 2
        rates.append(np.log2(1 + wanted / (np.vdot(a, full @ a).real - wanted)))
    return weights, np.array(rates)


def downlink_powers(name, noise, serves, gain, ru_power):
    """The squared factors (L, K) on the vectors."""
    if name not in CENTRAL:
        root = np.sqrt(gain) * serves
        total = np.where(serves, root.sum(axis=1, keepdims=True) * noise, 1)
        return ru_power * root / total
    peak = noise.max(axis=0) / noise.sum(axis=0)
    u = (gain * serves).sum(axis=0) ** -0.5 * peak**-0.5
    busiest = ((serves @ (u * peak))[:, None] * serves).max(axis=0)
    return serves * ru_power * u / busiest / noise.sum(axis=0)


def rates(h, estimates, errors, serves, gain, *, link, combiner, bound, ru_power=1):
    v = vectors(combiner, estimates, errors, serves)
    noise = (abs(v) ** 2).sum(axis=3).mean(axis=0)
    if link == "downlink":
        w = v * np.sqrt(downlink_powers(combiner, noise, serves, gain, ru_power))[..., None]
        return (per_block if bound == "genie" else hardening)(coupling(h, w), 1)
    if combiner not in CENTRAL:
        local = np.einsum("tlkm,tljm->tlkj", v.conj(), h)
        moments = local.mean(axis=0), local.var(axis=0), noise
        weights, achievable = lsfd(*moments, serves, combiner == "l_mmse")
        if bound != "genie":
            return achievable
        v = v * weights[..., None]
    if bound == "achievable":
        return side_information(v, estimates, errors)
    return (per_block if bound == "genie" else hardening)(coupling(v, h), norms(v))

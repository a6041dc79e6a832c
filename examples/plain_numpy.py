"""The uplink of config/standard.yaml in NumPy alone, as one would write it without cfmimo.

`cfmimo run benchmark` times `simulate` against it. All powers are in units of the noise, and
channels are (ru, ue, antenna, realization).
"""

import numpy as np

PILOTS, BLOCK_SYMBOLS, HEIGHT_M = 10, 200, 10
SNR_DB = 20 + 174 - 10 * np.log10(20e6) - 7


def hermitian(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def offsets(start: np.ndarray, end: np.ndarray, side_m: float) -> np.ndarray:
    """From each site to each other on the torus, as x + jy."""
    apart = end - start[:, None]
    return (apart - side_m * np.round(apart / side_m)) @ [1, 1j]


def shapes(offset: np.ndarray, antennas: int) -> np.ndarray:
    """Covariances at unit gain, for Gaussian angles with a deviation of 15°."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(10)
    nodes, weights = np.radians(15) * nodes, np.outer(weights, weights).ravel() / (2 * np.pi)
    across = np.sin(np.angle(offset)[..., None] + nodes)
    down = np.cos(np.arctan2(HEIGHT_M, abs(offset))[..., None] + nodes)
    step = np.exp(-1j * np.pi * across[..., None] * down[..., None, :]).reshape(*offset.shape, -1)
    by_lag, response = np.ones((*offset.shape, antennas), complex), 1
    for lag in range(1, antennas):
        response = response * step
        by_lag[..., lag] = response @ weights
    lags = np.arange(antennas)[:, None] - np.arange(antennas)
    matrices = by_lag[..., abs(lags)]
    return np.where(lags >= 0, matrices, matrices.conj())


def gains(ru: np.ndarray, ue: np.ndarray, side_m: float, rng: np.random.Generator) -> np.ndarray:
    correlation = 2 ** (-abs(offsets(ue, ue, side_m)) / 9)
    shadowing = 4 * rng.standard_normal((len(ru), len(ue))) @ np.linalg.cholesky(correlation).T
    distance = np.hypot(abs(offsets(ru, ue, side_m)), HEIGHT_M)
    return 10 ** ((SNR_DB - 30.5 - 36.7 * np.log10(distance) + shadowing) / 10)


def access(gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each UE's pilot, and which RUs serve it."""
    (rus, ues), master = gain.shape, gain.argmax(axis=0)
    pilot, serves = np.arange(ues), np.zeros(gain.shape, bool)
    for ue in range(PILOTS, ues):
        pilot[ue] = np.bincount(pilot[:ue], gain[master[ue], :ue], PILOTS).argmin()
    sends = pilot == np.unique(pilot)[:, None]
    serves[master, np.arange(ues)] = True
    serves[np.arange(rus)[:, None], (gain[:, None] * sends).argmax(axis=2)] = True
    return pilot, serves


def centralized_rates(estimates: np.ndarray, errors: np.ndarray, serves: np.ndarray) -> np.ndarray:
    """P-MMSE, with the errors as noise. Each system is solved over the UEs, which are fewer."""
    _, ues, antennas, blocks = estimates.shape
    identity, rates = np.eye(antennas), np.zeros(ues)
    noise, by_antenna = errors.sum(axis=1) + identity, estimates.transpose(0, 2, 3, 1).copy()

    def stacked(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, blocks, values.shape[-1]).swapaxes(0, 1)

    for ue, near in enumerate(serves.T @ serves):
        cluster = serves[:, ue]
        heard = by_antenna[cluster]
        known = heard if near.all() else heard[..., near]
        inverse = np.linalg.inv(errors[cluster][:, near].sum(axis=1) + identity)
        scaled = stacked((inverse @ known.reshape(len(known), antennas, -1)).reshape(known.shape))
        system = hermitian(stacked(known)) @ scaled + np.eye(near.sum())
        vector = scaled @ np.linalg.solve(system, np.eye(ues)[near, ue, None])
        power = abs(hermitian(vector) @ stacked(heard))[:, 0] ** 2
        by_ru = vector.reshape(blocks, -1, antennas).transpose(1, 2, 0)
        of_noise = (by_ru.conj() * (noise[cluster] @ by_ru)).real.sum(axis=(0, 1))
        rates[ue] = np.log2(1 + power[:, ue] / (power.sum(axis=1) - power[:, ue] + of_noise)).mean()
    return rates


def distributed_rates(
    channels: np.ndarray, estimates: np.ndarray, errors: np.ndarray | None, serves: np.ndarray
) -> np.ndarray:
    """LP-MMSE, or MR without `errors`, under LSFD and the use-and-then-forget bound."""
    rus, ues, antennas, blocks = channels.shape
    mean, second = np.zeros((rus, ues, ues), complex), np.zeros((rus, ues, ues))
    norm, rates = np.zeros((rus, ues)), np.zeros(ues)
    for ru, served in enumerate(serves):
        vectors = estimates[ru, served].T
        if errors is not None:
            noise = errors[ru, served].sum(axis=0) + np.eye(antennas)
            vectors = np.linalg.solve(vectors @ hermitian(vectors) + noise, vectors)
        picked_up = hermitian(vectors) @ channels[ru].T.copy()
        squares = np.einsum("tkj,tkj->kj", picked_up.view(float), picked_up.view(float))
        mean[ru, served] = picked_up.mean(axis=0)
        second[ru, served] = (squares[:, ::2] + squares[:, 1::2]) / blocks
        norm[ru, served] = (abs(vectors) ** 2).sum(axis=(0, 1)) / blocks
    for ue, near in enumerate(serves.T @ serves):
        pairs = serves[:, ue], ue
        steady, variance = mean[pairs], second[pairs] - abs(mean[pairs]) ** 2
        loading = np.diag(variance[:, near].sum(axis=1) + norm[pairs])
        system = steady[:, near] @ hermitian(steady[:, near]) + loading
        weights = np.linalg.solve(system, steady[:, ue])
        power = abs(weights.conj() @ steady) ** 2
        fluctuation = abs(weights) ** 2 @ (variance.sum(axis=1) + norm[pairs])
        rates[ue] = np.log2(1 + power[ue] / (power.sum() - power[ue] + fluctuation))
    return rates


def spectral_efficiency(
    combiner: str,
    ru: np.ndarray,
    ue: np.ndarray,
    side_m: float = 1000,
    antennas: int = 4,
    realizations: int = 100,
    gain: np.ndarray | None = None,
) -> np.ndarray:
    """Each UE's SE under "p_mmse", "lp_mmse" or "mr", for positions (site, 2) in metres."""
    rng, identity = np.random.default_rng(0), np.eye(antennas)
    gain = gains(ru, ue, side_m, rng) if gain is None else gain
    shape = shapes(offsets(ru, ue, side_m), antennas)
    covariances, (pilot, serves) = gain[..., None, None] * shape, access(gain)
    sends = pilot == np.arange(PILOTS)[:, None]

    def on_pilots(values: np.ndarray) -> np.ndarray:
        return (sends @ values.reshape(*gain.shape, -1)).reshape(len(ru), PILOTS, antennas, -1)

    roots = np.sqrt(gain)[..., None, None] * np.linalg.cholesky(shape + 1e-10 * identity)
    channels = roots @ gaussian(rng, *gain.shape, antennas, realizations)
    noise = gaussian(rng, len(ru), PILOTS, antennas, realizations) / np.sqrt(PILOTS)
    filters = covariances @ np.linalg.inv(on_pilots(covariances) + identity / PILOTS)[:, pilot]
    estimates = filters @ (on_pilots(channels) + noise)[:, pilot]
    errors = covariances - filters @ covariances
    if combiner == "p_mmse":
        rates = centralized_rates(estimates, errors, serves)
    else:
        rates = distributed_rates(channels, estimates, None if combiner == "mr" else errors, serves)
    return (1 - PILOTS / BLOCK_SYMBOLS) * rates

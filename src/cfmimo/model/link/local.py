"""Local MMSE vectors, which each RU computes from its own estimates."""

import numpy as np

from cfmimo.model.arrays import Blocks, BoolArray, hermitian
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.solving import solve_over_noise


def local_vectors(estimates: Blocks, knowledge: Knowledge, suppressed: BoolArray) -> Blocks:
    """v_ℓk = (Σ_i (ĥ_ℓi ĥ_ℓiᴴ + C_ℓi) + I)⁻¹ ĥ_ℓk, over the UEs i in suppressed[ℓ]."""
    vectors = np.zeros(estimates.shape, complex)
    for ru, (served, ues) in enumerate(zip(knowledge.serves, suppressed, strict=True)):
        known = estimates[:, ru, ues].swapaxes(1, 2)
        wanted = estimates[:, ru, served].swapaxes(1, 2)
        solved = solve_over_noise(known @ hermitian(known), knowledge.noise(ru, ues), wanted)
        vectors[:, ru, served] = solved.swapaxes(1, 2)
    return vectors

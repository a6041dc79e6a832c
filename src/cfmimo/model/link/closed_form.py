"""Maximum ratio under the hardening bound, with exact moments in place of realizations."""

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model.arrays import FloatArray, abs_squared, hermitian, quotient, traces
from cfmimo.model.channels.rician import parts_of
from cfmimo.model.csi.estimates import direct_parts, filter_matrices
from cfmimo.model.csi.lmmse import pair_groups
from cfmimo.model.link.bounds import HardeningTerms
from cfmimo.model.link.combiner import Combiner
from cfmimo.model.link.downlink import Downlink, Precoders
from cfmimo.model.link.knowledge import Knowledge
from cfmimo.model.link.moments import Moments, use_and_forget_terms
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.link.transmission import PlainTransmission, Transmission
from cfmimo.model.properties import Property, is_rayleigh_or_rician


def check_closed_form(stated: Property) -> None:
    """Refuse a source or a scheme that does not state what `exact_moments` assumes."""
    if Property.LINEAR not in stated:
        cause = "a linear CSI scheme, and nothing shows that your function in rates.csi is one"
    elif not is_rayleigh_or_rician(stated):
        cause = "Gaussian channels that are independent between RUs, and channel.model has others"
    else:
        return
    raise InputError(f"rates.closed_form needs {cause}. Set it to false.")


def exact_moments(drawn: Drawn) -> Moments:
    """The moments of v_k = ĥ_k = W_k y_k at full power, where y_k is what arrives on k's pilot.

    The estimate has the covariance Q_k = W_k Ψ_k W_kᴴ, with Ψ_k = Σ_{j on k's pilot} R_j + noise·I.
    Then ĥ_kᴴh_j has the variance tr(Q_k R_j), and on k's pilot the mean tr(W_kᴴR_j).
    Ideal CSI is W = I, with no noise and a pilot for each UE alone. Ageing makes W into ρW, and
    multiplies that mean by ρ once more.

    If the estimate holds d of the direct paths s, then Q_k gains E[ddᴴ], R_j in the variance gains
    m_j m_jᴴ, and E[dᴴs_j] moves from the variance to the mean.
    """
    check_closed_form(drawn.properties)
    dmrs, antennas, active = drawn.dmrs, drawn.antennas, drawn.dmrs.serves.any(axis=0)
    is_ideal, (scattered, direct) = drawn.csi.filter is None, parts_of(drawn.source)
    pilot = np.arange(dmrs.pilot.size) if is_ideal else dmrs.pilot
    pilot_noise = (0 if is_ideal else dmrs.noise) * np.eye(antennas)
    filters = drawn.correlation * filter_matrices(drawn.csi, dmrs.serves, antennas)
    pair_ru, pair_ue = np.nonzero(dmrs.serves)
    mean = np.empty((len(pair_ue), dmrs.pilot.size), complex)
    variance, noise = np.empty(mean.shape), np.empty(len(mean))
    coherent = drawn.correlation * (pilot[pair_ue, None] == pilot)
    for group in pair_groups(dmrs.serves, pilot, scattered.covariances, antennas):
        w, rus, ues = filters[group.rows], pair_ru[group.rows], pair_ue[group.rows]
        q = w @ (group.on_pilots[group.place] + pilot_noise) @ hermitian(w)
        if direct:
            m = direct.mean[rus]
            d = direct.uncorrelated(direct_parts(drawn.csi, w, m, ues, pilot))
            q += d.swapaxes(1, 2) @ d.conj()
        noise[group.rows] = traces(q)
        # tr(AᴴR) sums the products of their entries.
        of_w, of_q = (matrices.reshape(len(w), -1).conj() for matrices in (w, q))
        for ru, r in zip(group.rus, group.at_rus, strict=True):
            pairs, entries = rus == ru, r.reshape(len(r), -1).T
            mean[group.rows][pairs] = of_w[pairs] @ entries
            variance[group.rows][pairs] = (of_q[pairs] @ entries).real
        mean[group.rows] *= coherent[group.rows]
        if direct:
            steady = np.vecdot(d, m)
            mean[group.rows] += steady
            variance[group.rows] += np.vecdot(m, m @ q.swapaxes(1, 2)).real - abs_squared(steady)
    return Moments(mean * active, np.maximum(variance, 0) * active, noise)


class ExactTransmission(PlainTransmission):
    """Maximum ratio that draws no block for its moments."""

    def __init__(
        self, combiner: Combiner, knowledge: Knowledge, drawn: Drawn, at_full_power: Moments
    ) -> None:
        super().__init__(combiner, knowledge, drawn)
        self._at_full_power, self._power = at_full_power, drawn.power

    def moments(self, keep: bool = False) -> Moments:
        if self._power is None:
            return self._at_full_power
        mean, variance, noise = self._at_full_power
        own = self._power[np.nonzero(self.knowledge.serves)[1]]  # the estimates hold it too
        both = np.outer(own, self._power)
        return Moments(np.sqrt(both) * mean, both * variance, own * noise)


class ExactPrecoders(Precoders):
    """Precoders that draw no block. They need an `ExactTransmission`."""

    @property
    def _moments(self) -> Moments:
        return self.sent.moments()

    def _terms_at(self, powers: FloatArray) -> HardeningTerms:
        """The uplink's terms with the precoders' factors for weights, and the roles swapped."""
        serves, factors = self.sent.knowledge.serves, np.zeros(powers.shape)
        factors[serves] = np.sqrt(quotient(powers[serves], self._moments.noise))
        signal, interference, _ = use_and_forget_terms(self._moments, factors, serves)
        return HardeningTerms(signal, interference.T, np.ones(len(signal)))

    def terms(self, tuning: Transmission) -> HardeningTerms:
        return self._terms_at(self.share)

    def rates(self, powers: FloatArray | str, bound: str) -> Downlink:
        assert not isinstance(powers, str), "Only two-stage vectors get their powers by duality."
        has_vector = np.zeros(powers.shape, bool)
        has_vector[self.sent.knowledge.serves] = self._moments.noise > 0
        return Downlink(self._terms_at(powers).rate(), (powers * has_vector).sum(axis=1))

"""Levels 1 and 2 of cooperation, zero-forcing, and the bound that is the same for all."""

import link_formulas as formulas
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from link_formulas import case

from cfmimo import InputError, declare, link_rates

seeds, few = st.integers(0, 9999), settings(max_examples=8)
LOCAL = st.sampled_from(["mr", "lp_mmse", "l_mmse"])


@few
@given(seeds, LOCAL)
def test_sum_adds_the_rus_outputs_with_equal_weights(seed, combiner):
    arguments, _ = case(seed)
    h, estimates, errors, serves, _ = arguments
    v = formulas.vectors(combiner, estimates, errors, serves)
    found = link_rates(*arguments, combiner=combiner, fusion="sum")
    np.testing.assert_allclose(
        found, formulas.per_block(formulas.coupling(v, h), formulas.norms(v))
    )

    local = np.einsum("tlkm,tljm->tlkj", v.conj(), h)
    coherent = abs(local.mean(axis=0).sum(axis=0)) ** 2
    total = (coherent + local.var(axis=0).sum(axis=0)).sum(axis=1) + formulas.norms(v).mean(axis=0)
    found = link_rates(*arguments, combiner=combiner, fusion="sum", bound="hardening")
    np.testing.assert_allclose(found, np.log2(total / (total - coherent.diagonal())))


@few
@given(seeds, LOCAL, st.sampled_from(["genie", "achievable", "hardening"]))
def test_best_ru_takes_the_largest_rate_of_any_one_serving_ru(seed, combiner, bound):
    arguments, _ = case(seed)
    h, estimates, errors, serves, _ = arguments
    vectors, each = formulas.vectors(combiner, estimates, errors, serves), []
    for only in np.eye(len(serves)):
        v = vectors * only[:, None, None]
        with np.errstate(invalid="ignore"):  # NaN where this RU does not serve
            if bound == "achievable":
                each.append(formulas.side_information(v, estimates, errors))
            else:
                rate = formulas.per_block if bound == "genie" else formulas.hardening
                each.append(rate(formulas.coupling(v, h), formulas.norms(v)))
    found = link_rates(*arguments, combiner=combiner, fusion="best_ru", bound=bound)
    np.testing.assert_allclose(found, np.nanmax(each, axis=0))


def test_best_ru_knows_the_estimates_only_if_they_are_mmse():
    (h, estimates, _, serves, gain), _ = case(0)
    achievable, hardening = (
        link_rates(h, estimates, None, serves, gain, combiner="mr", fusion="best_ru", bound=bound)
        for bound in ("achievable", "hardening")
    )
    np.testing.assert_array_equal(achievable, hardening)


def test_the_same_vectors_get_the_same_hardening_rate_whatever_their_kind():
    arguments, _ = case(0, 4000, rus=3, ues=4, antennas=2)
    central, two_stage = (
        link_rates(*arguments, combiner=declare(kind=kind)(lambda v, _: v), bound="hardening")
        for kind in ("central", "two_stage")
    )
    np.testing.assert_allclose(central, two_stage)
    # Its moments are taken RU by RU, which has the same limit.
    distributed = link_rates(*arguments, combiner="mr", fusion="sum", bound="hardening")
    np.testing.assert_allclose(distributed, central, rtol=0.03)


def test_zero_forcing_leaves_no_interference_and_shares_a_common_estimate():
    (h, _, _, serves, gain), _ = case(0, ues=4)
    everyone, stacked = np.ones_like(serves), h.swapaxes(2, 3).reshape(len(h), -1, 4)
    noise = np.linalg.inv(stacked.conj().swapaxes(1, 2) @ stacked).diagonal(axis1=1, axis2=2).real
    found = link_rates(h, h, None, everyone, gain, combiner="zf")
    np.testing.assert_allclose(found, np.log2(1 + 1 / noise).mean(axis=0))

    h[:, :, 1] = h[:, :, 0]  # no vector tells them apart, so each has an SINR just below 1
    found = link_rates(h, h, None, everyone, gain, combiner="zf")
    assert found[0] == pytest.approx(found[1]) and 0.9 < found[0] < 1


@pytest.mark.parametrize(
    ("way", "words"),
    [
        ({"combiner": "mmse", "fusion": "sum"}, "but mmse is central"),
        ({"combiner": "paper", "fusion": "best_ru"}, "but paper is two_stage"),
        ({"combiner": "mr", "fusion": "best_ru", "link": "downlink"}, "is for the uplink"),
        ({"combiner": "mr", "fusion": "equal"}, "fusion = 'equal'"),
    ],
)
def test_a_fusion_that_would_be_ignored_is_refused(way, words):
    with pytest.raises(InputError, match=words):
        link_rates(*case(0)[0], **way)


def test_a_function_without_a_kind_is_taken_for_centralized_with_a_warning():
    arguments, _ = case(0)
    with pytest.warns(UserWarning, match="declares no kind"):
        found = link_rates(*arguments, combiner=lambda v, _: v, bound="achievable")
    central = declare(kind="central")(lambda v, _: v)
    np.testing.assert_equal(found, link_rates(*arguments, combiner=central, bound="achievable"))

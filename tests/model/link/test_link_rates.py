from itertools import product

import link_formulas as formulas
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from link_formulas import case
from support import gaussian

from cfmimo import InputError, link_rates, uplink_sinr
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.powers import downlink_powers
from cfmimo.model.access.uplink_powers import fractional_powers
from cfmimo.model.context import StepContext
from cfmimo.model.csi.estimates import Csi
from cfmimo.model.fast.link import central
from cfmimo.model.fast.link.route import TWINS, fastest_transmission
from cfmimo.model.link import knowledge
from cfmimo.model.link.combiner import chosen_combiner
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.downlink import Precoders, dual_powers
from cfmimo.model.link.realizations import Given
from cfmimo.model.link.uplink import uplink_rates

TWO_STAGE = ["paper", "coloured", "overhearing"]
BOOK = [name for name in COMBINERS if name not in TWO_STAGE]
WAYS = [
    {"link": link, "bound": bound}
    for link, bound in product(("uplink", "downlink"), ("genie", "achievable"))
]
NAMES = ("channels", "estimates", "errors", "serves", "gain")
seeds, few = st.integers(0, 9999), settings(max_examples=12)
sizes = st.fixed_dictionaries(
    {"rus": st.integers(1, 5), "ues": st.integers(1, 14), "antennas": st.integers(1, 5)}
)


def knowledge_of(errors, serves, gain, estimated=None):
    csi = Csi(serves if estimated is None else estimated, None, errors.__getitem__)
    return knowledge.knowledge_of(csi, serves, gain, errors.shape[-1])


def sent(name, h, estimates, errors, serves, gain):
    chosen = chosen_combiner(name, fusion="sum")  # which leaves distributed vectors as they are
    read = chosen.pairs_read(serves)
    known = knowledge_of(errors, serves, gain, read)
    return fastest_transmission(chosen, known, Given(h, estimates, read))


@pytest.mark.parametrize("combiner", BOOK)
def test_the_books_formulas(combiner):
    arguments, _ = case(3)
    assert not (arguments[3].T @ arguments[3]).all()  # so that partial and full schemes differ
    for way in [*WAYS, *(way | {"bound": "hardening"} for way in WAYS[::2])]:
        chosen = way | {"combiner": combiner, "ru_power": 2}
        wanted = formulas.rates(*arguments, **chosen)
        np.testing.assert_allclose(link_rates(*arguments, **chosen), wanted, rtol=1e-9)


@pytest.mark.slow
def test_mr_converges_to_its_closed_form():
    (h, estimates, errors, serves, gain), r = case(1, 20_000, rus=3, ues=4, antennas=2, pilots=2)
    copilot = np.arange(4)[:, None] % 2 == np.arange(4) % 2
    psi = np.einsum("kj,ljmn->lkmn", copilot, r) + np.eye(2) / 2
    mean = np.einsum("lkmn,ljnm->lkj", r @ np.linalg.inv(psi), r).conj() * copilot
    variance = np.einsum("lkmn,ljnm->lkj", r - errors, r).real
    noise = np.einsum("lkmm->lk", r - errors).real
    _, uplink = formulas.lsfd(mean, variance, noise, serves, against_all=False)
    squares = formulas.downlink_powers("mr", noise, serves, gain, 1)
    coherent = abs(np.einsum("li,lik->ki", np.sqrt(squares), mean)) ** 2
    total = coherent.sum(axis=1) + np.einsum("li,lik->k", squares, variance) + 1
    downlink = np.log2(total / (total - coherent.diagonal()))
    for link, wanted in (("uplink", uplink), ("downlink", downlink)):
        found = link_rates(
            h, estimates, errors, serves, gain, link=link, combiner="mr", bound="achievable"
        )
        np.testing.assert_allclose(found, wanted, rtol=0.03)


@pytest.mark.parametrize("name", TWINS)
@few
@given(seeds, sizes)
def test_each_kernel_equals_its_plain_function(name, seed, size):
    (h, estimates, errors, serves, gain), _ = case(seed, 9, decibels=50, **size)
    estimates[..., 1:] *= np.random.default_rng(seed).random(estimates[0, ..., 1:].shape) < 0.6
    serves[:, 1:2] = False
    v = COMBINERS[name](estimates, knowledge_of(errors, serves, gain)) * serves[..., None]
    active = serves.any(axis=0)
    v, heard = v[:, :, active], h[:, :, active]
    wanted = formulas.hardening(formulas.coupling(v, heard), formulas.norms(v))  # needs the scale
    found = uplink_rates(sent(name, h, estimates, errors, serves, gain), "achievable")
    np.testing.assert_allclose(found[active], wanted, rtol=1e-6)
    assert not found[~active].any()


def test_mmse_without_room_to_share_its_products(monkeypatch):
    arguments, _ = case(0, ues=5, antennas=8)
    wanted = link_rates(*arguments, combiner="mmse")
    monkeypatch.setattr(central, "_MOST_SHARED_BYTES", 0)
    np.testing.assert_allclose(link_rates(*arguments, combiner="mmse"), wanted, rtol=1e-10)


@few
@given(seeds, sizes)
def test_no_combiner_beats_mmse_in_its_bound(seed, size):
    (h, estimates, errors, serves, gain), _ = case(seed, 4, **size)
    best = link_rates(h, estimates, errors, serves, gain, combiner="mmse", bound="achievable")
    known = knowledge_of(errors, serves, gain)
    rivals = [combiner(estimates, known) for combiner in COMBINERS.values()]
    rivals.append(
        COMBINERS["mmse"](estimates, known)
        * (1 + 0.01 * gaussian(np.random.default_rng(seed), *h.shape))
    )
    for v in rivals:
        rates = formulas.side_information(v * serves[..., None], estimates, errors)
        assert (rates <= best + 1e-9).all()


@given(seeds, st.integers(1, 9), st.integers(1, 6))
def test_dual_powers_give_the_uplinks_sinr(seed, ues, antennas):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, ues, antennas) * 10 ** rng.uniform(-1, 2, (ues, 1))
    u = h + gaussian(rng, ues, antennas)
    theta = abs((u / np.linalg.norm(u, axis=1, keepdims=True)).conj() @ h.T) ** 2
    q, wanted, others = dual_powers(theta), theta.diagonal(), theta * (1 - np.eye(ues))
    np.testing.assert_allclose(q * wanted / (1 + q @ others), wanted / (1 + others.sum(axis=1)))
    assert q.sum() == pytest.approx(ues) and (q > 0).all()


@pytest.mark.parametrize("combiner", TWO_STAGE)
@few
@given(seeds, sizes)
def test_a_network_that_knows_all_has_the_same_rates_both_ways(combiner, seed, size):
    (h, _, errors, serves, gain), _ = case(seed, 3, **size)
    arguments = h, h, 0 * errors, np.ones_like(serves), gain
    found = link_rates(*arguments, combiner=combiner, link="downlink")
    np.testing.assert_allclose(found, link_rates(*arguments, combiner=combiner), rtol=1e-7)


def test_duality_from_estimates_as_written_plainly():
    (h, estimates, errors, serves, gain), _ = case(5, 3)
    v = COMBINERS["paper"](estimates, knowledge_of(errors, serves, gain))
    u = v / np.sqrt(formulas.norms(v))[:, None, :, None]
    theta = abs(formulas.coupling(u, estimates * serves[..., None])) ** 2
    theta += np.einsum("tlkm,lj->tkj", abs(u) ** 2, gain * ~serves)
    wanted = np.einsum("tkk->tk", theta)
    sinr = wanted / (1 + theta.sum(axis=2) - wanted)
    mu = (sinr / (1 + sinr) / wanted)[..., None]
    q = np.linalg.solve(np.eye(6) - mu * theta.swapaxes(1, 2), mu)
    g = formulas.coupling(h, u * np.sqrt(q)[:, None])
    for bound, rate in (("genie", formulas.per_block), ("achievable", formulas.hardening)):
        way = {"combiner": "paper", "link": "downlink", "bound": bound}
        np.testing.assert_allclose(
            link_rates(h, estimates, errors, serves, gain, **way), rate(g, 1)
        )


@few
@given(seeds, sizes, st.sampled_from(list(COMBINERS)), st.booleans(), st.floats(0.1, 10))
def test_the_power_limits(seed, size, name, equal, limit):
    arguments, _ = case(seed, 11, **size)
    precoders, rule = Precoders(sent(name, *arguments)), "equal" if equal else "adapted"
    powers = downlink_powers(DOWNLINK_POWERS[rule], arguments[4], precoders, limit)
    used = precoders.rates(powers, "genie").transmit_power
    serving = arguments[3].any(axis=1)
    assert not used[~serving].any()
    if name in TWO_STAGE:
        assert used.sum() == pytest.approx(size["ues"])
    elif name in formulas.CENTRAL:
        assert 0 < used.max() <= limit * (1 + 1e-9)
        assert not equal or used.max() == pytest.approx(limit)
    else:
        np.testing.assert_allclose(used[serving], limit)


def test_without_errors_the_bound_takes_its_moments_from_the_true_channels():
    (h, estimates, errors, serves, gain), _ = case(2, 40)
    wrong = 3 * estimates[::-1]  # they say nothing of these channels
    found = link_rates(h, wrong, None, serves, gain, combiner="mmse", bound="achievable")
    v = formulas.vectors("mmse", wrong, 0 * errors, serves)
    np.testing.assert_allclose(
        found, formulas.hardening(formulas.coupling(v, h), formulas.norms(v))
    )
    assert found.max() < 0.2 < formulas.side_information(v, wrong, 0 * errors).mean()


def test_the_papers_combiner_gives_the_rate_of_uplink_sinr():
    (h, estimates, errors, serves, gain), _ = case(4)
    wanted = np.log2(1 + uplink_sinr(h, estimates, serves, gain)).mean(axis=0)
    for name, known in (("paper", errors), ("paper", None), ("coloured", None)):
        found = link_rates(h, estimates, known, serves, gain, combiner=name)
        np.testing.assert_allclose(found, wanted)


@pytest.mark.parametrize("combiner", COMBINERS)
def test_a_ue_that_nobody_serves_is_silent_and_gets_nothing(combiner):
    arguments, _ = case(6)
    h, estimates, errors, serves, gain = arguments
    serves[:, 0] = False
    without = h[:, :, 1:], estimates[:, :, 1:], errors[:, 1:], serves[:, 1:], gain[:, 1:]
    for way in WAYS:
        found = link_rates(*arguments, combiner=combiner, **way)
        np.testing.assert_allclose(found, [0, *link_rates(*without, combiner=combiner, **way)])
        assert not link_rates(h, 0 * h, errors, serves, gain, combiner=combiner, **way).any()
    assert not link_rates(h, h, errors, 0 * serves, gain, combiner=combiner).any()


@pytest.mark.filterwarnings("ignore:mine declares no kind")
def test_a_users_function_is_a_centralized_combiner():
    arguments, _ = case(7)

    def mine(estimates, knowledge):
        return formulas.vectors("mmse", estimates, knowledge.errors, knowledge.serves)

    for way in WAYS:
        wanted = link_rates(*arguments, combiner="mmse", **way)
        np.testing.assert_allclose(link_rates(*arguments, combiner=mine, **way), wanted)


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("channels", lambda value: value * np.nan, "channels must be finite"),
        ("channels", lambda value: "text", "channels holds a str. It must be an array of numbers"),
        ("estimates", lambda value: value + np.inf, "estimates must be finite"),
        ("estimates", lambda value: value[..., 1:], "must share a shape"),
        ("errors", lambda value: value[0], r"errors .* \(L = 4, K = 6, M = 3, M2 = 3\)"),
        ("errors", lambda value: value * np.nan, "errors holds NaN"),
        ("errors", lambda value: -value, "positive semidefinite"),
        ("serves", lambda value: value.T, r"serves .* \(L = 4, K = 6\).* Transpose"),
        ("gain", lambda value: 10 * np.log10(value), "not in dB"),
        ("combiner", lambda _: "rzf", "one of paper"),
        (
            "combiner",
            lambda _: lambda estimates, knowledge: estimates[0],
            "returned an array of shape",
        ),
        ("combiner", lambda _: lambda estimates, knowledge: estimates * np.nan, "returned NaN"),
        ("combiner", lambda _: lambda estimates, knowledge: None, "array of numbers"),
        ("link", lambda _: "up", "link = 'up'"),
        ("bound", lambda _: None, "bound = None"),
        ("ru_power", lambda _: np.nan, "ru_power = nan"),
    ],
)
def test_bad_input_is_refused_with_its_cause(name, spoil, words):
    arguments = dict(zip(NAMES, case(0)[0], strict=True)) | {"combiner": "mr"}
    with pytest.raises(InputError, match=words):
        link_rates(**arguments | {name: spoil(arguments.get(name))})


def test_one_realization_shows_no_fluctuation_to_bound():
    with pytest.raises(InputError, match="two realizations"):
        link_rates(*case(0, 1)[0], combiner="mr", bound="achievable")


def test_fractional_powers():
    gain, serves = np.array([[1.0, 9, 50], [3, 7, 50]]), np.array([[1, 1, 0], [1, 1, 0]], bool)
    context = StepContext(serves=serves)
    np.testing.assert_allclose(fractional_powers(gain, context, exponent=0.5), [1, 0.5, 1])
    np.testing.assert_allclose(fractional_powers(gain, context, exponent=1), [1, 0.25, 1])

"""`simulate` with Python functions and arrays, against the same in files."""

from functools import partial
from runpy import run_path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import ROOT, TINY, gaussian, make, summary

import cfmimo
from cfmimo import InputError, load_stage, open_dataset, simulate
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.config.validation import leaves

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]
# Each key that takes a function, with an example and the settings that go with it.
STEPS = {
    "network.placement": ("my_steps.py:hot_spot", {"dmrs.pilots": "best"}),
    "propagation.model": ("my_steps.py:two_slopes", {"propagation.snr_db": 110}),
    "channel.model": ("my_steps.py:exponential", {"channel.options.correlation": 0.5}),
    "dmrs.method": ("my_steps.py:farthest_reuse", {}),
    "association.method": ("my_steps.py:most_of_the_gain", {}),
    "srs.hopping": ("my_steps.py:linear_hops", {}),
    "subspace.method": ("my_estimator.py:covariances", {"rates.csi": "fitted"}),
    "rates.csi": ("my_channel_estimator.py:strong_beams", {"rates.csi_options.threshold": 2}),
    "rates.combiner": ("my_combiner.py:local_rzf", {"dmrs.pilots": "best"}),
    "rates.power_control": ("my_steps.py:capped_snr", {}),
    "rates.downlink_powers": ("my_steps.py:favour_the_weak", {"rates.link": "downlink"}),
}
SAMPLED = {"channel.model": "samples", "propagation.snr_db": 10, "network.ues": 6}


def rates(*overlays, **more):
    return simulate("rates", [TINY, *overlays], **more)["rate"]


def test_every_key_that_takes_a_function_is_tried():
    assert {key for key, field in leaves(Config) if "FILE.py" in field.description} == set(STEPS)


@pytest.mark.parametrize("key", STEPS)
def test_a_function_gives_what_its_file_gives(key):
    name, more = STEPS[key]
    file, function = name.split(":")
    given = rates(more, {key: run_path(str(ROOT / "examples" / file))[function]})
    xr.testing.assert_equal(given, rates(more, {key: f"{ROOT}/examples/{name}"}))
    built_in = {k: v for k, v in more.items() if "options" not in k and k != "rates.csi"}
    assert not given.equals(rates(built_in))


def test_closures_and_lambdas_of_one_name_are_told_apart():
    def scaled(share):
        return lambda gain, context: np.full(gain.shape[1], share)

    low, full = (rates({"rates.power_control": scaled(share)}) for share in (0.01, 1))
    np.testing.assert_allclose(full, rates(), rtol=1e-6)
    assert low.sum() < full.sum()


def test_a_function_may_have_the_name_of_a_built_in_one():
    def ideal(received, context):
        return received[:, :, context.pilot] * context.serves[..., None]

    for way in (rates(csi=ideal), rates({"rates": {"csi": [ideal]}})):
        np.testing.assert_allclose(way, rates(csi="pm"), rtol=1e-4)


def test_a_partial_keeps_the_facts_and_takes_options():
    combine = run_path(str(ROOT / "examples/my_combiner.py"))["local_rzf"]
    wanted = rates({"rates": {"combiner": combine, "options": {"loading": 9}}})
    xr.testing.assert_equal(rates({"rates.combiner": partial(combine, loading=9)}), wanted)
    back = {"combiner": partial(combine, loading=2), "options": {"loading": 9}}
    xr.testing.assert_equal(rates({"rates": back}), wanted)


def test_np_random_is_seeded_for_each_layout():
    def drawn(gain, context):
        return np.random.randint(4, size=gain.shape[1])  # noqa: NPY002

    first, again = (simulate("dmrs", [TINY, {"dmrs.method": drawn}])["pilot"] for _ in range(2))
    assert first.equals(again) and (first[0] != first[1]).any()


def test_a_point_of_a_study_takes_the_function_too():
    rule = {"dmrs.method": lambda gain, context: np.zeros(gain.shape[1])}
    found = simulate("dmrs", [TINY, rule], study="summary", point={"csi": "pm"})
    assert found["pilot"].max() == 0


def misshapen(gain, context, count: int = 1):
    return np.zeros(count)


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        ({"dmrs.method": misshapen}, r"misshapen\(\) returned an array of shape \(1,\)"),
        ({"dmrs.method": lambda gain, context: 1 / 0}, "raised ZeroDivisionError at line"),
        ({"dmrs.method": lambda gain: 0}, "takes 1 positional argument"),
        ({"dmrs": {"method": misshapen, "options": {"cont": 2}}}, "Did you mean count"),
        ({"dmrs": {"method": misshapen, "options": {"count": 0.5}}}, "must be a whole number"),
        ({"dmrs.method": cfmimo.declare(kind="central")(lambda *_: 0)}, "declares kind"),
        ({"dmrs.pilots": misshapen}, r"dmrs.pilots = 'misshapen\(\)'"),
        ({"network.ru_sites": np.ones((5, 5))}, "network.ru_sites.*5 x 5.*no list of sites"),
        ({"network.ru_sites": np.array([[1, np.nan], [3, 400]])}, "network.ru_sites.*site 1"),
        ({"network.ru_sites": np.array([["a", "b"]])}, "network.ru_sites.*no numeric array"),
        ({"network.ru_sites": pd.DataFrame({"y": [1], "x": [2]})}, "with numpy.array"),
        ({"network.ru_sites": [[0, 0], [9, 9]]}, "network.ru_sites.*with numpy.array"),
        ({"propagation.gains": np.full((4, 12), 80.0)}, "propagation.gains.*not a negative gain"),
        ({"propagation.gains": np.full((12, 4), -80.0)}, "has gains for 12 RUs and 4 UEs"),
        (SAMPLED | {"channel.samples": np.ones((2, 6, 20, 4))}, "not an array of complex numbers"),
    ],
)
def test_they_get_the_checks_of_a_file(overlay, message):
    with pytest.raises(InputError, match=message):
        rates(overlay)


def test_a_combiner_without_a_kind_is_warned_of():
    with pytest.warns(UserWarning, match=r"<lambda>\(\) declares no kind"):
        rates({"rates.combiner": lambda estimates, knowledge: estimates})


def saved(name, values):
    np.save(name, values)
    return f"{name}.npy"


def test_arrays_give_what_their_files_give(rng):
    rus, ues = rng.uniform(0, 500, (3, 2)), rng.uniform(0, 500, (7, 2)) @ [1, 1j]
    gains, samples = rng.uniform(-100, -70, (3, 7)), gaussian(rng, 3, 9, 20, 4)
    for arrays, more in (
        ({"network.ru_sites": rus, "network.ue_sites": ues}, {}),
        ({"network.ru_sites": rus, "network.ue_sites": ues, "propagation.gains": gains}, {}),
        ({"network.ru_sites.file": rus / 1000}, {"network.ru_sites.unit": "km"}),
        ({"channel.samples": samples}, SAMPLED),
        ({"channel.samples.file": samples}, SAMPLED | {"channel.samples.keep": "2:"}),
    ):
        before = {key: values.copy() for key, values in arrays.items()}
        files = {key: saved(key, values) for key, values in arrays.items()}
        xr.testing.assert_equal(rates(arrays | more), rates(files | more))
        np.testing.assert_equal(arrays, before)


def test_an_xarray_goes_by_the_names_of_its_dimensions(rng):
    samples = gaussian(rng, 3, 9, 20, 4)
    named = xr.DataArray(samples, dims=("ru", "position", "sample", "antenna")).T
    found, wanted = (rates(SAMPLED, {"channel.samples": given}) for given in (named, samples))
    xr.testing.assert_equal(found, wanted)
    gains = simulate("fading", TINY, tidy=True)["beta_db"][0]
    again = simulate("fading", [TINY, {"propagation.gains": gains.T}])["beta_db"]
    np.testing.assert_array_equal(again[1], gains)


def test_the_workflow_says_that_it_takes_only_files():
    for ask in (partial(overridden, Config()), partial(load_stage, "rates")):
        for key in STEPS:
            with pytest.raises(InputError, match=f"{key}: only `simulate` takes a Python function"):
                ask({key: misshapen})
        with pytest.raises(InputError, match="Only `simulate` takes an array"):
            ask({"propagation.gains": np.zeros((2, 2))})
    with pytest.raises(InputError, match="csi: only `simulate`"):
        load_stage("rates", csi=misshapen)


def test_simulate_opens_no_netcdf_file(monkeypatch):
    monkeypatch.setattr(netCDF4, "Dataset", None)
    for stage in ("rates", "channels", "observations"):
        assert simulate(stage, [TINY, {"dmrs.pilots": "best"}], tidy=True).sizes["layout"] == 2


@pytest.mark.parametrize("pilots", [3, "best"])
def test_the_tidy_rates_have_the_se_of_the_tables(pilots):
    overlay = {"dmrs.pilots": pilots, "rates": {"block_symbols": 20, "csi": "pm"}}
    wanted = summary(overlay).loc["pm", "sum_se"]
    for load in (simulate, load_stage):
        se = load("rates", [TINY, overlay], tidy=True)["se"]
        assert float(se.sum("ue").mean()) == pytest.approx(wanted, rel=1e-6)


def test_a_file_alone_has_no_se_since_it_serves_any_block_length(folder):
    for symbols in (20, 200):
        make("all_rates", {"rates": {"block_symbols": symbols, "csi": "pm"}})
    (stored,) = (folder / "results/data/rates").iterdir()
    assert list(open_dataset(stored, tidy=True)) == ["rate"]

from itertools import count

import numpy as np
import xarray as xr
from support import make, tiny_plan

from cfmimo.pipeline.jobs import search, shared
from cfmimo.pipeline.jobs.warm import PATH_VARIABLE
from cfmimo.stages import rates, scattering

# Up to λ = 0.1 every Ĥ is zero, so the first two λ give the same estimates.
OVERLAY = {
    "subspace": {"lam": "best"},
    "rates": {"csi": ["estimated"]},
    "search": {"lam": [0.05, 0.1, 0.9]},
}


def test_skipping_seen_estimates_saves_rates_and_changes_no_score(folder, monkeypatch):
    calls, run = count(), rates.run
    monkeypatch.setattr(rates, "run", lambda *a, **k: (next(calls), run(*a, **k))[1])

    def searched(name):
        overlay, before = OVERLAY | {"results_dir": name}, next(calls)
        make("summary", overlay)
        (file,) = tiny_plan(overlay).store.glob("search/*/*.nc")
        return xr.load_dataset(file)["sum_se"].values, next(calls) - before

    scores, fewer = searched("skipping")
    monkeypatch.setattr(search, "_digest", lambda _, unique=count(): next(unique))  # noqa: B008
    wanted, all_calls = searched("plain")
    np.testing.assert_array_equal(scores, wanted)
    assert len(np.unique(wanted[..., 0])) > 1
    assert fewer < all_calls


def scores_of(*overlays):
    make("all_dmrs", *overlays)
    files = tiny_plan(*overlays).store.glob("search/*/*.nc")
    return {file.parent.name: xr.load_dataset(file)["sum_se"].values for file in files}


def test_a_search_adds_layouts_after_those_that_it_starts_with(folder):
    best = {"dmrs.pilots": "best", "rates.csi": "pm", "search.layouts": 2}
    (fixed,) = scores_of(best, {"results_dir": "fixed"}).values()
    (grown,) = scores_of(best, {"results_dir": "grown", "search.loss_percent": 1e-9}).values()
    assert fixed.shape[1] == 2 < grown.shape[1] <= 16
    assert set(fixed.flat) <= set(grown[:, :2].flat)


def test_the_searches_of_a_run_share_scatterings_and_get_the_same_scores(folder, monkeypatch):
    calls, run = [], scattering.run
    monkeypatch.setattr(scattering, "run", lambda *a, **k: calls.append(1) or run(*a, **k))
    monkeypatch.setattr(shared, "_BYTES_TO_SHARE", range(10**7))
    best = {"dmrs.pilots": "best", "channel.model": "clustered", "search.layouts": 2}
    changes = [{}, {"seed": 2}, {"srs.moved_m": 9}, {"propagation.carrier_ghz": 28}]

    def all_scores(name):
        calls.clear()
        return [scores_of(best, change, {"results_dir": name}) for change in changes][-1]

    wanted = all_scores("alone")
    monkeypatch.setenv(PATH_VARIABLE, str(folder / "warm/jobs"))
    np.testing.assert_equal(all_scores("sharing"), wanted)
    assert len(wanted) == 13 and len(calls) == 2 * len(changes)

    monkeypatch.setattr(shared, "_MOST_FILES", 1)
    scores_of(best, {"seed": 3})
    assert len(list((folder / "warm").iterdir())) == 1

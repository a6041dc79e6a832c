"""Random numbers in users' functions: new for each layout, and the same however it is computed."""

import random
from pathlib import Path

import numpy as np
import pytest
from support import TINY, make

from cfmimo import load_stage, open_dataset, simulate

pytestmark = pytest.mark.usefixtures("folder")
SOURCE = """
import random
import numpy as np
{top}
def loss(d, context, {default}): return 0 * d - 90 + {draw}
def estimate(y, context): return print(context.rng.random()) or y
def combine(estimates, knowledge): return print(knowledge.rng.random()) or estimates
def pilots(gain, context): return np.random.randint(context.pilots, size=gain.shape[1])
def drawn(results): return np.random.rand() + random.random()
def zeros(gain, context): return np.zeros(gain.shape[1], int)
def clusters(gain, context): return np.random.rand(*gain.shape) < 0.5
"""
LOSS = {"layouts": 4, "propagation": {"model": "mine.py:loss", "snr_db": 100}}


def define(draw="0", top="", default=""):
    Path("mine.py").write_text(SOURCE.format(draw=draw, top=top, default=default))


def gains(*overlays):
    return simulate("fading", [TINY, LOSS, *overlays])["beta_db"].values[:, 0, 0]


@pytest.mark.parametrize(
    ("draw", "top"),
    [
        ("np.random.randn()", ""),
        ("random.random()", ""),
        ("np.random.randn()", "np.random.seed(0)"),
        ("random.random() + OFFSET", "OFFSET = np.random.randn()"),
        ("context.rng.random() + OFFSET", "RNG = np.random.default_rng(0); OFFSET = RNG.random()"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_global_draws_follow_the_seed_and_the_layout_and_not_the_chunks(draw, top):
    define(draw, top)
    chunked = [LOSS, {"chunk_layouts": 1}]
    make("all_fading", *chunked)
    stored = load_stage("fading", [TINY, *chunked])["beta_db"].values[:, 0, 0]
    np.testing.assert_array_equal(gains(), stored)
    assert len({*stored, *gains({"seed": 2})}) == 8


def test_a_metric_draws_the_same_at_every_point_and_anew_for_each_layout():
    define()
    Path("config/studies").mkdir(parents=True)
    study = "{sweep: {dmrs.pilots: [2, 3]}, x: dmrs.pilots, metric: 'mine.py:drawn'}"
    Path("config/studies/mine.yaml").write_text(study)
    table = open_dataset(make("mine", {"rates.csi": "pm"})["studies/mine.nc"])
    first, second = table["drawn_each"].values
    assert list(first) == list(second) and first[0] != first[1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_users_class_that_is_called_generator_is_left_alone():
    define("NETWORK.offset", "class Generator: offset = 3\nNETWORK = Generator()")
    assert set(gains()) == {-87}


def test_the_callers_generators_are_restored():
    define("np.random.randn() + random.random()", "np.random.seed(0); random.seed(0)")

    def next_draws(between):
        np.random.seed(7)  # noqa: NPY002
        random.seed(7)
        between()
        return np.random.rand(), random.random()  # noqa: NPY002

    assert next_draws(gains) == next_draws(lambda: None)


def test_one_steps_draws_do_not_shift_those_of_the_next():
    define()

    def serves(rule):
        own = {"dmrs.method": f"mine.py:{rule}", "association.method": "mine.py:clusters"}
        return simulate("dmrs", [TINY, own])["serves"]

    assert serves("pilots").equals(serves("zeros"))


@pytest.mark.parametrize(
    ("top", "default", "name"),
    [
        ("RNG = np.random.default_rng(0)", "", "RNG"),
        ("RNG = np.random.RandomState()", "", "RNG"),
        ("RNG = random.Random(0)", "", "RNG"),
        ("", "RNG=np.random.default_rng(0)", "a default"),
    ],
)
def test_a_generator_that_outlives_a_call_warns(top, default, name):
    define("RNG.random()", top, default)
    with pytest.warns(UserWarning, match=f"mine.py:loss draws from {name}.*restarts in every job"):
        gains()


@pytest.mark.parametrize(
    ("stage", "own"),
    [
        ("subspaces", {"subspace.method": "mine.py:estimate"}),
        ("rates", {"rates": {"combiner": "mine.py:combine", "csi": "pm"}}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*declares no kind")
def test_estimators_and_combiners_have_a_generator_of_the_layout(stage, own, capsys):
    define()

    def draws(chunk_layouts):
        simulate(stage, [TINY, own, {"chunk_layouts": chunk_layouts}])
        return capsys.readouterr().out.split()

    whole = draws(2)
    assert whole == draws(1) and len(set(whole)) == len(whole) >= 2

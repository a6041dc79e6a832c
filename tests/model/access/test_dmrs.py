import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cfmimo.model.access.clusters import CLUSTER_RULES
from cfmimo.model.access.eligibility import eligible_pairs
from cfmimo.model.access.pilots import PILOT_RULES
from cfmimo.model.context import StepContext


def associate(gain, eligible, order, pilots, max_cluster):
    """The paper's two rules. A UE's leader is its strongest serving RU."""
    known = {"eligible": eligible, "order": order, "pilots": pilots, "max_cluster": max_cluster}
    pilot = PILOT_RULES["paper"](gain, StepContext(**known))
    serves = CLUSTER_RULES["paper"](gain, StepContext(pilot=pilot, **known))
    return np.where(pilot >= 0, (gain * serves).argmax(axis=0), -1), pilot, serves


def test_a_case_worked_by_hand():
    gain = np.array([[9, 8, 7, 0.1, 3], [1, 2, 6, 0.1, 0.1]])
    leader, pilot, serves = associate(gain, gain >= 1, np.arange(5), 2, 2)
    # UE 2 finds RU 0 full and takes the pilot that is quieter at RU 1. UE 4 finds no room.
    assert leader.tolist() == [0, 0, 1, -1, -1]
    assert pilot.tolist() == [0, 1, 0, -1, -1]
    assert serves.astype(int).tolist() == [[1, 1, 0, 0, 0], [0, 1, 1, 0, 0]]


@given(
    st.integers(0, 999), st.integers(1, 8), st.integers(1, 30), st.integers(1, 6), st.integers(1, 5)
)
def test_cluster_invariants(seed, rus, ues, pilots, max_cluster):
    rng = np.random.default_rng(seed)
    gain = 10 ** rng.uniform(-2, 1, (rus, ues))
    eligible = eligible_pairs(gain, 4, 1.0)
    leader, pilot, serves = associate(gain, eligible, rng.permutation(ues), pilots, max_cluster)
    active = np.flatnonzero(leader >= 0)
    assert (gain[serves] >= 0.25).all()
    assert serves.sum(axis=0).max() <= max_cluster
    assert np.flatnonzero(serves.any(axis=0)).tolist() == active.tolist()
    assert serves[leader[active], active].all()
    assert all(len(set(pilot[own])) == own.sum() <= pilots for own in serves)
    for ru, ue in zip(*np.nonzero(eligible & ~serves), strict=True):  # each omission has a cause
        if leader[ue] < 0:
            assert np.count_nonzero(leader == ru) == pilots
        else:
            assert serves[:, ue].sum() == max_cluster or pilot[ue] in pilot[serves[ru]]

"""A setting in the field's words gets a message that names ours."""

import re

import pytest

from cfmimo import InputError
from cfmimo.pipeline.config import field_terms
from cfmimo.pipeline.config.reading import load_config


@pytest.mark.parametrize(
    ("guess", "words"),
    [
        ({"network.APs": 50}, "network.rus counts them"),
        ({"network.ap_sites": "a.csv"}, "network.ru_sites"),
        ({"pilot_power": 2}, "The power of the pilots is dmrs.power"),
        ({"channel.estimator": "ls"}, "The channel estimator is rates.csi"),
        ({"rates.level": 3}, "lsfd for level 3"),
        ({"rates.csi": "least_squares"}, "LS channel estimation is rates.csi: pm"),
        ({"rates.csi": ["lmmse", "LS"]}, "LS channel estimation is rates.csi: pm"),
        ({"subspace.method": "mmse"}, "MMSE channel estimation is rates.csi: lmmse"),
        ({"rates.bound": "use-and-then-forget"}, "rates.bound: hardening"),
        ({"rates.combiner": "conjugate beamforming"}, "rates.combiner: mr"),
        ({"association.method": "small cells"}, "best_ru for level 1 or small cells"),
    ],
)
def test_a_guess_gets_one_line_with_our_setting(folder, guess, words):
    with pytest.raises(InputError, match=rf"\A.*{words}.*\Z"):
        load_config([guess])


def test_every_setting_that_a_message_names_exists(folder):
    text, defaults = " ".join(field_terms._SETTINGS.values()), load_config([])
    named = re.findall(r"(\w+)\.(\w+)(?:: (\w+))?", text)
    assert len(named) > 15
    for section, key, value in named:
        default = getattr(getattr(defaults, section), key)
        load_config([{f"{section}.{key}": value or default}])

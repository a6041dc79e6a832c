from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from cfmimo import InputError
from cfmimo.cli.options import config_from
from cfmimo.pipeline.config.fields import value_of_text
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import flattened, load_config
from cfmimo.pipeline.config.validation import leaves
from cfmimo.pipeline.config.yaml_text import read_entry, read_yaml
from cfmimo.pipeline.planning.cautions import cautions


def loaded(folder, content):
    (folder / "my.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(["my.yaml"])


def test_the_shipped_config_spells_out_the_defaults(folder):
    assert load_config([ROOT / "config/config.yaml"]) == Config()
    assert set(flattened(read_yaml(ROOT / "config/config.yaml"))) == set(dict(leaves(Config)))


@pytest.mark.parametrize(
    "content",
    [
        "subspace: {tol: 1e-3}\nlayouts: 1e1",
        b"\xef\xbb\xbfsubspace:\r\n  tol: 0.001\r\nlayouts: 10\r\n",
        "subspace:\n  tol: '0.001'\nlayouts: 10.0".encode("utf-16"),
        "subspace: {tol: 1e-3}\nlayouts: 10".encode("utf-16-be"),
        "subspace:\n\xa0\xa0tol:\xa00.001\nlayouts:\xa010\n",
        "# 30° at 2 µs\nsubspace: {tol: .001}\nlayouts: 10".encode("cp1252"),
        "# 基地局の位置\nsubspace: {tol: .001}\nlayouts: 10".encode("shift_jis"),
        "subspace.tol: 0.001\nlayouts: 010\nnetwork:\n#  rus: 3\n",
    ],
)
def test_ways_of_writing_the_same(folder, content):
    assert loaded(folder, content) == load_config([{"layouts": 10, "subspace": {"tol": 0.001}}])


def test_later_layers_win_key_by_key(folder):
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(
        "network: {rus: 5, ues: 6, antennas: 7}\nsrs: {slots: 3}"
    )
    (folder / "my.yaml").write_text("network: {ues: 8, antennas: 9}")
    config = config_from(
        ["my.yaml"], ["network={antennas: 2, wrap: false}", "srs={slots: null, hopping: none}"]
    )
    assert (config.network.rus, config.network.ues, config.network.antennas) == (5, 8, 2)
    assert (config.network.wrap, config.srs.slots, config.srs.hopping) == (False, None, "none")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("network: {antenas: 8}", "network.antenas: unknown key. Did you mean network.antennas?"),
        ("netwrok: {rus: 8}", "Did you mean network?"),
        ("figure: {sum_se: {rus: 8}}", "Did you mean figures?"),
        (
            "dmrs: {tau: 8}",
            "dmrs.tau: unknown key. The keys here are method, options, pilots, power.",
        ),
        ("lam: 0.3", "Did you mean subspace.lam?"),
        ("pilots: 8", "Did you mean dmrs.pilots?"),
        ("subspace: {lambda: 0.3}", "Did you mean subspace.lam?"),
        (
            "srs: {subcarriers: 20}",
            "srs.subcarriers = 20: Latin squares need a prime power. Use 19 or 23.",
        ),
        ("figures: {pe_cdf: {subcarriers: [19, 6]}}", "figures.pe_cdf.subcarriers = 6"),
        (
            "dmrs: {pilots: 200}",
            "200 leaves no symbol for data. It must be below rates.block_symbols = 200.",
        ),
        (
            "subspace: {lam: .nan}",
            "subspace.lam = nan: it must be a finite number, or 'adaptive' or 'best'.",
        ),
        ("network: {side_m: nan}", "network.side_m = 'nan': it must be a finite number."),
        ("network: {ues: -3}", "network.ues = -3: it must be at least 1."),
        ("network: {ues: 2.5}", "network.ues = 2.5: it must be a whole number."),
        ("network: {ues: true}", "network.ues = True: it must be a number."),
        ("network: {rus: 1000000}", "network.rus = 1000000: it must be at most 10000."),
        ("network: 5", "network = 5: it must be a group of keys."),
        ("subspace: {method: rcpa}", "Did you mean rpca?"),
        ("subspace: {epsilon: 1}", "needs subspace.solver: cvxpy"),
        ("figures: {sum_se: {rus: [7]}}", "figures.sum_se: total_antennas = 640 over rus = 7"),
        ("results_dir: a{b}", "results_dir = 'a{b}'"),
        (
            "seed: 1\ndmrs: {pilots: 3}\nseed: 2",
            "my.yaml, line 3: broken YAML: the key seed appears twice",
        ),
        ("dmrs: {pilots: 3}\ndmrs.pilots: 4", "dmrs.pilots: given twice"),
        (
            "seed: 1\nresults_dir: Größe".encode("cp1252"),
            "line 2: broken YAML: this line is in an older",
        ),
        ("results_dir: out<b>", "results_dir = 'out<b>'"),
        ("seed: !!int x", "does not fit its type"),
        ("network:\n\trus: 3", "Indent with spaces"),
        ("network: {rus: 3\nseed: 2", "my.yaml, line 2: broken YAML"),
        ("seed:2", "a space after each colon"),
        ("network: &a {rus: *a}", "holds itself"),
        (b"seed: \xff\x00", "Save it as UTF-8"),
    ],
)
def test_a_fault_gets_one_line_that_names_it(folder, content, words):
    with pytest.raises(InputError) as caught:
        loaded(folder, content)
    assert words in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"propagation.carrier_ghz": 140}, "carrier_ghz = 140 is outside UMi's range"),
        ({"network.side_m": 8000}, "5657 m"),
        ({"subspace.lam": 0.25, "srs.slots": 16}, "every Ĥ is zero"),
        ({"srs.cells": 5}, "6 are used"),
    ],
)
def test_cautions(folder, settings, words):
    assert not list(cautions(Config()))
    (caution,) = cautions(load_config([settings]))
    assert words in caution


def test_words_that_yaml_takes_for_booleans_stay_labels(folder):
    (folder / "my.yaml").write_text(
        "title: No\nbaseline: off\nnetwork.wrap: no\nsweep: {a: {on: , off: {network.wrap: off}}}"
    )
    assert read_yaml(folder / "my.yaml") == {
        "title": "No",
        "baseline": "off",
        "network.wrap": False,
        "sweep": {"a": {"on": None, "off": {"network.wrap": False}}},
    }


@given(
    st.lists(st.sampled_from([*"ab1.e-:,[]{}&*!=<\n\t '?", ": ", "!!int ", "<<: ", "0x", "off"]))
)
def test_any_text_gives_settings_or_an_input_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text("seed: " + "".join(pieces))
    with suppress(InputError):
        assert load_config([path]).seed >= 0


def test_digits_that_overflow_to_infinity_are_refused(folder):
    with pytest.raises(InputError, match=r"association\.threshold"):
        load_config([{"association.threshold": "9" * 400}])


def nested_anchors(first, repeat):
    """Ten levels, each of which names the one before ten times."""
    levels = [f"&a{n} " + repeat.format(", ".join([f"*a{n - 1}"] * 10)) for n in range(1, 10)]
    return f"[&a0 {first}, {', '.join(levels)}]"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (nested_anchors("[x]", "[{}]"), "expand to over 100000 characters"),
        (nested_anchors("[]", "[{}]"), "expand to over"),
        (nested_anchors("{k: 1}", "{{<<: [{}]}}"), "expand to over"),
        (f"[&long {'x' * 5000}{', *long' * 30}]", "expand to over"),
        ("&a [1, *a]", "holds itself"),
        ("[" * 50 + "]" * 50, "nested too deeply"),
        (f"[&a {'[' * 30}{']' * 30}, {'[' * 30}*a{']' * 30}]", "nested too deeply"),
    ],
    ids=["lists", "empty", "merges", "text", "loop", "deep", "deep by alias"],
)
def test_a_short_text_that_stands_for_a_huge_value_is_refused(folder, value, cause):
    with pytest.raises(InputError, match=f"my.yaml, line 2: .*{cause}"):
        loaded(folder, f"seed: 1\nsubspace.options: {value}")
    with pytest.raises(InputError, match=f"--config subspace.options: .*{cause}"):
        read_entry(f"subspace.options={value}")


def test_nesting_beyond_pythons_stack_is_refused(folder):
    with pytest.raises(InputError, match=r"my.yaml: .*nested too deeply"):
        loaded(folder, "seed: " + "[" * 2000)
    with pytest.raises(InputError, match=r"--config seed: .*nested too deeply"):
        read_entry("seed=" + "[" * 2000)


def test_ordinary_anchors_and_merges_work(folder):
    (folder / "my.yaml").write_text("a: &base {x: 1, y: [2, 3]}\nb: {<<: *base, x: 4}\nc: *base")
    base = {"x": 1, "y": [2, 3]}
    assert read_yaml(folder / "my.yaml") == {"a": base, "b": base | {"x": 4}, "c": base}


def test_text_stands_for_the_value_that_it_spells():
    values = [
        value_of_text(text) for text in ("None", "~", "TRUE", "false", "010", "1e3", "no", "")
    ]
    assert repr(values) == "[None, None, True, False, 10, 1000.0, 'no', '']"


def test_bare_numbers_are_numbers_and_quoted_ones_are_text():
    values = read_entry("subspace.options=[5e2, 1e-300, -.5, 007, true, ~, '1e3', '007', none]")
    assert values == {
        "subspace.options": [500.0, 1e-300, -0.5, 7, True, None, "1e3", "007", "none"]
    }

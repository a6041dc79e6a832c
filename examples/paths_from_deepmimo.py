"""Save the arrays of a DeepMIMO v4 scenario as a path file for `channel.model: paths`.

    python examples/paths_from_deepmimo.py deepmimo_scenarios/NAME paths.npz

Every transmitter becomes an RU. The script reads the scenario's folder, with params.json and
files such as power_t001_tx000_r000.npz, and so needs no DeepMIMO package. To download a scenario,
install that package in an environment of its own: version 4.0.5 needs NumPy below 2.3.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.io import loadmat

ARRAY_SIZE_M = 5.0  # antennas of one array lie within this distance of each other


def load(power_file: Path, name: str) -> np.ndarray:
    """Another array of the transmitter and receivers that `power_file` belongs to."""
    file = power_file.with_name(power_file.name.replace("power", name, 1))
    if file.suffix == ".npy":
        return np.load(file)
    return (loadmat(file) if file.suffix == ".mat" else np.load(file))[name]


def one_for_each_array(power_files: list[Path], params: dict) -> list[Path]:
    """Sionna's scenarios have a file for each antenna. The first stands for its array."""
    kept, arrays_of_set = [], {}
    for file in power_files:
        tx_set = int(file.name.split("_")[1].removeprefix("t"))
        antennas = params.get("txrx_sets", {}).get(f"txrx_set_{tx_set}", {}).get("num_ant", 1)
        position, arrays = load(file, "tx_pos").reshape(3), arrays_of_set.setdefault(tx_set, [])
        is_known = any(np.linalg.norm(position - other) < ARRAY_SIZE_M for other in arrays)
        if antennas == 1 or not is_known:
            arrays.append(position)
            kept.append(file)
    return kept


def joined_receivers(power_files: list[Path]) -> tuple[np.ndarray, np.ndarray]:
    """All receivers' positions, and the row of each in each file, or -1 where it has none."""
    numbers, positions, listed = {}, [], []
    for file in power_files:
        own_positions, repeats = load(file, "rx_pos").reshape(-1, 3), Counter()
        listed.append([])
        for row, millimetres in enumerate(map(tuple, np.rint(1e3 * own_positions).tolist())):
            repeats[millimetres] += 1  # two receivers of one file stay two
            receiver = millimetres, repeats[millimetres]
            if receiver not in numbers:
                numbers[receiver] = len(positions)
                positions.append(own_positions[row])
            listed[-1].append(numbers[receiver])
    rows = np.full((len(power_files), len(positions)), -1)
    for ru, receivers in enumerate(listed):
        rows[ru, receivers] = np.arange(len(receivers))
    return np.array(positions), rows


def convert(power_files: list[Path], positions: int, has_elevations: bool = False) -> dict:
    """The variables of a path file, for at most `positions` receivers that have a path."""
    receivers, rows = joined_receivers(power_files)
    is_reached = np.zeros(len(receivers), bool)
    for file, own_rows in zip(power_files, rows, strict=True):
        has_path = np.isfinite(load(file, "power")).any(axis=1)
        is_reached |= np.isin(own_rows, np.flatnonzero(has_path))
    reached = np.flatnonzero(is_reached)
    chosen = np.sort(np.random.default_rng(1).permutation(reached)[:positions])

    def stacked(name: str) -> np.ndarray:
        arrays = []
        for file, own_rows in zip(power_files, rows[:, chosen], strict=True):
            # The added last row, at -1, is that of the receivers which this file lacks.
            arrays.append(
                np.pad(load(file, name), ((0, 1), (0, 0)), constant_values=np.nan)[own_rows]
            )
        width = max(array.shape[1] for array in arrays)
        padding = [((0, 0), (0, width - array.shape[1])) for array in arrays]
        return np.stack(
            [np.pad(a, pad, constant_values=np.nan) for a, pad in zip(arrays, padding, strict=True)]
        )

    # DeepMIMO pads with NaN, and its power in dBW is for 0 dBW sent, so it is the gain in dB.
    # Uplink waves come from the angles of departure. Their "elevation" counts from the zenith,
    # except in scenarios from the AODT tracer.
    zenith_deg = 90 - stacked("aod_el") if has_elevations else stacked("aod_el")
    return {
        "power": np.nan_to_num(10 ** (stacked("power").astype(float) / 10)),
        "azimuth": np.nan_to_num(np.radians(stacked("aod_az"))),
        "zenith": np.nan_to_num(np.radians(zenith_deg)),
        "ru_xyz": np.stack([load(file, "tx_pos").reshape(3) for file in power_files]),
        "ue_xyz": receivers[chosen],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", type=Path, help="the scenario's folder")
    parser.add_argument("output", help="the .npz file to write")
    parser.add_argument("--receivers", type=int, help="the receiver set; by default the largest")
    parser.add_argument("--positions", type=int, default=2000, help="most UE positions to keep")
    arguments = parser.parse_args()

    receivers = "*" if arguments.receivers is None else f"{arguments.receivers:03}"
    pattern = f"power_t*_tx*_r{receivers}.*"
    found = sorted(arguments.scenario.glob(pattern))
    if not found:
        parser.error(f"{arguments.scenario} has no file {pattern}.")
    params_file = arguments.scenario / "params.json"
    params = json.loads(params_file.read_text("utf-8")) if params_file.exists() else {}
    if not params:
        print(f"No {params_file}: each file is taken for an RU, and its angles for zeniths.")
    tracer = params.get("rt_params", {}).get("raytracer_name", "")
    is_from_aodt = "Aerial Omniverse" in tracer or "AODT" in tracer

    # Links between base stations are a small receiver set of their own.
    largest = max(found, key=lambda file: len(load(file, "rx_pos")))
    ending = largest.name.rpartition("_")[2]
    power_files = one_for_each_array([file for file in found if file.name.endswith(ending)], params)
    paths = convert(power_files, arguments.positions, has_elevations=is_from_aodt)
    np.savez_compressed(arguments.output, **paths)
    print(f"Wrote {arguments.output}: {len(power_files)} RUs, {len(paths['ue_xyz'])} positions")


if __name__ == "__main__":
    main()

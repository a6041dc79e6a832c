"""Trace paths with Sionna RT and save them as a path file for `channel.model: paths`.

    pip install sionna-rt
    python examples/paths_from_sionna.py examples/street_canyon.npz

The scene is Sionna's synthetic street canyon. For your own, change `main` and keep `trace`.
"""

import argparse

import numpy as np
from sionna import rt

CARRIER_HZ = 3.7e9
# Paths closer than this in delay (s) and in direction (length of a difference of unit vectors)
# are twins: an array cannot tell them apart, and they do not fade independently.
SAME_DELAY, SAME_DIRECTION = 1e-11, 1e-3


def trace(scene: rt.Scene, ru_xyz: np.ndarray, ue_xyz: np.ndarray, kept: int) -> dict:
    """The variables of a path file, with the `kept` strongest paths of each pair."""
    # One isotropic antenna at each end: cfmimo applies the RU's array itself.
    antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.tx_array = scene.rx_array = antenna
    for number, position in enumerate(ue_xyz):
        scene.add(rt.Receiver(f"ue{number}", position=position.tolist()))
    power, azimuth, zenith = np.zeros((3, len(ru_xyz), len(ue_xyz), kept), np.float32)
    solver = rt.PathSolver()
    for ru, position in enumerate(ru_xyz):
        # The RU transmits. By reciprocity, uplink waves come from its angles of departure.
        scene.add(rt.Transmitter("ru", position=position.tolist()))
        paths = solver(
            scene, max_depth=4, samples_per_src=200_000, refraction=False, diffraction=True, seed=1
        )
        scene.remove("ru")
        real, imag, delay, phi, theta, valid = (
            values.numpy().reshape(len(ue_xyz), -1)
            for values in (*paths.a, paths.tau, paths.phi_t, paths.theta_t, paths.valid)
        )
        for ue, found in enumerate(valid):
            angles = phi[ue, found], theta[ue, found]
            gains = merged_powers((real + 1j * imag)[ue, found], delay[ue, found], *angles)
            strongest = np.argsort(-gains)[: min(kept, np.count_nonzero(gains))]
            for target, values in zip((power, azimuth, zenith), (gains, *angles), strict=True):
                target[ru, ue, : len(strongest)] = values[strongest]
    return {
        "power": power,
        "azimuth": azimuth,
        "zenith": zenith,
        "ru_xyz": ru_xyz,
        "ue_xyz": ue_xyz,
    }


def merged_powers(
    amplitude: np.ndarray, delay: np.ndarray, azimuth: np.ndarray, zenith: np.ndarray
) -> np.ndarray:
    """Each path's power, once its twins are added to the first of them and set to 0.

    The twins that we looked at were a reflected and a diffracted ray, often in antiphase. Their
    fields add, so adding their powers would overstate the gain.
    """
    if not len(amplitude):
        return np.zeros(0)
    direction = np.stack(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)], -1
    )
    are_twins = (np.abs(delay[:, None] - delay) < SAME_DELAY) & (
        np.linalg.norm(direction[:, None] - direction, axis=-1) < SAME_DIRECTION
    )
    merged = np.zeros(len(amplitude), complex)
    np.add.at(merged, are_twins.argmax(axis=1), amplitude)
    return np.abs(merged) ** 2


def street_positions(scene: rt.Scene, count: int) -> np.ndarray:
    """Random positions 1.5 m above the ground, outside every building."""
    boxes = {name: item.mi_mesh.bbox() for name, item in scene.objects.items()}
    ground = boxes.pop("floor")
    rng = np.random.default_rng(1)
    xy = rng.uniform(np.array(ground.min)[:2], np.array(ground.max)[:2], (20 * count, 2))
    for box in boxes.values():
        is_inside = (xy > np.array(box.min)[:2] - 1) & (xy < np.array(box.max)[:2] + 1)
        xy = xy[~is_inside.all(axis=1)]
    return np.column_stack([xy[:count].round(2), np.full(count, 1.5)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", help="the .npz file to write")
    parser.add_argument("--positions", type=int, default=120, help="UE positions to trace")
    parser.add_argument("--paths", type=int, default=16, help="paths to keep for each pair")
    arguments = parser.parse_args()

    scene = rt.load_scene(rt.scene.simple_street_canyon, merge_shapes=False)
    scene.frequency = CARRIER_HZ
    ru_xy = [(-70, 5), (-23, -5), (23, 5), (70, -5), (-23, 45), (23, -45), (-75, -45), (75, 45)]
    ru_xyz = np.column_stack([ru_xy, np.full(len(ru_xy), 10.0)])
    paths = trace(scene, ru_xyz, street_positions(scene, arguments.positions), arguments.paths)
    np.savez_compressed(arguments.output, **paths)
    print(f"Wrote {arguments.output}: {np.count_nonzero(paths['power'])} paths")


if __name__ == "__main__":
    main()

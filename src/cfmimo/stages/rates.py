"""The ergodic rate of each UE under one CSI scheme."""

import numpy as np

from cfmimo.arrays import FloatArray
from cfmimo.files.variables import Arrays, Variable
from cfmimo.propagation.scattering import mode_amplitudes
from cfmimo.stages.fading import gain
from cfmimo.stages.pairs import served_rows
from cfmimo.stages.scattering import covariance_roots
from cfmimo.stages.streams import Streams
from cfmimo.subspace.bases import beam_basis, leading
from cfmimo.uplink.ergodic import Filter, Training, beam_channels, ergodic_rates, lmmse_filter
from cfmimo.uplink.graph import association_graph

VARIABLES = {"rate": Variable(("ue",), "f8", "ergodic uplink rate, 0 in outage", "bit/symbol")}


def run(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    channels: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None = None,
    *,
    csi: str,
) -> Arrays:
    gains, basis = gain(fading), scattering["basis"]
    if not dmrs["serves"].any():
        return {"rate": np.zeros(gains.shape[1])}
    amplitude = mode_amplitudes(gains, scattering["share"], basis.shape[2])
    model = beam_channels(basis, amplitude, scattering.get("beam_index"))
    training = None
    if csi != "ideal":
        chosen = None if csi == "pm" else _filter(csi, gains, scattering, dmrs, subspaces or {})
        training = Training(dmrs["pilot"], int(dmrs["pilots"]), chosen, streams("pilot noise"))
    graph = association_graph(dmrs["serves"], gains)
    return {"rate": ergodic_rates(model, channels["nu"], graph, training)}


def _filter(
    csi: str, gains: FloatArray, scattering: Arrays, dmrs: Arrays, subspaces: Arrays
) -> Filter:
    serves = dmrs["serves"]
    if csi == "lmmse":
        pilot, pilots = dmrs["pilot"], int(dmrs["pilots"])
        per_ru = [
            lmmse_filter(
                covariance_roots(scattering, gains, ru), pilot, np.flatnonzero(own), pilots
            )
            for ru, own in enumerate(serves)
        ]
        return Filter(*map(np.concatenate, zip(*per_ru, strict=True)))
    if csi == "sp":
        basis = leading(scattering["basis"][serves], scattering["rank"][serves])
    elif csi == "estimated":
        basis = beam_basis(subspaces["beams"][served_rows(subspaces, serves)])
    else:
        basis = subspaces["basis"][served_rows(subspaces, serves)]
    return Filter(basis, basis)

"""A layout's data blocks, with the channel estimates of one CSI scheme, ours or a user's."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from cfmimo.errors import InputError
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import Basis, BoolArray, ComplexArray
from cfmimo.model.choices import facts_of
from cfmimo.model.context import StepContext, Undeclared
from cfmimo.model.csi.estimates import Csi
from cfmimo.model.csi.lmmse import scaled_covariances
from cfmimo.model.csi.own_estimator import own_scheme
from cfmimo.model.link.realizations import Drawn
from cfmimo.model.properties import NOTHING, Property
from cfmimo.stages.channels import channel_source, source_properties, source_settings
from cfmimo.stages.csi_schemes import CSI_SCHEMES, Known, pilot_matching, subspace_variables
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.dmrs import dmrs_of
from cfmimo.stages.fading import gain
from cfmimo.stages.streams import Streams
from cfmimo.stages.subspaces import estimator_label, gives_covariances

CSI = Step(CSI_SCHEMES, "rates.csi", "rates.csi_options")


def rests_on_subspaces(setup: Setup) -> bool:
    return bool(subspace_variables(CSI.needs(setup)))


def block_properties(setup: Setup) -> Property:
    """What the source will state, and whether the scheme is linear, as all of ours are."""
    return source_properties(setup) | (Property.LINEAR if setup.csi in CSI_SCHEMES else NOTHING)


def block_settings(setup: Setup) -> Settings:
    """The keywords of `data_blocks`. A stage takes them as `**of_blocks`."""
    needs = CSI.needs(setup)
    if "fitted" in needs and "covariances" in needs:
        raise InputError(
            f"rates.csi: {setup.csi} needs both covariances and fitted, but context.covariances "
            "holds either the true ones or the fitted ones. Declare one of them."
        )
    if "fitted" in needs and not gives_covariances(setup):
        raise InputError(
            f"rates.csi: {setup.csi} needs covariances, but subspace.method: "
            f"{setup['subspace.method']} gives subspaces. Set subspace.method: covariance, or use "
            "rates.csi: estimated."
        )
    # Our schemes take no options, and stand beside a user's in one list or study.
    found = (
        {"csi": setup.csi}
        if setup.csi in CSI_SCHEMES
        else CSI.settings(setup, "csi", "csi_options")
    )
    if setup.changed("dmrs.power"):
        found["pilot_power"] = setup["dmrs.power"]
    return found | source_settings(setup)


def csi_label(setup: Setup) -> str:
    estimator = f"_{estimator_label(setup)}" if rests_on_subspaces(setup) else ""
    return f"{setup.size.label}_{CSI.chosen(setup).label}{estimator}"


def _served_bases(known: Known) -> Basis:
    """(ru, ue, antenna, column). A search estimates no other pairs, so they are always 0."""
    serves, found = known.dmrs.serves, known.of_served("basis")
    bases = np.zeros((*serves.shape, *found.shape[1:]), complex)
    rus, ues = np.argwhere(serves)[known.has_subspace()].T
    bases[rus, ues] = found
    return bases


def _users_scheme(
    function: Callable[..., Any],
    known: Known,
    read: BoolArray,
    streams: Streams,
    first: ComplexArray,
) -> Csi:
    needs, dmrs = facts_of(function).get("needs", ()), known.dmrs
    declared: dict[str, Any] = {"covariances": Undeclared(), "subspaces": Undeclared()}
    covariances = None
    if "covariances" in needs or "fitted" in needs:
        covariances = (
            scaled_covariances(known.fit, known.gains) if "fitted" in needs else known.true
        )
        declared["covariances"] = np.array([covariances(ru) for ru in range(len(read))])
    if "subspaces" in needs:
        declared["subspaces"] = _served_bases(known)

    def call(received: ComplexArray, batch: str) -> Any:
        # Each batch has its own stream, so that every pass and stage gets the same estimates.
        purpose = f"channel estimator, {batch}"
        context = StepContext(
            **dmrs._asdict(),
            gain=known.gains,
            noise=dmrs.noise,
            drift=known.drift,
            rng=streams(purpose),
            **declared,
        )
        with streams.as_global(purpose):
            return function(received.copy(), context)

    return own_scheme(function.__name__, call, first, known.sending(read), known.gains, covariances)


def data_blocks(
    streams: Streams,
    fading: Arrays,
    scattering: Arrays,
    dmrs: Arrays,
    subspaces: Arrays | None,
    blocks: int,
    read: BoolArray,
    *,
    csi: str | Callable[..., Any],
    csi_options: Mapping[str, Any] | None = None,
    pilot_power: float = 1.0,
    **of_source: Any,
) -> tuple[Known, Drawn]:
    """What the scheme may know, and the blocks with its estimates of the pairs `read` (ru, ue)."""
    known = Known(gain(fading), dmrs_of(dmrs, pilot_power), scattering, subspaces or {})
    source = channel_source(streams, fading, scattering, **of_source)
    estimated_by = partial(Drawn, source, blocks, known.antennas, dmrs=known.dmrs, streams=streams)
    if isinstance(csi, str):
        return known, estimated_by(CSI_SCHEMES[csi](known, read))
    first = next(estimated_by(pilot_matching(known, read)).received())
    function = CSI_SCHEMES.function(csi, csi_options)
    return known, estimated_by(_users_scheme(function, known, read, streams, first))

"""The stages, each with those that it reads. Its `run` takes them by these names."""

READS: dict[str, tuple[str, ...]] = {
    "layouts": (),
    "fading": ("layouts",),
    "scattering": ("layouts",),
    "channels": ("scattering",),
    "dmrs": ("fading",),
    "srs": ("layouts",),
    "observations": ("fading", "scattering", "srs"),
    "subspaces": ("fading", "scattering", "srs"),
    "efficiency": ("subspaces", "scattering", "dmrs"),
    "rates": ("fading", "scattering", "channels", "dmrs", "subspaces"),
}

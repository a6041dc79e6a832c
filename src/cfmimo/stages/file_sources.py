"""Where to read the data files that a config names, and what the user has stated about them."""

from cfmimo.stages.declaration import Settings, Setup


def file_source(setup: Setup, key: str) -> Settings:
    """The path under a key and what is stated beside it. Empty if the key names no file."""
    if not (given := setup[key]):
        return {}
    if isinstance(given, str):
        return {"path": given, "stated": {}}
    return {"path": given.file, "stated": given.model_dump(exclude={"file"}, exclude_none=True)}


def umi_gives_gains(setup: Setup) -> bool:
    """Whether the sites must lie within UMi's range of heights and distances."""
    from_file = setup["propagation.gains"] or setup["channel.model"] in ("paths", "samples")
    return setup["propagation.model"] == "umi" and not from_file


def site_sources(setup: Setup) -> Settings:
    """Where to read the RUs' and the UEs' sites, or None where they are drawn."""
    ru_file = file_source(setup, "network.ru_sites") or None
    ue_file = file_source(setup, "network.ue_sites") or None
    common = {"kind": "sites", "side_m": setup["network.side_m"], "umi": umi_gives_gains(setup)}
    return {
        "ru_sites": ru_file and {**common, "of": "ru", **ru_file, "partner": ue_file},
        "ue_sites": ue_file and {**common, "of": "ue", **ue_file, "partner": ru_file},
    }


def path_source(setup: Setup) -> Settings | None:
    """Where to read the path file, if the channel has one."""
    if setup["channel.model"] != "paths":
        return None
    return {
        "kind": "paths",
        "path": setup["channel.paths"],
        **setup.take("propagation.carrier_ghz"),
    }

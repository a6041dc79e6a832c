"""Studies on the tiny config, written to the current folder."""

from pathlib import Path

import pandas as pd
import yaml
from running import run_here
from support import make, tiny_plan

SCHEMES = {"scheme": {"PM": {"rates.csi": "pm"}, "SP": {"rates.csi": "sp"}}}


def write_study(**keys):
    """The study `mine`. Unless `keys` say otherwise, it has a bar for PM and one for SP."""
    Path("config/studies").mkdir(parents=True, exist_ok=True)
    study = {"sweep": SCHEMES, "x": "scheme"} | keys
    Path("config/studies/mine.yaml").write_text(yaml.safe_dump(study, sort_keys=False))


def planned_study(*overlays, **keys):
    write_study(**keys)
    return tiny_plan(*overlays).target("mine")


def stems(*overlays, **keys):
    """Where each of the study's files is stored, by its suffix."""
    delivered = planned_study(*overlays, **keys).delivered
    return {path.partition(".")[2]: node.job().stem for path, node in delivered.items()}


def study_table(*overlays, suffix="csv", **keys):
    """One of the study's tables and the warnings of its jobs, without drawing anything."""
    write_study(**keys)
    plan, path = tiny_plan(*overlays), f"studies/mine.{suffix}"
    warnings = run_here([plan.target("mine").delivered[path].job()], plan.store)
    return pd.read_csv(plan.source(path)), warnings


def made_study(*overlays, **keys):
    write_study(**keys)
    return {path.partition(".")[2]: file for path, file in make("mine", *overlays).items()}

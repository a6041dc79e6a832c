"""The steps of docs/architecture.md, followed in a copy of the checkout."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, TINY, command

import cfmimo

STUDY = """
sweep: {subspace.options.level: [1, 4]}
overrides: {subspace.method: clipped}
x: subspace.options.level
"""


@pytest.mark.slow
def test_a_choice_takes_one_file_and_a_stage_two(folder):
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, name)
    shutil.copy(ROOT / "Snakefile", folder)
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    steps = [part for part in page.split("\n## ") if "```py" in part]
    assert len(steps) == 2
    for step in steps:
        name, code = re.search(r"```py\n# (\S+)\n(.*?)```", step, re.S).groups()
        if line := re.search(r"add the line `(.*?)`", step):
            above, table = Path(name).read_text("utf-8").split("\nESTIMATORS = ")
            table = table.replace("    },", f"{line[1]}}},")
            Path(name).write_text(f"{above}\n{code}\nESTIMATORS = {table}", "utf-8")
        else:
            Path(name).write_text(code, "utf-8")
            with Path("workflow/rules/link.smk").open("a") as rules:
                rules.write("\n\n" + re.search(r"```text\n(.*?)```", step, re.S)[1])
    Path("config/studies").mkdir(parents=True)
    Path("config/studies/new.yaml").write_text(STUDY)

    command("snakemake", "new", "all_fronthaul", "--cores", 2, "--configfile", TINY)
    assert pd.read_csv("results/studies/new.csv")["sum_se"].nunique() == 2
    load, dmrs = (
        cfmimo.open_dataset(next(folder.glob(f"results/data/{stage}/*/*.nc")))
        for stage in ("fronthaul", "dmrs")
    )
    assert (load["streams"] == dmrs["serves"].sum("ue")).all()

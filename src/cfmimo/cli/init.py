"""`cfmimo init`: a study folder with its own settings, the examples and the manual."""

import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import quote

from cfmimo.errors import InputError, explaining
from cfmimo.pipeline.code.fingerprint import PACKAGE
from cfmimo.pipeline.planning.plan import workflow_root

_COPIED = ("config", "examples", "workflow/profiles", "profiles")
_MANUAL = "docs"
_MANUAL_SUFFIXES = (".md", ".ipynb", ".svg", ".png")
_LINK_OUT_OF_MANUAL = re.compile(r"!?\[([^\[\]]*)\]\(\.\./([^)#]+)(#[^)]*)?\)")
_SNAKEFILE = """\
# Lets plain Snakemake run cfmimo's workflow in this folder: snakemake figures --cores 8

from cfmimo.pipeline.planning.plan import workflow_root


include: workflow_root() / "Snakefile"
"""


def _relinked(link: re.Match[str]) -> str:
    """A link to a file that a study folder lacks leads to the installed one, or becomes text."""
    label, path = link[1], Path(link[2])
    if any(path.is_relative_to(name) for name in _COPIED):
        return link[0]
    installed = workflow_root() / path
    if path.is_relative_to("src"):
        installed = PACKAGE.parent / path.relative_to("src")
    if not installed.exists():
        return label
    return link[0].replace(f"(../{link[2]}", f"({quote(installed.as_posix())}")


def _copy_manual(target: Path) -> None:
    target.mkdir()
    for file in (workflow_root() / _MANUAL).iterdir():
        if file.suffix == ".md":
            page = _LINK_OUT_OF_MANUAL.sub(_relinked, file.read_text("utf-8"))
            (target / file.name).write_text(page, "utf-8")
        elif file.suffix in _MANUAL_SUFFIXES:
            shutil.copyfile(file, target / file.name)


def main(folder: Path) -> None:
    for name in (*_COPIED, "Snakefile"):
        if (folder / name).exists():
            raise InputError(f"{folder / name}: exists already. Choose a new folder.")
    manual = folder / _MANUAL
    with explaining(f"{folder}: cannot be written"):
        for name in _COPIED:
            shutil.copytree(
                workflow_root() / name,
                folder / name,
                ignore=shutil.ignore_patterns("__pycache__"),
                copy_function=shutil.copyfile,  # writable, even from a read-only install
            )
        (folder / "Snakefile").write_text(_SNAKEFILE)
        if manual.exists():  # it is the user's own
            manual = workflow_root() / _MANUAL
        else:
            _copy_manual(manual)
    print(f"Made {folder}. Its settings are in config/config.yaml, and the manual is in {manual}.")
    print(f"Next:\n  cd {shlex.quote(str(folder))}")
    print("  cfmimo run figures --configfile config/quick.yaml")

"""Where the workflow, the configs and the examples that come with cfmimo are."""

import os
from pathlib import Path
from typing import Any

from cfmimo.pipeline.code.fingerprint import PACKAGE


def workflow_root() -> Path:
    """The folder of the Snakefile: inside the installed package, or the checkout."""
    return PACKAGE / "bundled" if (PACKAGE / "bundled/Snakefile").exists() else PACKAGE.parents[1]


def own_or_shipped(value: Any) -> Any:
    """The shipped file, if `value` names a config or an example that the working folder lacks."""
    if isinstance(value, list):
        return [own_or_shipped(entry) for entry in value]
    if not isinstance(value, str) or not value.startswith(("config/", "examples/")):
        return value
    file = value.partition(":")[0]  # of FILE.py:FUNCTION
    if os.path.lexists(file) or not os.path.isfile(workflow_root() / file):  # noqa: PTH113 (Path raises on a long text)
        return value
    return str(workflow_root() / value)

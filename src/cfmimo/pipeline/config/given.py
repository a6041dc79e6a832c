"""Taking the functions and arrays in a caller's dict into a config."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from cfmimo.io.given import Given
from cfmimo.pipeline.config.reading import flattened
from cfmimo.pipeline.config.stated import STATED_KEYS


def as_setting(key: str, value: Any) -> Any:
    """A function or an array as `Given`, where `key` would name its file. All else stays."""
    if key.removesuffix(".file") in STATED_KEYS and isinstance(value, np.ndarray | xr.DataArray):
        return Given.called(f"<array in {key}>", xr.DataArray(value))
    if callable(value) and "options." not in key:
        # The brackets keep it apart from a built-in function of the same name.
        name = getattr(getattr(value, "func", value), "__name__", type(value).__name__)
        return Given.called(f"{name}()", value)
    if key == "rates.csi" and isinstance(value, list | tuple):
        return [as_setting(key, scheme) for scheme in value]
    return value


def with_given(overlay: Mapping[str, Any]) -> dict[str, Any]:
    return {key: as_setting(key, value) for key, value in flattened(overlay).items()}

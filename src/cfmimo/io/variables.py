"""How a stage describes what it stores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# The variables of one layout, by name.
Arrays = Mapping[str, Any]

# Dimensions whose length differs between layouts. Files pad them and record each true length.
RAGGED = ("pair", "column")


@dataclass(frozen=True)
class Variable:
    """One stored variable. `dims` leaves out the leading `layout`."""

    dims: tuple[str, ...]
    dtype: str
    long_name: str
    units: str = "1"
    # Too large to hold: it is written by slices along dims[0].
    streamed: bool = False
    # A text that is the same for all layouts, and is stored as an attribute of the file.
    is_attribute: bool = False

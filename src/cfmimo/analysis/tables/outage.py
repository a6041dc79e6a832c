"""The warnings for points of a sweep at which no UE gets a rate."""

import xarray as xr

_MOST_NAMED = 3
_NO_SE = 1e-3  # bit/s/Hz, for the whole network
_ADVICE = (
    "propagation.snr_db is the transmit power over the noise, before the path loss: about 110 dB "
    "is usual."
)


def _places(is_affected: xr.DataArray) -> str:
    if is_affected.all():
        return "at every point"
    flags = is_affected.to_series()
    points = flags[flags].index.to_frame().to_dict("records")
    named = [", ".join(f"{axis} = {label}" for axis, label in point.items()) for point in points]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED:] = ["…"]
    return f"at {len(points)} of {len(flags)} points ({'; '.join(named)})"


def outage_warnings(table: xr.Dataset) -> list[str]:
    if "outage_share" not in table:
        return []
    warnings, is_out = [], table["outage_share"] == 1
    if is_out.any():
        warnings.append(
            f"every UE is in outage {_places(is_out)}, so all rates there are 0. {_ADVICE}"
        )
    # Cluster rules without a threshold serve even UEs that no RU can hear.
    if "sum_se" in table and (is_faint := (table["sum_se"] < _NO_SE) & ~is_out).any():
        warnings.append(f"all rates are next to 0 {_places(is_faint)}. {_ADVICE}")
    return warnings

"""The words that figures and printed tables use for axes, their values and metrics."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import xarray as xr


class _Words(NamedTuple):
    name: str
    unit: str = ""
    symbol: str = ""


_KEYS = {
    "seed": _Words("Seed"),
    "layouts": _Words("Layouts"),
    "network.rus": _Words("RUs", symbol="L"),
    "network.antennas": _Words("Antennas per RU", symbol="M"),
    "network.ues": _Words("UEs", symbol="K"),
    "network.side_m": _Words("Side of the area", "m"),
    "network.wrap": _Words("Torus"),
    "network.placement": _Words("Placement"),
    "network.array.rows": _Words("Rows of the array"),
    "network.array.spacing": _Words("Antenna spacing", "wavelengths"),
    "network.array.facing_deg": _Words("Direction of the array", "°"),
    "propagation.model": _Words("Path loss"),
    "propagation.snr_db": _Words("Transmit SNR", "dB"),
    "propagation.options.exponent": _Words("Path-loss exponent"),
    "propagation.options.gain_at_1m_db": _Words("Gain at 1 m", "dB"),
    "propagation.options.decorrelation_m": _Words("Decorrelation distance", "m"),
    "channel.model": _Words("Channel"),
    "channel.spread_deg": _Words("Angular spread", "°"),
    "channel.options.azimuth_deg": _Words("Azimuth spread", "°"),
    "channel.options.elevation_deg": _Words("Elevation spread", "°"),
    "channel.rician_factor": _Words("Rician factor"),
    "channel.speed_kmh": _Words("Speed", "km/h"),
    "association.method": _Words("Cluster rule"),
    "association.max_cluster": _Words("Largest cluster", symbol="Q"),
    "association.threshold": _Words("Association threshold", symbol="η"),
    "dmrs.method": _Words("Pilot rule"),
    "dmrs.power": _Words("Pilot power"),
    "dmrs.pilots": _Words("DMRS pilots", symbol="τₚ"),
    "srs.subcarriers": _Words("SRS subcarriers", symbol="N"),
    "srs.slots": _Words("SRS slots", symbol="S"),
    "srs.cells": _Words("SRS cells"),
    "srs.moved_m": _Words("Distance moved since the SRS", "m"),
    "subspace.method": _Words("Subspace or covariance estimator"),
    "subspace.lam": _Words("Outlier weight", symbol="λ"),
    "subspace.tol": _Words("Duality gap"),
    "subspace.epsilon": _Words("Allowed misfit", symbol="ε"),
    "rates.block_symbols": _Words("Symbols in a block", symbol="T"),
    "rates.ru_power": _Words("RU power", "UE powers"),
}
# Any other key is spelt out: propagation.ue_power_dbm gives "UE power" in dBm.
_UNITS = {
    "db": "dB",
    "dbm": "dBm",
    "deg": "°",
    "ghz": "GHz",
    "mhz": "MHz",
    "m": "m",
    "ms": "ms",
    "w": "W",
}
_ABBREVIATIONS = {"ru", "ue", "csi", "snr", "srs", "dmrs"}
_VALUES = {
    "rates.csi": {
        "ideal": "Ideal CSI",
        "sp": "SP",
        "pm": "PM",
        "lmmse": "True covariances",
        "estimated": "Estimated subspaces",
        "unprojected": "Estimated subspaces, unprojected",
        "fitted": "Fitted covariances",
        "fitted_scaled": "Fitted covariances, scaled",
        "fitted_widened": "Fitted covariances, widened",
        "phase_aware": "Phase-aware MMSE",
    },
    "subspace.method": {
        "rpca": "R-PCA",
        "pca": "PCA",
        "normalised_pca": "Unit-norm PCA",
        "joint_oversampled": "Oversampled joint",
        "covariance": "Covariance fit",
        "least_squares": "Least-squares covariances",
    },
    "rates.combiner": {
        name: name.upper().replace("_", "-")
        for name in ("mr", "zf", "mmse", "p_mmse", "p_rzf", "l_mmse", "lp_mmse")
    },
    "rates.fusion": {"lsfd": "LSFD"},
    "rates.power_control": {"max_min": "Max-min", "max_sum": "Max-sum"},
    "rates.downlink_powers": {"max_min": "Max-min", "max_min_per_ru": "Max-min per RU"},
    "propagation.model": {
        "umi": "UMi",
        "log_distance": "Log-distance",
        "three_slope": "Three-slope",
    },
    "channel.model": {"dft": "DFT grid"},
    "srs.hopping": {"latin": "Latin squares"},
}
# The values of these need no heading such as "Combiner:".
_SELF_EXPLAINING = ("rates.csi", "subspace.method", "rates.combiner", "rates.link")


def label_key(label: Any) -> str:
    """A label as the key of a mapping. 10, 10.0 and "10" are the same."""
    try:
        return f"{float(label):.12g}"
    except ValueError:
        return str(label)


def is_written_out(size: float) -> bool:
    """Whether a number of this size reads well without a power of ten."""
    return size == 0 or 1e-4 <= size < 1e6


def spelt_out(identifier: str) -> str:
    """ru_height gives "RU height"."""
    words = [word.upper() if word in _ABBREVIATIONS else word for word in identifier.split("_")]
    text = " ".join(words).strip()
    return text[:1].upper() + text[1:]


def _is_config_key(axis: str) -> bool:
    parts = axis.split(".")
    is_dotted = len(parts) > 1 and all(part.isidentifier() for part in parts)
    return axis in _KEYS or (is_dotted and parts[0].islower())


def _words(axis: str) -> _Words:
    if axis in _KEYS:
        return _KEYS[axis]
    if not _is_config_key(axis):
        return _Words(axis)
    name = axis.rpartition(".")[2]
    stem, _, suffix = name.rpartition("_")
    if stem and suffix in _UNITS:
        return _Words(spelt_out(stem), _UNITS[suffix])
    return _Words(spelt_out(name))


def _with_unit(name: str, unit: str) -> str:
    if unit in ("", "1"):
        return name
    return f"{name}, %" if unit == "%" else f"{name} ({unit})"


@dataclass(frozen=True)
class Names:
    labels: Mapping[str, str] = field(default_factory=dict)  # a study's own, which win

    def axis(self, axis: str) -> str:
        name, unit, symbol = _words(axis)
        return self.labels.get(axis, f"{name}, {symbol}" if symbol else _with_unit(name, unit))

    def value(self, axis: str, value: Any) -> str:
        """A value that stands beside the name of its axis."""
        if label_key(value) in self.labels:
            return self.labels[label_key(value)]
        if not isinstance(value, str):
            return f"{value:g}"
        if value in _VALUES.get(axis, {}):
            return _VALUES[axis][value]
        name = value.rpartition(".py:")[2]
        return spelt_out(name) if _is_config_key(axis) and name.isidentifier() else value

    def entry(self, axis: str, value: Any) -> str:
        """A value that stands alone, in a legend or a heading, such as "N = 19"."""
        text, (name, unit, symbol) = self.value(axis, value), _words(axis)
        is_users_word = isinstance(value, str) and not _is_config_key(axis)
        if label_key(value) in self.labels or is_users_word or axis in _SELF_EXPLAINING:
            return text
        if isinstance(value, str):
            return f"{self.labels.get(axis, name)}: {text}"
        if axis in self.labels:
            return f"{self.labels[axis]} = {text}"
        return f"{symbol or name} = {text}{unit if unit in ('', '°') else f' {unit}'}"

    def quantity(self, array: "xr.DataArray", *, in_db: bool = False) -> str:
        """A column of a table, with its unit."""
        name, unit = array.attrs["long_name"], array.attrs["units"]
        if (baseline := array.attrs.get("baseline")) is not None:
            axis = array.attrs["baseline_axis"]
            value = baseline if array[axis].dtype.kind in "OUT" else float(baseline)
            name = name.removesuffix(baseline) + self.entry(axis, value)
        if in_db:
            unit = "dB" if unit == "1" else f"dB over 1 {unit}"
        return self.labels.get(str(array.name), _with_unit(name, unit))

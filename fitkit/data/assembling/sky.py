"""Rows that are bins of the sky: their sectors of azimuth, and the depths that a map gives them."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.kinds.sight_lines import own_bands, sky_bins
from fitkit.data.overburden import CIRCLE_DEG
from fitkit.data.tables.conversions import to_degrees
from fitkit.data.tables.rows import Rows


def placed_in_sky(rows: Rows, dataset: Dataset) -> Dataset:
    """Return the dataset with each row looking through its own part of the map, if there is a map."""
    mountain = dataset.overburden
    has_sectors = dataset.azimuth_deg is not None and np.ptp(dataset.azimuth_deg) > 0
    if mountain is None:
        if has_sectors and dataset.effective_area is not None:
            rows.warn("each row's area is applied to muons from every azimuth: it must hold its sector's share of them")
        return dataset
    is_sum = dataset.effective_area is not None or dataset.kind == "total"
    fields = rows.having("azimuth")
    edges = {field.meaning.side: to_degrees(rows, field) for field in fields if field.meaning.side}
    if len(edges) == 2:
        low, high = _sectors(rows, edges["low"], edges["high"])
        dataset = dataset.replace(azimuth_low_deg=low, azimuth_high_deg=high, azimuth_deg=(low + high) / 2)
    elif edges or (fields and is_sum):
        raise rows.error("under a map, each row needs both edges of its sector: give azimuth_low and azimuth_high")
    if dataset.effective_area is not None and has_sectors:
        rows.warn(
            "each row counts the muons of its own sector of azimuth: its area must be that for such a muon, and not a "
            "mean over all azimuths"
        )
    if is_sum:
        return dataset
    bins = sky_bins(dataset, np.arange(len(dataset)), *own_bands(dataset))
    return dataset.replace(overburden=mountain, slant_depth_kmwe=mountain.typical_depth_kmwe(bins))


def _sectors(rows: Rows, low: Array, high: Array) -> tuple[Array, Array]:
    """A sector may pass through north, as from 350 to 10 degrees."""
    if len(low) > 2 and (high < low).mean() > 0.5:
        low, high = high, low
    high = np.where(high < low, high + CIRCLE_DEG, high)
    bad = (high == low) | (high - low > CIRCLE_DEG + 1e-3)
    rows.refuse(bad, rows.having("azimuth")[0], "gives no sector: its width must be above 0 and at most 360 degrees")
    return low, high

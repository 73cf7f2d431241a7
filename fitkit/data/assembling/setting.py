"""The setting of a measurement: its site, its detector and its errors, as the options describe them.

`load` takes its points from a table and `layout` from its arguments. From there on both come here, so an option acts
alike in both. An option that only sets an attribute needs no code at all: that attribute's declaration names it.
"""

from typing import Any, NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.bins import Axis
from fitkit.data.attributes import declarations
from fitkit.data.dataset import Dataset
from fitkit.data.detector.area_input import read_effective_area
from fitkit.data.detector.events import AreaInput
from fitkit.data.detector.overburden_table import read_overburden
from fitkit.data.effective_area import ObservedBins
from fitkit.data.layout import Site
from fitkit.data.option_checks import Amount
from fitkit.data.options import SEA_LEVEL, LoadOptions, traits
from fitkit.errors import InputError
from fitkit.physics.geometry import slant_depth
from fitkit.physics.media import Medium, get_medium


class Paths(NamedTuple):
    """The way of each point through a site. `vertical_kmwe` is there if the vertical depth is given row by row."""

    cos_theta: Array
    slant_kmwe: Array
    site: Site
    vertical_kmwe: Array | None = None
    slant_edges_kmwe: tuple[Array, Array] | None = None
    cos_edges: tuple[Array, Array] | None = None  # where they follow from bins of the slant depth

    @property
    def depth_kmwe(self) -> float | None:
        return self.site.depth_kmwe

    def in_bins(self, depths: Axis) -> "Paths":
        """Return the paths averaged over the bins, if any, of the slant or vertical depths that they were made of."""
        if depths.low is None or depths.high is None:
            return self
        per_depth = self.slant_kmwe / depths.centre
        return self._replace(slant_edges_kmwe=(depths.low * per_depth, depths.high * per_depth))


def medium_of(options: LoadOptions) -> Medium:
    return options.medium or get_medium("water")


def site_at(options: LoadOptions, depth_kmwe: Array | None = None, surface: str = "given") -> Site:
    """Return the site of points at these vertical depths. It has a depth of its own only if they are all the same."""
    common_kmwe = None
    if depth_kmwe is not None and np.ptp(depth_kmwe) == 0:
        common_kmwe = float(depth_kmwe.flat[0])
    stated = options.surface is not None
    return Site(medium=medium_of(options), depth_kmwe=common_kmwe, surface=surface, surface_is_stated=stated)


def paths_below_surface(options: LoadOptions, cos_theta: Array, depth_kmwe: Array) -> Paths:
    """Return the paths to these vertical depths from a flat or a curved surface."""
    site = site_at(options, depth_kmwe, options.surface or "flat")
    slant_kmwe = slant_depth(depth_kmwe, cos_theta, site.surface, site.medium.density_g_cm3)
    return Paths(cos_theta, slant_kmwe, site)


def paths_of_totals(options: LoadOptions, depth_kmwe: Array) -> Paths:
    """Return the paths of fluxes over all angles, which are filed under the vertical."""
    site = site_at(options, depth_kmwe, options.surface or "flat")
    return Paths(np.ones(len(depth_kmwe)), depth_kmwe, site, depth_kmwe)


def paths_below_map(options: LoadOptions, cos_theta: Array) -> Paths:
    """Return the paths under the option `overburden`. Its least slant depth only labels the points."""
    medium = medium_of(options)
    overburden = read_overburden(options.overburden, medium, options.depth_unit)
    slant_kmwe = np.full(len(cos_theta), overburden.slant_depth_kmwe.min())
    return Paths(cos_theta, slant_kmwe, Site(medium=medium, overburden=overburden))


def area_of(options: LoadOptions, bins: ObservedBins) -> AreaInput:
    """Read the option `effective_area` for these observed bins."""
    found = read_effective_area(options.effective_area, bins, options)
    if options.threshold is not None and found.area.has_energies:
        found.warnings.append("`threshold` is not used, since the cells of the effective area have their own energies")
    return found


def make_dataset(
    options: LoadOptions, kind: str, paths: Paths, cosines: Axis | None, energies: Axis, **listed: Any
) -> Dataset:
    """Return the dataset of these points. The attributes in `listed`, such as the values, override the options."""
    if options.generator is not None and options.effective_area is None:
        raise InputError("a `generator` is the flux behind simulated events: give those as the `effective_area`")
    attributes = {
        **vars(paths.site),
        **_attributes_of(options, paths.site.medium, at_sea_level=kind == SEA_LEVEL),
        "kind": traits(kind).name,
        "cos_theta": paths.cos_theta,
        "slant_depth_kmwe": paths.slant_kmwe,
        "energy_gev": energies.centre,
        "energy_low_gev": energies.low,
        "energy_high_gev": energies.high,
    }
    if paths.slant_edges_kmwe is not None:
        attributes["slant_low_kmwe"], attributes["slant_high_kmwe"] = paths.slant_edges_kmwe
    if paths.cos_edges is not None:
        attributes["cos_low"], attributes["cos_high"] = paths.cos_edges
    if cosines is not None:
        attributes.update(cos_low=cosines.low, cos_high=cosines.high)
    return Dataset(**{**attributes, **listed})


def _attributes_of(options: LoadOptions, medium: Medium, at_sea_level: bool) -> dict[str, Any]:
    """The attributes whose declarations name an option that was given."""
    attributes = {}
    for name, declared in declarations(Dataset).items():
        if not declared.option or (at_sea_level and declared.needs_depth):
            continue
        value = getattr(options, declared.option)
        if isinstance(value, Amount):
            value = value.kmwe(medium)
        if value is not None:
            attributes[name] = value
    return attributes

"""Where a user asks for fluxes: at some angles and depths, summed over all angles, or in bins of a map's sky."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.inputs import quantities
from fitkit.models.protocol import FluxModel, Predictor
from fitkit.models.sea_level import prepare
from fitkit.models.validity import outside
from fitkit.physics import geometry
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV, Nodes

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from fitkit.data.overburden import Overburden

DISTRIBUTIONS = ("zenith", "azimuth", "sky")
MAX_BINS = 50_000
MAX_ANGLES = 5_000_000
MAX_TOTALS = 10_000
_MOST_MISSING = 0.05  # of a total flux, that may lie beyond the model's range


class PlaceKeywords(TypedDict, total=False):
    """The keywords of `flux` and `integrated_flux` that say where the muons are counted."""

    depth: ArrayLike | None
    slant_depth: ArrayLike | None
    threshold: ArrayLike
    medium: str | Medium | None
    surface: str
    altitude: float | str | None
    differential: bool
    integrate: bool
    aperture: str
    cos_low: ArrayLike | None
    overburden: Any
    by: str | None


@dataclass(frozen=True)
class Setting:
    """What all the points share."""

    medium: Medium
    surface: str
    altitude_m: float
    differential: bool
    overburden: Overburden | None = None


@dataclass(frozen=True, eq=False)
class Places:
    """A model, prepared for some points. `columns` say where they are, in the shape that the user's arrays had.

    Each point is one of the `nodes`, or else a row of `weights[point, node]`, which has nodes of its own. If the points
    are the bins of a distribution, `whole` is the predictor of their total.
    """

    columns: dict[str, Array]
    site: Setting
    predictor: Predictor
    nodes: Nodes
    weights: csr_array | None = None
    whole: Predictor | None = None
    warnings: list[Caveat] = field(default_factory=list)

    def with_model(self, model: FluxModel) -> Places:
        """Return the same points with a model that reaches them too."""
        return replace(self, predictor=prepare(model, self.nodes, self.weights))

    @property
    def medium(self) -> Medium:
        return self.site.medium

    @property
    def integrated(self) -> bool:
        return self.weights is not None

    @property
    def quantity(self) -> str:
        """The name of the flux's column."""
        return "integrated_flux" if self.integrated else "flux"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.columns["threshold_gev"].shape

    @property
    def at_sea_level(self) -> bool:
        return not self.integrated and not self.columns["slant_depth_kmwe"].any()


def prepare_places(
    model: FluxModel,
    cos_theta: ArrayLike = 1.0,
    *,
    depth: ArrayLike | None = None,
    slant_depth: ArrayLike | None = None,
    threshold: ArrayLike = DEFAULT_THRESHOLD_GEV,
    medium: str | Medium | None = None,
    surface: str = "flat",
    altitude: float | str | None = None,
    differential: bool = False,
    integrate: bool = False,
    aperture: str = "sphere",
    cos_low: ArrayLike | None = None,
    overburden: Any = None,
    by: str | None = None,
) -> Places:
    """Check a user's `PlaceKeywords`, and prepare the model for those points."""
    checks.one_of("`surface`", surface, geometry.SURFACES)
    matter = model.default_medium if medium is None else get_medium(medium)
    site = Setting(matter, surface, _altitude_m(altitude, model), checks.switch("`differential`", differential))
    cos = checks.cosine(cos_theta)
    energy_gev = checks.positive("`threshold`", quantities.energy_gev("`threshold`", threshold))
    vertical_kmwe = _depth_kmwe("`depth`", depth, matter)

    if by is not None:
        checks.one_of("`by`", by, DISTRIBUTIONS)
        if overburden is None:
            raise InputError("`by` gives a distribution under a map: give one as `overburden`, or leave it out")
    if not checks.switch("`integrate`", integrate) and by is None:
        if aperture != "sphere" or cos_low is not None or overburden is not None:
            raise InputError("`aperture`, `cos_low` and `overburden` belong to a total flux: add `integrate=True`")
        return _at_angles(
            model, site, cos, vertical_kmwe, _depth_kmwe("`slant_depth`", slant_depth, matter), energy_gev
        )

    if slant_depth is not None or cos.size != 1 or cos.item() != 1:
        raise InputError("a total flux has no angle or slant depth: give `depth` or `overburden`, and any `cos_low`")
    places = _over_angles(model, site, vertical_kmwe, energy_gev, aperture, cos_low, overburden, by)
    if overburden is not None and medium is None:
        assumed = f'the map is taken to be of {matter.name}: for rock, give `medium="standard-rock"`'
        places.warnings.append(Caveat("data", assumed))
    return places


def _at_angles(
    model: FluxModel,
    site: Setting,
    cos: Array,
    vertical_kmwe: Array | None,
    slant_kmwe: Array | None,
    energy_gev: Array,
) -> Places:
    given = slant_kmwe if vertical_kmwe is None else vertical_kmwe
    if given is None or (vertical_kmwe is not None and slant_kmwe is not None):
        raise InputError("give either a vertical `depth` or a `slant_depth`, in km w.e.")
    cos, slant, energy_gev = checks.paired(cos_theta=cos, depth=given, threshold=energy_gev)
    _require_size(cos.size, MAX_ANGLES)
    if not slant.all() and (slant.any() or not site.differential):
        raise InputError("a depth must be above zero; only `differential=True` with every depth 0 gives sea level")
    if vertical_kmwe is not None and slant.all():
        slant = geometry.slant_depth(slant, cos, site.surface, site.medium.density_g_cm3)
    nodes = Nodes(
        cos.ravel(), slant.ravel(), energy_gev.ravel(), site.medium, site.differential, site.surface, site.altitude_m
    )
    columns = {"cos_theta": cos, "slant_depth_kmwe": slant, "threshold_gev": energy_gev}
    return Places(columns, site, prepare(model, nodes), nodes)


def _over_angles(
    model: FluxModel,
    site: Setting,
    depth_kmwe: Array | None,
    energy_gev: Array,
    aperture: str,
    cos_low: ArrayLike | None,
    overburden: Any,
    by: str | None,
) -> Places:
    # These load SciPy's sparse arrays, and a map loads the readers, which a flux at one angle can do without.
    from fitkit.data.kinds.total import TOTAL, total_layout
    from fitkit.observables.projection import Projection
    from fitkit.observables.usable import RowsLeftOut

    if (depth_kmwe is None) == (overburden is None):
        raise InputError("give either a vertical `depth`, or a map as `overburden`")
    mountain, given = None, {}
    if depth_kmwe is not None:
        given["depth_kmwe"] = depth_kmwe
    else:
        from fitkit.data.detector.overburden_table import read_overburden

        if site.surface != "flat":
            raise InputError("a map gives its own slant depths: leave out `surface`")
        mountain = read_overburden(overburden, site.medium)
        given["solid_angle_sr"] = np.array(mountain.covered_sr)
    if cos_low is not None:
        given["cos_low"] = checks.cosine(cos_low)
    given["threshold_gev"] = energy_gev
    columns = dict(zip(given, checks.paired(**given), strict=True))
    _require_size(columns["threshold_gev"].size, MAX_TOTALS)

    layout = total_layout(
        columns.get("depth_kmwe"),
        columns["threshold_gev"],
        medium=site.medium,
        surface=site.surface,
        aperture=aperture,
        cos_low=columns.get("cos_low"),
        overburden=mountain,
        altitude_m=site.altitude_m,
    )
    projection = Projection(layout, model, fitting=False, differential=site.differential, max_missing=_MOST_MISSING)
    if not projection.used.all():
        reasons = [warning.rows_and_reason for warning in projection.warnings if isinstance(warning, RowsLeftOut)]
        raise RangeError(f"there is no total flux for {'; '.join(reasons)}")
    warnings = list(projection.warnings)
    if mountain is not None:
        warnings = [*(Caveat("data", text) for text in mountain.remarks), *warnings]
    quadrature = TOTAL.quadrature(layout)
    nodes, weights = _within_reach(replace(quadrature.nodes, differential=site.differential), quadrature.weights, model)
    totals = Places(
        columns, replace(site, overburden=mountain), projection.predictor, nodes, weights, warnings=warnings
    )
    if mountain is None or by is None:
        return totals
    return _in_bins(totals, model, mountain, by, aperture)


def _in_bins(totals: Places, model: FluxModel, mountain: Overburden, by: str, aperture: str) -> Places:
    """The parts of each total that come from the rings, the sectors or the cells of a map."""
    from scipy.sparse import csr_array

    from fitkit.data.kinds.sight_lines import cosine_bin_nodes

    cuts = np.unique(totals.columns.get("cos_low", 0.0))
    if len(cuts) > 1:
        raise InputError("a distribution takes one `cos_low`: ask for each cut in turn")
    bins = mountain.bins(by, cuts[0])
    thresholds_gev, size = totals.columns["threshold_gev"].ravel(), len(bins.cos_low)
    if size * len(thresholds_gev) > MAX_BINS:
        raise InputError(f"a distribution has at most {MAX_BINS:,} rows: give fewer thresholds, or a coarser map")

    pieces = mountain.within(bins)
    solid_angle_sr = (pieces.cos_high - pieces.cos_low) * pieces.width_rad
    piece, cos, shares = cosine_bin_nodes(pieces.cos_low, pieces.cos_high)
    weight = solid_angle_sr[piece] * shares * (cos if aperture == "horizontal" else 1)
    threshold, line = np.indices((len(thresholds_gev), len(cos))).reshape(2, -1)
    slant_kmwe = pieces.slant_depth_kmwe[piece[line]]
    every = replace(
        totals.nodes, cos_theta=cos[line], slant_depth_kmwe=slant_kmwe, energy_gev=thresholds_gev[threshold]
    )
    row = threshold * size + pieces.owner[piece[line]]
    nodes, weights = _within_reach(every, csr_array((weight[line], (row, np.arange(len(row))))), model)

    edges = {}
    if by != "azimuth":
        edges["zenith_low_deg"] = np.degrees(np.arccos(bins.cos_high)).round(6)
        edges["zenith_high_deg"] = np.degrees(np.arccos(bins.cos_low)).round(6)
    if by != "zenith":
        edges.update(azimuth_low_deg=bins.azimuth_low_deg.round(6), azimuth_high_deg=bins.azimuth_high_deg.round(6))
    edges["solid_angle_sr"] = np.bincount(pieces.owner, solid_angle_sr)
    columns = {name: np.tile(values, len(thresholds_gev)) for name, values in edges.items()}
    columns["threshold_gev"] = np.repeat(thresholds_gev, size)

    warnings = list(totals.warnings)
    clipped = np.count_nonzero(np.diff(weights.indptr) < np.bincount(row))
    if clipped:
        text = f"{clipped} of the bins reach beyond the depths of the {model.name} model, and that part counts as zero"
        warnings.append(Caveat("model range", text))
    return Places(columns, totals.site, prepare(model, nodes, weights), nodes, weights, totals.predictor, warnings)


def _within_reach(nodes: Nodes, weights: Any, model: FluxModel) -> tuple[Nodes, csr_array]:
    inside = ~outside(nodes.slant_depth_kmwe, *model.depth_limits(nodes, fitting=False))
    return nodes[inside], weights[:, np.flatnonzero(inside)]


def _depth_kmwe(keyword: str, depth: ArrayLike | None, medium: Medium) -> Array | None:
    if depth is None:
        return None
    return checks.non_negative(keyword, quantities.depth_kmwe(keyword, depth, medium.density_g_cm3))


def _altitude_m(altitude: float | str | None, model: FluxModel) -> float:
    if altitude is None:
        return 0.0
    altitude_m = checks.single("`altitude`", quantities.length_m("`altitude`", altitude))
    if altitude_m and not model.air:
        raise InputError("`altitude` has no effect without the air: use `air=True`, or leave it out")
    return altitude_m


def _require_size(size: int, most: int) -> None:
    if not size:
        raise InputError("there are no points: give at least one")
    if size > most:
        raise InputError(f"there are {size:,} points, and one call takes at most {most:,}: ask for them in parts")

"""Range checks and warnings that several models share."""

from collections.abc import Callable

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.errors import RangeError
from fitkit.models.protocol import FluxModel, Predictor
from fitkit.models.weights import CountPoints, NodeWeights, ratio
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import angle_warnings
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.low_energies import missing_air_warnings, with_air_warnings

TRANSPORT_DEPTHS_KMWE = (0.1, 30.0)
TRANSPORT_THRESHOLDS_GEV = (1.0, 1e7)
TRANSPORT_RESOLVED = 0.3  # the solver resolves muons that start below this fraction of the top of its grid
USE_TRANSPORT = 'use `model="transport"`'

# The mean loss in rock, which of the named media reaches the top of transport's energies first.
_ROCK_CRITICAL_ENERGY_GEV, _ROCK_LOSS_LENGTH_KMWE = 500.0, 2.13

# The plateau of Crouch's depth-intensity compilation, 2e-9 m-2 s-1 sr-1, for thresholds of a few GeV.
NEUTRINO_INDUCED_FLUX = 2e-13
_NEUTRINO_SHARE = 0.1  # of a measurement, above which they are mentioned
_NO_NEUTRINOS_ABOVE_KMWE = 8.0  # atmospheric muons are still a hundred times as many there
_MOST_PROBED_DEPTHS = 200
_TYPICAL_ENERGY_GEV = 3e3  # of the muons that reach a telescope
_LARGEST_LOSS_MISMATCH = 0.05

LOW_SHARE, HIGH_SHARE = 0.1, 0.9  # an answer "rests on" the energies between these quantiles
_CONTINUED_SHARE = 0.01  # of a flux, that may come from beyond either end of a user's table


def outside(values: Array, low: Array | float, high: Array | float) -> Mask:
    """Return which values lie outside a range by more than rounding."""
    return (values < low * (1 - 1e-9)) | (values > high * (1 + 1e-9))


def span(values: Array) -> str:
    """Return `2` or `2-3.5`."""
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return low if low == high else f"{low}-{high}"


def transport_remedy(slant_depth_kmwe: Array | None = None, threshold_gev: Array | None = None) -> str:
    """Advise the transport model as far as it reaches these depths and thresholds, and say how far that is."""
    for values, (low, high), what in (
        (threshold_gev, TRANSPORT_THRESHOLDS_GEV, "thresholds of {:g}-{:g} GeV"),
        (slant_depth_kmwe, TRANSPORT_DEPTHS_KMWE, "slant depths of {:g}-{:g} km w.e."),
    ):
        if values is None:
            continue
        beyond = outside(values, low, high)
        if beyond.all():
            return f"keep to {what.format(low, high)}, the widest range of any model"
        if beyond.any():
            return f"keep to {what.format(low, high)} and {USE_TRANSPORT}"
    if slant_depth_kmwe is None or threshold_gev is None or transport_reaches(slant_depth_kmwe, threshold_gev).all():
        return USE_TRANSPORT
    return f"reduce the depth or the threshold, and {USE_TRANSPORT}"


def transport_top_gev(threshold_gev: Array) -> Array:
    """Return the top of the solver's grid. Only thresholds above 100 TeV need the taller one, which is slower."""
    return np.where(outside(threshold_gev, 0.0, 1e5), 1e12, 1e9)


def transport_reaches(slant_depth_kmwe: Array, threshold_gev: Array) -> Mask:
    """Return the places at which the transport model gives a flux, in any of the named media."""
    beyond = outside(slant_depth_kmwe, *TRANSPORT_DEPTHS_KMWE) | outside(threshold_gev, *TRANSPORT_THRESHOLDS_GEV)
    loss_lengths = np.minimum(slant_depth_kmwe, TRANSPORT_DEPTHS_KMWE[1]) / _ROCK_LOSS_LENGTH_KMWE
    start_gev = (threshold_gev + _ROCK_CRITICAL_ENERGY_GEV) * np.exp(loss_lengths)
    return ~beyond & (start_gev <= TRANSPORT_RESOLVED * transport_top_gev(threshold_gev))


def require_depths(model: FluxModel, nodes: Nodes, own_remedy: str = "") -> None:
    """Refuse nodes whose slant depth the model does not reach."""
    low, high = model.depth_limits(nodes, fitting=False)
    refused = outside(nodes.slant_depth_kmwe, low, high)
    if refused.any():
        first, remedy = np.argmax(refused), transport_remedy(nodes.slant_depth_kmwe[refused], nodes.energy_gev[refused])
        raise RangeError(
            f"a slant depth of {nodes.slant_depth_kmwe[first]:.5g} km w.e. is outside the range "
            f"{low[first]:.4g}-{high[first]:.4g} km w.e. of the {model.name} model in {nodes.medium.name} at "
            f"{nodes.energy_gev[first]:g} GeV: {own_remedy}{remedy}"
        )


def medium_warnings(what: str, made_for: Medium, wanted: Medium) -> list[Caveat]:
    """Warn where something made for one medium is used in another, and refuse if they differ much."""
    if made_for == wanted:
        return []
    there, here = (EnergyLoss().total_gev_cm2_g(medium, _TYPICAL_ENERGY_GEV) for medium in (made_for, wanted))
    excess = float(here / there) - 1
    mismatch = f"{what} was made for {made_for.name}, and energy losses in {wanted.name} differ by {excess:+.1%}"
    remedy = f"make one for {wanted.name}, or {USE_TRANSPORT}"
    if abs(excess) > _LARGEST_LOSS_MISMATCH:
        raise RangeError(f"{mismatch}: {remedy}")
    return [Caveat("model range", f"{mismatch}, which at depth changes the flux several times as much: {remedy}")]


def neutrino_warnings(nodes: Nodes, weights: NodeWeights, flux_of_all_muons: Callable[[Nodes], Array]) -> list[Caveat]:
    """Warn where muons made by neutrinos would be over a tenth of a measurement."""
    depths = nodes.slant_depth_kmwe
    if depths.max() < _NO_NEUTRINOS_ABOVE_KMWE:
        return []
    distinct, first = np.unique(depths, return_index=True)
    probed = first[np.unique(np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], _MOST_PROBED_DEPTHS)))]
    log_flux = np.log(np.maximum(flux_of_all_muons(nodes[probed]), 1e-300))
    atmospheric = np.exp(np.interp(depths, depths[probed], log_flux))
    induced = weights.sum_of_sizes(np.full(len(nodes), NEUTRINO_INDUCED_FLUX))
    share = ratio(induced, induced + weights.sum_of_sizes(atmospheric))
    swamped = share > _NEUTRINO_SHARE
    if not swamped.any():
        return []
    effect = "dominate" if share.max() > 0.5 else "add to"
    text = (
        f"at slant depths of {span(weights.mean(depths, atmospheric)[swamped])} km w.e., neutrino-induced muons, "
        f"which are left out, would {effect} a measurement (up to about {share.max():.0%} of it): the parameter "
        "neutrino_floor of the transport model adds them"
    )
    return [Caveat("model range", text, points=int(swamped.sum()))]


def spectrum_warnings(
    predictor: Predictor,
    model: FluxModel,
    spectrum: SeaLevelSpectrum,
    cos_theta: Array,
    count: CountPoints,
    at_surface: bool = False,
) -> list[Caveat]:
    """Return the warnings on the energies and angles that a prediction rests on, or raise RangeError."""
    counted = predictor.flux(spectrum) != 0
    if not counted.any():
        return []
    if spectrum.energy_range_gev != (0, np.inf):
        shares = (_CONTINUED_SHARE, 1 - _CONTINUED_SHARE)
        require_tabulated(spectrum, *(predictor.energy_quantile(spectrum, share)[counted] for share in shares))
    low, high = (predictor.energy_quantile(spectrum, share)[counted] for share in (LOW_SHARE, HIGH_SHARE))
    if model.air:
        return [*with_air_warnings(spectrum, low), *spectrum.warnings(high)]
    return [
        *(angle_warnings(cos_theta, count) if spectrum.leaves_out_air else []),
        *missing_air_warnings(low, predictor.air_excess(spectrum)[counted], at_surface=at_surface),
        *spectrum.warnings(high),
    ]


def require_tabulated(spectrum: SeaLevelSpectrum, low_gev: Array, high_gev: Array) -> None:
    """Refuse an answer that needs energies which a user's table does not have."""
    first, last = spectrum.energy_range_gev
    if outside(np.append(low_gev, high_gev), first, last).any():
        raise RangeError(
            f"these fluxes need the sea-level spectrum from {low_gev.min():.3g} to {high_gev.max():.3g} GeV, and "
            f"the table covers {first:.3g} to {last:.3g} GeV: extend it"
        )

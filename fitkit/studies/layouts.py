"""Datasets made from a description, not read from a file."""

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.models.protocol import AnySpectrum, FluxModel
from fitkit.models.sea_level import evaluate, require_tabulated
from fitkit.physics.geometry import slant_depth
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.spectrum.five_parameter import get_spectrum
from fitkit.studies.toys import asimov


def layout(
    depth: float,
    *,
    cos_theta: ArrayLike | None = None,
    cos_edges: ArrayLike | None = None,
    threshold: float = 10.0,
    relative_error: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    response: ArrayLike | None = None,
    norm_error: float = 0.0,
    depth_error: float = 0.0,
    medium: str | Medium = "water",
    surface: str = "flat",
    spectrum: str | AnySpectrum = "kbs",
    model: str | FluxModel = "analytic",
    name: str = "layout",
) -> Dataset:
    """Return the Asimov data of a planned detector at a vertical `depth` in km w.e.

    Give either points (`cos_theta`) or bins (`cos_edges`), and either a `relative_error` for fluxes or each
    bin's `exposure` in cm2 s sr for event counts. The rest is as in `fitkit.load` and `fitkit.asimov`.
    """
    if (cos_theta is None) == (cos_edges is None) or (relative_error is None) == (exposure is None):
        raise InputError("give one of cos_theta and cos_edges, and one of relative_error and exposure")
    cos = np.atleast_1d(checks.cosine(cos_edges if cos_theta is None else cos_theta))  # type: ignore[arg-type]
    low = high = None
    if cos_edges is not None:
        if not ((np.diff(cos) > 0).all() or (np.diff(cos) < 0).all()):
            raise InputError("cos_edges must rise or fall throughout: sort them")
        low, high = np.sort([cos[:-1], cos[1:]], axis=0)
        cos = (low + high) / 2
    medium = get_medium(medium)
    bars = None if relative_error is None else checks.positive("relative_error", relative_error)
    shape = Dataset(
        name=name,
        kind="angular" if exposure is None else "counts",
        value=np.ones(len(cos)),
        error_low=bars,
        error_high=bars,
        cos_theta=cos,
        cos_low=low,
        cos_high=high,
        slant_depth_kmwe=slant_depth(depth, cos, surface, medium.density_g_cm3),
        energy_gev=checks.positive("threshold", threshold),
        depth_kmwe=float(depth),
        surface=surface,
        medium=medium,
        exposure_cm2_s_sr=None if exposure is None else checks.positive("exposure", exposure),
        response=None if response is None else checks.finite("response", response),
        norm_error=norm_error,
        depth_error=depth_error,
    )
    return asimov(shape, spectrum, model)[0]


def sample_spectrum(
    spectrum: str | AnySpectrum,
    energy_gev: ArrayLike,
    cos_theta: ArrayLike = 1.0,
    relative_error: float = 0.01,
    name: str = "spectrum",
) -> Dataset:
    """Return a sea-level spectrum at every energy and angle as a dataset, to fit it with the five-parameter form."""
    source = spectrum if callable(spectrum) else get_spectrum(spectrum)
    grid = np.meshgrid(checks.positive("energy", energy_gev), checks.cosine(cos_theta))
    energy, cos = (values.ravel() for values in grid)
    require_tabulated(source, energy, energy)
    flux = evaluate(source, energy, cos, effective_cosine(cos, "modified"))
    return Dataset(
        name=name,
        kind="differential",
        value=flux,
        error_low=relative_error * flux,
        error_high=relative_error * flux,
        cos_theta=cos,
        slant_depth_kmwe=np.zeros(len(flux)),
        energy_gev=energy,
        assumptions=(
            f"These points sample a spectrum. Their {100 * relative_error:g}% errors are weights, not measured errors.",
        ),
    )

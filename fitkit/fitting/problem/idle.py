"""The keywords that were accepted and change nothing. Fits, fluxes, samples and corrections all ask here.

Whether a keyword of the spectrum acts is found by trying it, so a new family needs no word here.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.models.protocol import FluxModel
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes
from fitkit.physics.spectrum.function import FunctionSpectrum
from fitkit.physics.spectrum.scaled import ScaledSpectrum

_PROBED_GEV = np.geomspace(1e2, 1e6, 5)


def of_matter(stated: Mapping[str, Any], model: FluxModel) -> list[str]:
    """Return those of the stated keywords that only say how muons cross matter, and so cannot act at sea level."""
    names = [name for name, keyword in KEYWORDS.items() if keyword.model]
    if not model.air:  # the air has losses too
        names.append("cross_sections")
    return [name for name in names if name in stated]


def spectrum_warnings(stated: Mapping[str, Any], spectrum: SeaLevelSpectrum, cos_theta: Array) -> list[str]:
    """Name the stated `cosine` and `values` that leave this spectrum as it is, at these zenith cosines."""
    if isinstance(spectrum, ScaledSpectrum | FunctionSpectrum):  # it need not hold where the others are tried
        if "cosine" in stated:
            return ["`cosine` has no effect on your own spectrum, which is given at the true zenith angle"]
        return []
    probe, other = (SpectrumNodes(_PROBED_GEV, np.min(cos_theta, keepdims=True), cosine) for cosine in COSINES)
    messages = []
    if "cosine" in stated and np.array_equal(spectrum.density(probe), spectrum.density(other)):
        messages.append("`cosine` has no effect on this spectrum at these angles")
    for name in stated.get("values", ()):
        if spectrum.values.get(name) and not spectrum.gradient(probe, [name])[1].any():
            remedy = ": it needs a delta_gamma too" if name == "E_knee" else ""
            messages.append(f"{name} has no effect with the other values of this spectrum{remedy}")
    return messages

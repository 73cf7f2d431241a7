"""Where a spectrum that leaves out the air is too high, and by how much."""

import numpy as np

from fitkit.caveats import Caveat, Topic
from fitkit.checks import Array, Mask
from fitkit.physics.spectrum.atmosphere import MIN_COS_THETA
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes

# The air changes what a fitted spectrum means, so a prediction cannot add it afterwards.
WITH_AIR = "`air=True`, in the fit if there is one"

_LOWEST_IN_AIR_GEV = 1.0
_CHECKED_FROM_GEV = 20.0  # against MCEq


def below_range(energy_gev: Array, cos_theta: Array) -> Mask:
    """Return where Eq. 3.3 errs by over 5%. The paper gives the two ends of a limit taken as linear in sec(theta)."""
    lowest_gev = np.interp(1 / np.maximum(cos_theta, MIN_COS_THETA), [1, 20], [300, 1500])
    return energy_gev < lowest_gev * (1 - 1e-9)


def density_after_air(spectrum: SeaLevelSpectrum, nodes: SpectrumNodes, altitude_m: float) -> Array:
    """Return what is left of the spectrum at the ground, to tell how much it matters that the air is left out."""
    from fitkit.physics.spectrum.air import through_air  # it loads SciPy's splines

    start_gev, weight = through_air(np.maximum(nodes.energy_gev, _LOWEST_IN_AIR_GEV), nodes.cos_theta, altitude_m)
    return weight * spectrum.density(SpectrumNodes(start_gev, nodes.cos_theta, nodes.cosine))


def missing_air_warnings(
    low_gev: Array, excess: Array, remedy: str = WITH_AIR, at_surface: bool = False
) -> list[Caveat]:
    """Warn of answers that rest on energies from `low_gev`, and are too high by the fractions in `excess`."""
    if not excess.any():
        return []
    worst = excess.max()
    size = f"{worst:.0%}" if worst < 1 else f"a factor of {1 + worst:.1f}"
    topic: Topic = "surface range" if at_surface else "model range"
    text = (
        f"the answer rests on sea-level energies as low as {low_gev[excess != 0].min():.3g} GeV, where muon decay and "
        f"losses in the air matter. The spectrum leaves them out, and is too high by up to {size}: use {remedy}"
    )
    return [Caveat(topic, text, points=int(np.count_nonzero(excess)))]


def with_air_warnings(spectrum: SeaLevelSpectrum, low_gev: Array) -> list[Caveat]:
    """Return the warnings for a spectrum that is carried through the air."""
    if not spectrum.leaves_out_air:
        text = (
            "`air=True` takes your spectrum as that of the muons as they are made. If it is a flux at the ground, as "
            "those of MCEq and daemonflux are, the air now counts twice"
        )
        return [Caveat("model range", text)]
    unchecked = low_gev < _CHECKED_FROM_GEV * (1 - 1e-9)
    if unchecked.any():
        text = (
            f"the answer rests on energies at the ground as low as {low_gev.min():.3g} GeV, where the air removes at "
            f"least 40% of the muons. The spectrum with `air=True` is checked only from {_CHECKED_FROM_GEV:g} GeV up"
        )
        return [Caveat("model range", text, points=int(unchecked.sum()))]
    return []

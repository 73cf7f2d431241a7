"""A user's sea-level spectrum, without errors, through the same readers as the data."""

from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.data.build.angles import read_cosines
from fitkit.data.build.depths import read_paths
from fitkit.data.build.energies import read_energies
from fitkit.data.build.kind import decide_kind
from fitkit.data.build.plausibility import doubts
from fitkit.data.build.points import Rows
from fitkit.data.build.values import flux_factor
from fitkit.data.dataset import Dataset
from fitkit.data.headers.qualifiers import add_constant_columns
from fitkit.data.options import LoadOptions, checked_options
from fitkit.data.readers.dispatch import read_source
from fitkit.data.sidecar import find_sidecar, read_sidecar
from fitkit.errors import InputError, warn
from fitkit.physics.media import get_medium


def read_spectrum_table(source: Any) -> tuple[Array, Array, Array]:
    """Return energy in GeV, cos(theta) and flux in cm-2 s-1 sr-1 GeV-1, one element for each row.

    `source` is a path or a DataFrame. Units and column names that the titles do not give go in the TOML
    file beside it.
    """
    table, path, name = read_source(source)
    sidecar = find_sidecar(path) if path else None
    own = read_sidecar(sidecar) if sidecar else LoadOptions()
    add_constant_columns(table)
    try:
        points = Rows(table, checked_options({"kind": "sea-level"}).over(own))
        points.skip("error")
        decide_kind(points, own)
        points.read_rows(optional=[])
        value = points.having("flux")[0]
        paths = read_paths(points, "sea-level", read_cosines(points), get_medium("water"))
        energies, jacobian = read_energies(points)
        points.refuse(points.values(value) <= 0, value, "is no flux: it must be above zero")
        flux = points.values(value) * flux_factor(points, value, differential=True) * jacobian
    except InputError as error:
        hint = " (for a spectrum, such options are keys of the TOML file beside it)" * ("--" in str(error))
        raise InputError(f"{error}{hint}") from None
    energy_gev = energies.centre
    if energies.listed is None and energies.low is not None and energies.high is not None:
        points.warn("the energies are bins, and each flux is placed at the geometric middle of its bin")
        energy_gev = np.sqrt(energies.low * energies.high)
    as_data = Dataset(
        name=name,
        kind="differential",
        value=flux,
        error_low=flux,
        error_high=flux,
        cos_theta=paths.cos_theta,
        slant_depth_kmwe=paths.slant_kmwe,
        energy_gev=energy_gev,
    )
    warn(f"{name}: {message}" for message in (*points.warnings, *doubts(as_data)))
    return energy_gev, paths.cos_theta, flux

"""A user's sea-level spectrum, without errors, through the same readers as the data."""

from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.angles import read_cosines
from fitkit.data.assembling.depths import read_paths
from fitkit.data.assembling.energies import read_energies
from fitkit.data.assembling.kind import decide_kind
from fitkit.data.assembling.plausibility import check_fluxes
from fitkit.data.assembling.qualifiers import apply_qualifiers
from fitkit.data.assembling.statements import check_statements
from fitkit.data.assembling.values import flux_factor
from fitkit.data.cells.raw_table import RawTable
from fitkit.data.options import SEA_LEVEL, LoadOptions, checked_options
from fitkit.data.readers.dispatch import read_source
from fitkit.data.sidecar import find_sidecar, read_sidecar
from fitkit.data.tables.declared import as_keys, options_as_keys
from fitkit.data.tables.leftovers import account_for_the_rest
from fitkit.data.tables.rows import Rows
from fitkit.errors import warn
from fitkit.physics.media import get_medium

_WHERE = "for a spectrum, such options are keys of the TOML file beside it"


def read_spectrum_table(source: Any) -> tuple[Array, Array, Array]:
    """Return energy in GeV, cos(theta) and flux in cm-2 s-1 sr-1 GeV-1, one element for each row.

    `source` is a path or a DataFrame. Units and column names that the titles do not give go in the TOML
    file beside it.
    """
    table, path, name = read_source(source)
    sidecar = find_sidecar(path) if path else None
    own = read_sidecar(sidecar) if sidecar else LoadOptions()
    with options_as_keys(_WHERE):
        rows, spectrum = _read(table, own)
    warn(as_keys(f"{name}: {message}", _WHERE) for message in rows.warnings)
    return spectrum


def _read(table: RawTable, own: LoadOptions) -> tuple[Rows, tuple[Array, Array, Array]]:
    own = own.over(apply_qualifiers(table, own))
    rows = Rows(table, checked_options({"kind": SEA_LEVEL}).over(own))
    rows.skip("error")
    _, value = decide_kind(rows, own)
    rows.read(value, optional=[], may_drop=False)
    paths = read_paths(rows, SEA_LEVEL, read_cosines(rows), get_medium("water"))
    energies, jacobian = read_energies(rows)
    rows.refuse(rows.values(value) <= 0, value, "is no flux: it must be above zero")
    flux = rows.values(value) * flux_factor(rows, value, SEA_LEVEL, energies) * jacobian
    energy_gev = energies.centre
    if energies.listed is None and energies.low is not None and energies.high is not None:
        rows.warn("the energies are bins, and each flux is placed at the geometric middle of its bin")
        energy_gev = np.sqrt(energies.low * energies.high)
    check_fluxes(rows, value, SEA_LEVEL, flux, np.zeros(len(rows)), paths, energy_gev)
    account_for_the_rest(rows)
    check_statements(rows, value, SEA_LEVEL, paths, energy_gev)
    return rows, (energy_gev, paths.cos_theta, flux)

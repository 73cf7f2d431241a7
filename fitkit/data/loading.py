"""`load`: from a bundled name, a file, a DataFrame or a histogram to a dataset."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from fitkit.data.build.assembly import assemble
from fitkit.data.catalogue import bundled_assumptions, bundled_path
from fitkit.data.dataset import Dataset
from fitkit.data.headers.qualifiers import add_constant_columns, own_options
from fitkit.data.options import LoadOptions, checked_options
from fitkit.data.readers.dispatch import read_source
from fitkit.data.sidecar import find_sidecar, read_sidecar
from fitkit.errors import warn
from fitkit.files import PathLike
from fitkit.physics.media import Medium


def load(
    source: Any,
    *,
    depth: float | str | None = None,
    threshold: float | str | None = None,
    medium: PathLike | Medium | None = None,
    kind: str | None = None,
    surface: str | None = None,
    norm_error: float | str | None = None,
    depth_error: float | str | None = None,
    relative_error: float | str | None = None,
    columns: str | Sequence[str] | Mapping[Any, Any] | None = None,
    flux_unit: str | None = None,
    angle_unit: str | None = None,
    depth_unit: str | None = None,
    energy_unit: str | None = None,
    flip_zenith: bool | None = None,
    decimal: str | None = None,
    exposure: ArrayLike | None = None,
    response: ArrayLike | PathLike | None = None,
    covariance: ArrayLike | PathLike | None = None,
    correlated: str | Sequence[str] | None = None,
    name: str | None = None,
    credit: str | None = None,
    assumptions: Sequence[str] | None = None,
) -> Dataset:
    """Read a measurement. Options override the TOML file beside the data, which overrides the file itself.

    Parameters
    ----------
    source
        A bundled name, a path, a DataFrame or a UHI histogram. `file.root:name` picks an object, and
        likewise a sheet of a workbook or a variable of a HEPData table.
    depth, threshold
        The vertical depth in km w.e. and the threshold in GeV (10 by default), or text with a unit:
        `"2200 mwe"`, the geometric `"2475 m"`, `"1 TeV"`. A sea-level set ignores them.
    medium
        `water` (the default), `ice`, `sea-water`, `standard-rock`, or a TOML file that describes one.
    kind
        `angular`, `vertical`, `vertical-equivalent`, `counts`, `differential` or `sea-level`, where the
        columns do not tell.
    surface
        `flat` or `curved`, to compute slant depths, or `given`, to keep the listed ones.
    norm_error, depth_error
        Fractional errors of the normalisation and of the depth scale.
    relative_error
        The fractional error of the points that have no bar.
    columns
        A name for every column in order, or a mapping from names to titles or numbers (counted from 1).
    flux_unit, angle_unit, depth_unit, energy_unit
        The units of the columns, if their titles do not give them.
    flip_zenith
        Down-going muons have cos(theta) = -1, or 180 degrees, in the data.
    decimal
        `point` or `comma`, where a number such as 1,234 leaves it open.
    exposure, response
        For counts: cm2 s sr for all bins or for each, and the probability [i, j] that a muon of bin j is
        counted in bin i.
    covariance
        The full covariance, a file or an array, in the order and the unit of the data's rows.
    correlated
        The labels of the errors that are correlated between points, or `"none"`. The rest form the bars.
    name, credit, assumptions
        What results call the set (by default the file's stem), whose it is, and lines to print with it.
    """
    given = checked_options({key: value for key, value in locals().items() if key != "source"})
    bundled = bundled_path(source)
    table, path, default_name = read_source(bundled or source)
    sidecar = find_sidecar(path) if path else None
    own = read_sidecar(sidecar) if sidecar else LoadOptions()
    own = own.over(own_options(table, given.over(own)))
    add_constant_columns(table)
    if bundled:
        table.source = default_name
    elif sidecar:
        table.understood.append(f"settings: {sidecar}")
    dataset = assemble(table, given, own, given.name or own.name or default_name)
    if bundled:
        dataset = dataset.replace(assumptions=bundled_assumptions(dataset, given.over(own)))
    warn(dataset.warnings)
    return dataset

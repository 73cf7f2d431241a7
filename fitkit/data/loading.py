"""`load`, from a bundled name, a file or a table to a dataset; and `effective_area`, from events to cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from fitkit.data.assembling.assembly import assemble
from fitkit.data.assembling.qualifiers import apply_qualifiers
from fitkit.data.attributes import MAX_POINTS
from fitkit.data.catalogue import bundled_assumptions, bundled_path
from fitkit.data.dataset import Dataset
from fitkit.data.detector.area_input import ObservedBins, long_table
from fitkit.data.detector.events import read_events
from fitkit.data.options import OPTIONS, LoadOptions, checked_options
from fitkit.data.readers.dispatch import locate, read_source
from fitkit.data.recipe import new_recipe, with_recipe
from fitkit.data.sidecar import find_sidecar, read_sidecar
from fitkit.data.spectrum_table import read_spectrum_table
from fitkit.data.tables.declared import open_input
from fitkit.errors import InputError, warn
from fitkit.files import PathLike
from fitkit.physics.media import Medium
from fitkit.physics.spectrum.tabulated import TabulatedSpectrum

if TYPE_CHECKING:
    import pandas as pd


def load(
    source: Any,
    *,
    depth: float | str | None = None,
    threshold: float | str | None = None,
    medium: PathLike | Medium | None = None,
    surface: str | None = None,
    altitude: float | str | None = None,
    norm_error: float | str | None = None,
    depth_error: float | str | None = None,
    tilt_error: float | str | None = None,
    energy_scale_error: float | str | None = None,
    scatter: float | str | None = None,
    effective_area: Any = None,
    generator: Any = None,
    livetime: ArrayLike | str | None = None,
    height: float | str | None = None,
    bundles: str | None = None,
    exposure: ArrayLike | None = None,
    response: ArrayLike | PathLike | None = None,
    aperture: str | None = None,
    overburden: Any = None,
    kind: str | None = None,
    cos_theta: float | str | tuple[float, float] | None = None,
    relative_error: float | str | None = None,
    columns: str | Sequence[str] | Mapping[Any, Any] | None = None,
    flux_unit: str | None = None,
    angle_unit: str | None = None,
    depth_unit: str | None = None,
    energy_unit: str | None = None,
    flip_zenith: bool | None = None,
    decimal: str | None = None,
    covariance: ArrayLike | PathLike | None = None,
    correlated: str | Sequence[str] | None = None,
    name: str | None = None,
    credit: str | None = None,
    assumptions: Sequence[str] | None = None,
    assumed: str | Sequence[str] | None = None,
) -> Dataset:
    """Read a measurement. Options override the TOML file beside the data, which overrides the file itself.

    Parameters
    ----------
    source
        A bundled name, a path, a DataFrame, an astropy table or a histogram. `file.root:name` picks an object,
        and likewise a sheet of a workbook or a variable of a HEPData table.
    depth, threshold
        The vertical depth in km w.e. and the threshold in GeV (10 by default), or either with a unit:
        `"2200 mwe"`, the geometric `"2475 m"`, `"1 TeV"`. A sea-level set warns of them.
    medium
        `water` (the default), `ice`, `sea-water`, `standard-rock`, or a TOML file that describes one.
    surface, altitude
        `flat` or `curved`, to compute slant depths, or `given`, to keep the listed ones. The altitude of the
        surface is in metres, and matters to a model with air.
    norm_error, depth_error
        Fractional errors of the normalisation and of the depth scale.
    tilt_error
        The fraction by which the acceptance may change for each doubling of the slant depth. The change is zero at
        twice the set's smallest slant depth.
    energy_scale_error
        The fractional error of the set's energies: its momenta, its threshold or the cells of its area.
    scatter
        An uncorrelated error of the model, as a fraction of it, which is added to each bar.
    effective_area, livetime
        For counts: simulated events, or a table or histogram of the area in cells of true cosine and energy; and
        the live time in seconds or with a unit, as in `"36h"`. It may have a value for each row, as may a column
        `livetime`. A column `rate` in Hz may take the place of the counts.
    generator
        The flux behind the events' `rate_hz`, as in `effective_area`.
    height
        The detector's vertical extent, centred on `depth` and in its units.
    bundles
        `mupage` or `km3net`, if the data count events and not muons.
    exposure, response
        For counts with no effective area: cm2 s sr for all bins or for each, and the probability [i, j] that a
        muon of bin j is counted in bin i.
    aperture
        Of total fluxes: `sphere` (the default), or `horizontal`, which weights by cos(theta).
    overburden
        A table of zenith, azimuth and slant depth, in place of `depth`.
    kind
        `angular`, `vertical`, `vertical-equivalent`, `total`, `counts`, `rate`, `differential` or `sea-level`,
        where the columns do not tell.
    cos_theta
        The angle of a table that has none: one cosine, or the two edges of a bin.
    relative_error
        The error of the points that have no bar, as a fraction of the model.
    columns
        A name for every column in order, or a mapping from names to titles or numbers (counted from 1). Names
        that only simulated events have, such as `energy_true`, go to those.
    flux_unit, angle_unit, depth_unit, energy_unit
        The units of the columns, if their titles do not give them.
    flip_zenith
        Down-going muons have cos(theta) = -1, or 180 degrees, in the data.
    decimal
        `point` or `comma`, where a number such as 1,234 leaves it open.
    covariance
        The full covariance, a file or an array, in the order and the unit of the data's rows.
    correlated
        The labels of the errors that are correlated between points, or `"none"`. The rest form the bars.
    name, credit, assumptions
        What results call the set (by default the file's stem), whose it is, and lines to print with it.
    assumed
        `"threshold"` or `"kind"`, if the value given for it is a guess. A cross-check then varies it.

    Returns
    -------
    Dataset
        The points in fitkit's units. Its `understood` says how each column was read.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"zenith [deg]": [0, 60], "flux [m-2 s-1 sr-1]": [9e-4, 1e-4], "error": ["3%", "5%"]})
    >>> fitkit.load(table, depth="2200 mwe").slant_depth_kmwe
    array([2.2, 4.4])
    """
    keywords = {key: value for key, value in locals().items() if key != "source"}
    given = checked_options(keywords)
    bundled = bundled_path(source)
    table, path, default_name = read_source(bundled or source, MAX_POINTS)
    sidecar = find_sidecar(path) if path else None
    own = read_sidecar(sidecar) if sidecar else LoadOptions()
    own = own.over(apply_qualifiers(table, given.over(own)))
    options = given.over(own)
    if bundled:
        table.source = default_name
    elif sidecar:
        table.understood.append(f"settings: {sidecar}")
    dataset = assemble(table, with_generator_read(options), own, options.name or default_name)
    paths = [*([] if bundled else [path, sidecar]), *map(_existing, options.files.values())]
    dataset = dataset.replace(
        source_files=[str(file.resolve()) for file in paths if file],
        assumptions=bundled_assumptions(dataset, options) if bundled else dataset.assumptions,
    )
    warn(dataset.warnings)
    return with_recipe(dataset, new_recipe(load, source, keywords, dataset.source_files, is_bundled=bool(bundled)))


def effective_area(
    events: Any,
    *,
    depth: float | str | None = None,
    generator: Any = None,
    medium: PathLike | Medium = "water",
    surface: str = "flat",
    columns: str | Sequence[str] | Mapping[Any, Any] | None = None,
    cos_edges: ArrayLike | None = None,
    energy_edges: ArrayLike | None = None,
) -> pd.DataFrame:
    """Return the effective area of simulated events, as the long table that `load` and `layout` take.

    Those two also take the events themselves, and then use the default cells.

    Parameters
    ----------
    events
        A table or a file with a row for each muon of the events that were counted, and these columns. `event`: the
        same for the muons of one event. `bin`: the row of the counts in which it was observed, from 1. `cos_true`,
        `energy_true` and `depth_true`: the muon's zenith cosine, and its energy in GeV at that vertical depth in
        km w.e. `rate_hz`: the event's rate under the generator's flux. In place of the rate, `weight_m2_sr_gev` is
        one over the number of muons generated per m2, sr and GeV, with the area measured across the track.
    depth
        For events with no `depth_true`: the vertical depth at which they have their energies, in km w.e. or with a
        unit.
    generator
        The flux behind `rate_hz`. `"mupage"`, `"km3net"` and `"km3net-daemon"` are the tunes of MUPAGE. A sea-level
        spectrum, or the file of one, is carried down by `transport`, with no air. A function
        `f(energy_gev, cos_theta, depth_kmwe)` gives the flux of all muons in cm-2 s-1 sr-1 GeV-1.
    medium, surface, columns
        As in `load`.
    cos_edges, energy_edges
        The edges of the true cells, with energies in GeV. By default there are 5 cells to a decade of energy, and 25
        in the cosine, with twice as many energies above 100 TeV. Single muons with a weight and no `depth_true` get
        5 to a decade throughout, and 50 in the cosine.

    Returns
    -------
    pandas.DataFrame
        A row for each cell that has an area. The `area_error_m2` of a bin's cells add in quadrature to its error from
        whole events. With bundles, three more columns describe those of each bin.

    Examples
    --------
    >>> import pandas as pd
    >>> events = pd.DataFrame({"bin": 1, "cos_true": [0.51, 0.95], "energy_true": 200.0, "weight_m2_sr_gev": 1e4})
    >>> list(fitkit.effective_area(events, depth=2.5))
    ['bin', 'cos_low', 'cos_high', 'energy_low', 'energy_high', 'area_m2', 'area_error_m2']
    """
    given = {"depth": depth, "generator": generator, "medium": medium, "surface": surface, "columns": columns}
    options = with_generator_read(checked_options(given))
    opened = open_input(events, LoadOptions(medium=options.medium, columns=options.columns))
    found = read_events(opened, ObservedBins(None), options, cos_edges, energy_edges)
    if depth is not None and found.area.depth_kmwe is not None:
        found.warnings.append(f"`depth` is not used, since {opened.table.source} has depth_true")
    warn(found.warnings)
    return long_table(found.area)


def with_generator_read(options: LoadOptions) -> LoadOptions:
    """Return the options with the sea-level spectrum in place of its file, if `generator` names one."""
    if not OPTIONS["generator"].names_file(options.generator):
        return options
    columns = read_spectrum_table(options.generator)
    try:
        return replace(options, generator=TabulatedSpectrum(*columns))
    except InputError as error:
        raise InputError(f"{options.generator}: {error}") from None


def _existing(source: str) -> Path | None:
    """A file that an option names is not there if another option took its place."""
    try:
        return locate(source)[0]
    except InputError:
        return None

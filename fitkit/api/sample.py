"""Muons for a detector's simulation."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from fitkit import checks
from fitkit.errors import InputError, warn
from fitkit.files import PathLike
from fitkit.inputs import quantities
from fitkit.models.floor import floor_of
from fitkit.models.protocol import FluxModel
from fitkit.physics.media import Medium
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.solids import Box, Cylinder, Solid
from fitkit.physics.spectrum.registry import SpectrumLike
from fitkit.progress import progress_bar
from fitkit.report.muon_files import write_muons, writer_for
from fitkit.studies.flux_request import FluxRequest, SourceKeywords, requested_flux
from fitkit.studies.muon_source import COLUMNS, Muons, MuonSource

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_CHARGE_RATIO = 1.37  # of muons of 1 to 7 TeV at the surface (MINOS, Phys. Rev. D 76 (2007) 052003)

_MOST_IN_MEMORY, _MOST_MUONS = 20_000_000, 10**12
_LARGEST_SIZE_M = 1e4
_NOTABLE_CONTINUED_SHARE = 1e-3
_NOTABLE_HEIGHT = 0.02  # of the depth, over which the flux changes by about a tenth


def sample_muons(
    muons: float,
    *,
    box: Any = None,
    cylinder: Any = None,
    depth: float | str | None = None,
    overburden: Any = None,
    medium: str | Medium | None = None,
    threshold: float | str = DEFAULT_THRESHOLD_GEV,
    surface: str | None = None,
    altitude: float | str | None = None,
    spectrum: SpectrumLike | None = None,
    model: str | FluxModel | None = None,
    air: bool | None = None,
    cross_sections: str | None = None,
    charge_ratio: float = DEFAULT_CHARGE_RATIO,
    seed: int | None = None,
    out: PathLike | None = None,
    progress: bool = True,
    **options: Unpack[SourceKeywords],
) -> pd.DataFrame:
    """Return single muons as they enter a box or a cylinder, which is centred on the origin with z up.

    Parameters
    ----------
    muons
        How many: up to 20 million, or any number with `out`.
    box, cylinder
        One of them: the box's sizes in x, y and z, or the upright cylinder's radius and height. They are in metres,
        or have units, as in `"10m,10m,5m"`.
    depth, overburden, medium, threshold, surface, altitude
        The site, as in `integrated_flux`. Under a map, x points to its azimuth 0 and y to its azimuth 90 degrees.
    spectrum, model, air, cross_sections, options
        The flux, as in `flux_table`. `from_fit` takes it from a result, from its file or from `"world"`.
    charge_ratio
        The number of positive muons for each negative one, at every energy.
    seed
        The same seed gives the same muons. Without one, a new seed is drawn.
    out
        A file to write the muons to, in place of returning them: `.csv`, `.parquet`, or `.dat` for MUSUN's text.
    progress
        Show a progress bar in a terminal or a notebook.

    Returns
    -------
    DataFrame
        `pdg` (13 for a negative muon), `energy_gev`, the point `x_m`, `y_m`, `z_m`, and the direction of flight
        `dir_x`, `dir_y`, `dir_z`. With `out` it has no rows. Its `attrs` have `rate_hz`, `livetime_s`, the `seed`,
        `notes` and `warnings`.

    Examples
    --------
    >>> sample = fitkit.sample_muons(1000, box="10m,10m,5m", depth=3.1, medium="standard-rock", seed=1)
    >>> len(sample), round(sample.attrs["rate_hz"], 3)
    (1000, 0.027)
    """
    import pandas as pd

    for name in options:
        if name not in SourceKeywords.__annotations__:
            raise TypeError(f"sample_muons takes no argument {name!r}")
    solid = _solid(box, cylinder)
    count = checks.whole_number("`muons`", muons, 1, _MOST_MUONS)
    if out is not None:
        writer_for(out)
    elif count > _MOST_IN_MEMORY:
        raise InputError(
            f"over {_MOST_IN_MEMORY:,} muons are too many to hold in memory: write them to a file with `out`"
        )
    ratio = checks.single("`charge_ratio`", checks.non_negative("`charge_ratio`", charge_ratio))
    seed = secrets.randbelow(2**32) if seed is None else checks.whole_number("`seed`", seed, 0, 2**128)

    site = {"depth": depth, "overburden": overburden, "medium": medium, "surface": surface, "altitude": altitude}
    flux = {"spectrum": spectrum, "model": model, "air": air, "cross_sections": cross_sections, **options}
    request = requested_flux({**site, **flux, "threshold": threshold, "integrate": True})
    warnings = request.warnings()
    source = _source(request, solid)
    warnings += _warnings(request, source, solid)
    facts = {
        "muons": count,
        "rate_hz": source.rate_hz,
        "livetime_s": count / source.rate_hz,
        "seed": seed,
        "charge_ratio": ratio,
        "threshold_gev": request.places.columns["threshold_gev"].item(),
        "model": request.source.model.name,
        "medium": request.places.medium.name,
        "notes": _notes(request),
        "warnings": [str(text) for text in warnings],
    }
    warn(warnings)

    rows = count if out is None else 0
    columns = {name: np.empty(rows, int if name == "pdg" else float) for name in COLUMNS}
    pieces = _watched(source.pieces(count, seed, ratio), count, checks.switch("`progress`", progress))
    if out is None:
        _gather(pieces, columns)
    else:
        write_muons(out, pieces, facts)
    table = pd.DataFrame(columns, copy=False)
    table.attrs.update(facts)
    return table


def _solid(box: Any, cylinder: Any) -> Solid:
    if (box is None) == (cylinder is None):
        raise InputError('give either a `box="10m,10m,5m"` (x, y, z) or a `cylinder="3m,8m"` (radius, height)')
    if box is not None:
        return Box(*_sizes_m("`box`", box, "its sizes in x, y and z", 3))
    return Cylinder(*_sizes_m("`cylinder`", cylinder, "its radius and its height", 2))


def _sizes_m(keyword: str, sizes: Any, wanted: str, count: int) -> list[float]:
    if isinstance(sizes, str):
        sizes = sizes.split(",")
    lengths_m = checks.positive(f"each size of {keyword}", quantities.length_m(f"each size of {keyword}", sizes))
    if lengths_m.shape != (count,):
        raise InputError(f"{keyword} takes {count} numbers: give {wanted}")
    if lengths_m.max() > _LARGEST_SIZE_M:
        raise InputError(
            f"a size of {lengths_m.max():g} m is too large for the flux at one depth: give {keyword} in metres"
        )
    return lengths_m.tolist()


def _source(request: FluxRequest, solid: Solid) -> MuonSource:
    places, model = request.places, request.source.model
    if places.columns["threshold_gev"].size != 1:
        raise InputError("a sample has one site: give one `depth` and one `threshold`")
    if floor_of(model) is not None:
        raise InputError("a sample has only muons from the atmosphere: use a spectrum or a fit without neutrino_floor")
    depth_kmwe = places.columns["depth_kmwe"].item() if "depth_kmwe" in places.columns else None
    threshold_gev = places.columns["threshold_gev"].item()
    return MuonSource(model, request.source.spectrum, places.site, depth_kmwe, threshold_gev, solid)


def _warnings(request: FluxRequest, source: MuonSource, solid: Solid) -> list[str]:
    warnings = []
    if source.continued_share > _NOTABLE_CONTINUED_SHARE:
        warnings.append(
            f"{source.continued_share:.2%} of the muons lie above the energies of the {request.source.model.name} "
            'model, and are drawn from a power law: `model="transport"` reaches 10 PeV'
        )
    height_kmwe = 1e-3 * solid.height_m * request.places.medium.density_g_cm3
    share = height_kmwe / request.places.nodes.vertical_depth_kmwe.min()
    if share > _NOTABLE_HEIGHT:
        warnings.append(
            f"the solid's height is {share:.0%} of its depth, so the true flux differs from its top to its bottom: "
            "give the `depth` of the part that matters most"
        )
    return warnings


def _notes(request: FluxRequest) -> list[str]:
    notes = ["The muons are single, with no bundles, and the flux is taken at one depth for the whole solid."]
    if request.places.site.overburden is not None:
        notes.append("x points to the map's azimuth 0, and y to 90 degrees: if that runs clockwise, mirror y.")
    return notes


def _watched(pieces: Iterator[Muons], count: int, show: bool) -> Iterator[Muons]:
    with progress_bar(show=show, total=count, unit=" muons", unit_scale=True, delay=1) as bar:
        for piece in pieces:
            yield piece
            bar.update(len(piece["pdg"]))


def _gather(pieces: Iterator[Muons], columns: Muons) -> None:
    first = 0
    for piece in pieces:
        last = first + len(piece["pdg"])
        for name, values in piece.items():
            columns[name][first:last] = values
        first = last

"""Table I: closure tests of all five rows, and fits of two of them to outside data."""

from typing import Any

import numpy as np

from fitkit.api.fit import fit
from fitkit.api.result import FitResult
from fitkit.data.dataset import Dataset
from fitkit.fitting.problem.priors import default_priors
from fitkit.paper.curves import BAIKAL_DEPTH_KMWE, vertical_spectrum_1998
from fitkit.physics.spectrum.five_parameter import PARAMETERS, SPECTRA
from fitkit.studies.layouts import layout, sample_spectrum

_START = {"A0": 0.1, "gamma": 2.5}  # no row's values
_SHAPE = ("B0", "E_pi", "E_K")
_DEEPER_KMWE = (2.0, 3.0)


def closure(row: str) -> dict[str, Any]:
    """Fit data made from one row by another route. `fitted` is `analytic` on transport data, with the shape fixed."""
    data = _angular_distribution(row, BAIKAL_DEPTH_KMWE, "transport")
    other = "gaisser" if row == "kbs" else "kbs"  # gaisser, lvd and macro share one shape
    widths = {name: prior.width for name, prior in default_priors(SPECTRA[other]).items()}
    priors = {name: (getattr(SPECTRA[other], name), width) for name, width in widths.items()}
    from_monte_carlo = _angular_distribution(row, BAIKAL_DEPTH_KMWE, "table")
    return {
        "kind": "closure test",
        "published": _published(row),
        **_outcome(_fit_a0_and_gamma(data, row, "analytic")),
        "five_parameters": {
            "priors_from": other,
            **_outcome(fit(data, spectrum=other, values=_START, priors=priors)),
        },
        "deeper": [
            {
                "depth_kmwe": depth,
                **_outcome(_fit_a0_and_gamma(_angular_distribution(row, depth, "transport"), row, "analytic")),
            }
            for depth in _DEEPER_KMWE
        ],
        "transport_on_monte_carlo": _outcome(_fit_a0_and_gamma(from_monte_carlo, row, "transport")),
    }


def outside_fits() -> dict[str, Any]:
    """Fit A0 and gamma of the two rows that public data can test."""
    sampled = sample_spectrum(
        lambda energy, _: vertical_spectrum_1998(energy), np.geomspace(200, 2e5, 31), relative_error=0.05
    )
    sources: tuple[tuple[str, Dataset | str, str, str], ...] = (
        ("kbs", sampled, "analytic", "Bugaev et al. (1998), 0.2-200 TeV; 5% weights, not errors"),
        ("macro", "macro", "transport", "points read off a figure; assumed 3% errors, 1 GeV"),
    )
    return {
        row: {
            "kind": "fit to outside data",
            "source": source,
            "published": _published(row),
            **_outcome(_fit_a0_and_gamma(data, row, model)),
        }
        for row, data, model, source in sources
    }


def _angular_distribution(row: str, depth_kmwe: float, model: str) -> Dataset:
    return layout(
        depth_kmwe,
        cos_theta=np.linspace(1, 0.1, 19),
        relative_error=0.02,
        spectrum=row,
        model=model,
        name=row,
    )


def _fit_a0_and_gamma(data: Dataset | str, row: str, model: str) -> FitResult:
    return fit(data, model=model, spectrum=row, values=_START, fix=_SHAPE, systematics=False)


def _published(row: str) -> dict[str, float]:
    return {name: getattr(SPECTRA[row], name) for name in PARAMETERS}


def _outcome(result: FitResult) -> dict[str, Any]:
    document = result.to_dict()
    kept = {key: document[key] for key in ("parameters", "valid", "chi2", "ndof", "warnings")}
    return {"fitted": result.values, "points": document["datasets"][0]["points_used"], **kept}

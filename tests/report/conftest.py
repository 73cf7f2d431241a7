"""Real fits, and records with made-up numbers that are all different, so that no two can be swapped unseen."""

import copy

import numpy as np
import pytest

import fitkit
from fitkit.caveats import Caveat
from fitkit.fitting.results import findings
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.studies.budget import Budget, BudgetEntry, BudgetRow, Sides


@pytest.fixture(scope="session")
def three():
    """The README's fit."""
    return fitkit.fit(["baikal", "amanda", "antares"])


@pytest.fixture
def without_drawing(monkeypatch):
    """Figures are built but not rendered, which takes most of a report's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    monkeypatch.setattr("fitkit.report.figures.figure_pixels", lambda _: np.zeros((9, 9, 4), np.uint8))


@pytest.fixture
def made_up(three):
    record = copy.copy(three.record)
    record.to_dict()  # all that is not made up below is computed now, from the true values
    band = record.sea_level_spectrum
    record.chi2, record.ndof, record.p_value = 90.04, 40, 1.234e-5
    record.parameters = {
        "A0": ParameterEstimate(0.1634, 0.0362, (0.1313, 0.2037), "measured", unit="cm-2 GeV-1", label="$A_0$"),
        "B0": ParameterEstimate(0.04567, None, (0.002345, None), "undetermined", label="$B_0$"),
        "E_pi": ParameterEstimate(103.25, 0.0, (103.25, 103.25), "fixed", unit="GeV", label=r"$E_\pi$"),
        "E_K": ParameterEstimate(823.0, 165.0, (672.0, 1002.0), "prior-dominated", unit="GeV", label="$E_K$"),
        "gamma": ParameterEstimate(2.7091, 0.0250, (2.6881, 2.7381), "measured", label=r"$\gamma$"),
        "R_c": ParameterEstimate(9.4e-4, None, (1e-5, 1.9e-3), "undetermined", 2.567e-3, 1.1, label="$R_c$"),
    }
    best = findings.FluxAtEnergy(601.26, 8.17e-10, 7.04e-10, 9.49e-10)
    record.sea_level_spectrum = findings.SeaLevelBand(band.energy_gev, band.flux, band.low, band.high, best)
    record.flux_to_quote, record.tilt_trial = best, None
    record.errors_left_out = (
        findings.ErrorLeftOut("energy losses", {"A0": 0.0262, "gamma": 0.0413}, 0.123),
        findings.ErrorLeftOut("formula", {"A0": 0.0111, "gamma": -0.0061}, -0.025),
    )
    apart = {
        name: findings.Disagreement(fall, 2, 0.5, sigma)
        for name, fall, sigma in (("baikal", 1.0, 0.7), ("amanda", 27.0, 4.9), ("antares", 22.0, 4.4))
    }
    record.tension = findings.Tension(31.0, 4, 3e-6, 4.66, apart)
    record.own_parameters = {
        "baikal": {
            "A0": ParameterEstimate(0.226, 0.105, (0.146, 0.356), "measured"),
            "gamma": ParameterEstimate(2.721, 0.054, (2.669, 2.777), "measured"),
        },
        "amanda": {
            "A0": ParameterEstimate(0.05, None, (None, 0.9), "undetermined"),
            "gamma": ParameterEstimate(2.543, 0.039, (2.504, 2.582), "measured"),
        },
    }
    record.pulls = {"E_K": findings.Pull(0.06, 0.99, None), "depth[amanda]": findings.Pull(-1.89, 0.85, 0.963)}
    record.nuisances = {
        "depth[amanda]": findings.Nuisance(
            "depth of amanda", 1.531, 0.027, 0.032, "km w.e.", False, {"A0": 0.004, "gamma": -0.007}
        )
    }
    record.combinations = (findings.Combination({"ln_A0": -0.076, "ln_B0": 0.0001, "gamma": 0.995}, 2.498, 0.016),)
    record.other_minima = (findings.OtherMinimum(93.21, {"A0": 12.34, "gamma": 3.251}),)
    record.notes = ["A note.", "The losses are left out.", "The formula is left out."]
    record.warnings = (
        Caveat("poor fit", "the fit is poor, at length", "poor, in brief"),
        Caveat("model range", 'too deep: use `model="transport"`, at length', "too deep, in brief"),
    )
    return record


@pytest.fixture
def budget(made_up):
    def entry(name, value, statistical, fit, groups, systematic, total):
        groups = dict(zip(("photonuclear", "model"), map(Sides._make, groups), strict=True))
        errors = (statistical, np.mean(fit), Sides(*fit), groups, Sides(*systematic), Sides(*total))
        return BudgetEntry(name, "", "", name != "gamma", value, "measured", *errors)

    gamma = entry("gamma", 2.709, 0.016, (0.021, 0.029), [(0.031, 0.036), (0, 0.006)], (0.032, 0.037), (0.038, 0.047))
    flux = entry(
        "flux", 8e-10, 4e-11, (8e-11, 9.6e-11), [(1.6e-11, 2.4e-11), (4e-11, 0)], (4.8e-11, 3.2e-11), (1e-10, 1.2e-10)
    )
    rows = (
        BudgetRow(
            "photonuclear +15%", "photonuclear", 0.15, True, "done", "", {"gamma": -0.031, "flux": 2.4e-11}, 87.1
        ),
        BudgetRow("photonuclear -15%", "photonuclear", -0.15, True, "done", "", {"gamma": 0.036, "flux": -1.6e-11}, 89),
        BudgetRow("transport", "model", None, True, "done", "", {"gamma": 0.006, "flux": -4e-11}, 85.5),
        BudgetRow("without amanda", "datasets", None, False, "done", "24 points", {"gamma": 0.083}, 48.2),
        BudgetRow("curved", "surface", None, True, "out of range", "too deep"),
    )
    return Budget(
        baseline=made_up,
        parameters={"gamma": gamma},
        flux=flux,
        flux_energy_gev=601.26,
        rows=rows,
        not_varied={"threshold": "it was stated"},
        warnings=("the total leaves out curved",),
    )

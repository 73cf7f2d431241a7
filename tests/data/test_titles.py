import numpy as np
import pytest
from data.samples import close

from fitkit.data.cells.numbers import decimal_marks, to_numbers
from fitkit.data.cells.raw_table import Column
from fitkit.data.guessing.titles import meaning_of
from fitkit.errors import InputError
from fitkit.inputs import units

TITLES = {
    "cos_theta": [
        "cos(theta)",
        "cosθ",
        "cos_zenith",
        "CosTheta",
        r"$\cos\theta_{z}$",
        "cos(#theta)",
        "coszen",
    ],
    "cos_theta low": ["cos_theta_low", "COS(THETA) LOW", "cosmin", "Lower cos θ"],
    "zenith": ["zenith [deg]", "Zenith angle (°)", r"$\theta$ [$^\circ$]", "theta/deg", "ϑ, rad"],
    "slant_depth": ["slant_depth_kmwe", "Slant depth (km w.e.)", "R [km w.e.]", "SlantDepth"],
    "threshold": ["threshold_gev", "E_th [GeV]", r"$E_{\mathrm{thr}}$"],
    "energy high": ["energy_high_gev", "E_max [TeV]", "energy_gev_hi"],
    "momentum": ["p [GeV/c]", "momentum_gev"],
    "flux": ["Intensity", "muon flux", r"$\Phi_{\mu}(\theta)$", "I(θ)", "dN/dE", "flux(E>20 GeV)", "I_v"],
    "error": [
        "err",
        "sigma",
        "σ",
        "flux_err",
        "dI",
        "ΔΦ",
        "Uncertainty",
        "stat. error",
        "+/-",
        "fluxErr",
        "1σ",
    ],
    "error low": ["err_low", "error -", "sigma_minus", "errlo", "sys down", "-err"],
    "counts": ["counts", "N_events", "Number of events"],
    "": [
        *("log10(flux)", "flux x 1e7", "mc_flux", "flux_uncorr"),
        *("cos_theta_err", "elevation", "-cos(theta)", "err^2", "dN/dcos(theta)"),
        *("flux/cos(theta)", "1-cos(theta)", "flux/1e7", "1/sigma", "sigma/flux", "1/flux"),
        *("I(θ) sec θ", "flux x E", "cos(theta*)"),
    ],
}


@pytest.mark.parametrize(("expected", "title"), [(key, title) for key in TITLES for title in TITLES[key]])
def test_roles(expected, title):
    meaning = meaning_of(title)
    assert (f"{meaning.role} {meaning.side}".strip() if meaning.role else "") == expected


@pytest.mark.parametrize(
    ("title", "factor", "per_energy"),
    [
        ("flux [cm-2 s-1 sr-1]", 1, False),
        ("flux (1/m2/s/sr)", 1e-4, False),
        ("flux [1/(m^2 s sr)]", 1e-4, False),
        ("flux, m⁻²·s⁻¹·sr⁻¹", 1e-4, False),
        ("flux (m2 s sr)^-1", 1e-4, False),
        ("flux / (m2 s sr)", 1e-4, False),
        ("flux_per_m2_s_sr", 1e-4, False),
        ("flux [Hz/m2/sr]", 1e-4, False),
        ("flux [km-2 day-1 sr-1]", 1e-10 / 86400, False),
        ("flux (×10⁻⁷ cm⁻²s⁻¹sr⁻¹)", 1e-7, False),
        (r"flux [$10^{-3}\,\mathrm{m}^{-2}\mathrm{s}^{-1}\mathrm{sr}^{-1}$]", 1e-7, False),
        ("FLUX [M**-2*SEC**-1*SR**-1*TEV**-1]", 1e-7, True),
        ("flux [cm-2 s-1 sr-1 (GeV/c)^-1]", 1, True),
        ("flux [(GeV cm2 s sr)^-1]", 1, True),
        ("flux_cm2_s_sr_gev", 1, True),
        ("flux [10-9 cm-2 s-1 sr-1]", 1e-9, False),
        ("flux (cm-2 s-1 str-1)", 1, False),
        ("flux [m-2 h-1 sr-1]", 1e-4 / 3600, False),
        ("flux (h-1 m-2 sr-1)", 1e-4 / 3600, False),
        ("flux (1/m2/h/sr)", 1e-4 / 3600, False),
        ("I(h) m-2 s-1 sr-1", 1e-4, False),
        ("flux_m2", 1e-4, None),
    ],
)
def test_flux_units(title, factor, per_energy):
    meaning = meaning_of(title)
    unit = units.flux_unit(meaning.unit)
    assert (meaning.role, unit.energy_power) == ("flux", {True: -1, False: 0, None: None}[per_energy])
    close(unit.factor, factor)


@pytest.mark.parametrize(
    "text",
    ["", "cm-2 sr-1", "cm-1 s-1 sr-1", "a.u.", "x10^7", "PB/GEV"],
)
def test_other_quantities_are_not_fluxes(text):
    assert units.flux_unit(text) is None


def numbers(*cells, declared=None):
    column = Column("a", np.array(cells, dtype=object))
    return to_numbers(column.cells, decimal_marks([column], declared), "row {}".format).values


@pytest.mark.parametrize(
    ("cells", "declared", "expected"),
    [
        (
            ["1.2D-07", "−3e−2", r"$1.5\times10^{-7}$", "2·10⁻³", "+.5"],
            None,
            [1.2e-7, -0.03, 1.5e-7, 2e-3, 0.5],
        ),
        (["1.234", "12 345", "1,234,567", "1,234.5"], None, [1.234, 12345, 1234567, 1234.5]),
        (["0,95", "1,234", "1.234,5"], None, [0.95, 1.234, 1234.5]),
        (["1,234", "1.234"], "comma", [1.234, 1234]),
        (["1,234", "1.234"], "point", [1234, 1.234]),
    ],
)
def test_numbers(cells, declared, expected):
    assert numbers(*cells, declared=declared).tolist() == expected


@pytest.mark.parametrize("cells", [["1,234", "17"], ["0,95", "0.5", "1.234"], ["0,95", "2.200"], ["0.5", "1,234"]])
def test_an_open_decimal_mark_is_not_guessed(cells):
    with pytest.raises(InputError, match="`decimal"):
        numbers(*cells)


@pytest.mark.parametrize("cell", ["1_000", "inf", "1e999", "<3e-9", "1.2.3", "1 2", "0x10", "3e", "1,2,3", "12:30"])
def test_what_is_not_a_number(cell):
    with pytest.raises(InputError, match="row 0"):
        numbers(cell)

"""Titles and columns that look like one thing and hold another."""

import numpy as np
import pytest
from data.samples import COS, ERROR, FLUX, HEADER, assert_is_sample, close, table

from fitkit.errors import FitkitWarning, InputError

PROJECTED = np.multiply(FLUX, COS).tolist(), np.multiply(ERROR, COS).tolist()


@pytest.mark.parametrize("columns", [None, "flux=2", HEADER])
@pytest.mark.parametrize(
    "title",
    [
        *("I(theta) cos(theta)", "I(θ)cos(θ)", "I(θ)·cos(θ)", "Φ(θ)cos(θ)", r"$I_\mu(\theta)\,\cos(\theta)$"),
        *("I(h,θ)×cos(θ)", "flux*cos", "I(θ) cos θ", "cos(θ) I(θ)", "I(cos(θ)) cos(θ) [cm-2 s-1 sr-1]"),
        *("I(h,0)", "I(0)", "I(θ=0)", "I(h, 0°)", "I_v"),
    ],
)
def test_a_vertical_intensity_beside_angles_needs_a_kind(read, title, columns):
    text = table(f"cos_theta;{title};error", COS, *PROJECTED, sep=";")
    with pytest.raises(InputError, match="--kind vertical-equivalent"):
        read(text, columns=columns)
    dataset = read(text, columns=columns, kind="vertical-equivalent")
    close([dataset.value, dataset.error_low], [FLUX, ERROR])


@pytest.mark.parametrize("title", ["I(θ)", "Flux (cos theta)", "I(cos(θ))", "I(h,θ)", "I(h_0, θ_z)", "Φ(E_μ, cosθ)"])
def test_a_function_of_the_angle_is_the_flux(read, title):
    assert_is_sample(read(table(f"cos_theta;{title};error", sep=";")))


@pytest.mark.parametrize(
    "title",
    [
        *("I(θ)/cos(θ)", "I(θ)cos²(θ)", "I(θ)(cos θ)", "I(θ) sec(θ)", "I·μ", "E^3 flux", "E2 flux"),
        *("I(E)·E", "flux x 10", "I(θ)cos(θ)cos(θ)", "I_v cos(θ)", "dN/dcos(theta)", "I(θ)/I(0)"),
    ],
)
def test_other_products_never_pass_silently(read, title):
    text = table(f"cos_theta;{title};error", sep=";")
    with pytest.raises(InputError, match="no flux"):
        read(text)
    with pytest.warns(FitkitWarning, match="product or a ratio"):
        close(read(text, columns="flux=2").value, FLUX)


def test_a_factor_in_brackets_is_no_argument(read):
    text = table("cos_theta,Flux (× cosθ),error")
    with pytest.raises(InputError, match="no flux"):
        read(text)
    with pytest.raises(InputError, match="the unit '× cosθ'"):
        read(text, columns="flux=2")


def test_a_cosine_that_stays_in_is_reported(read):
    with pytest.warns(FitkitWarning, match="not divided out"):
        read("E,cos,dN/dE cos(theta),error\n500,1,1.5e-9,1e-10\n1000,0.5,2e-10,2e-11\n", depth=0)

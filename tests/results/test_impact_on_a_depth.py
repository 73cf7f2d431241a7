import pandas as pd
import pytest

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


def test_the_impact_of_a_normalisation_is_the_depth_that_makes_up_for_it():
    def depth_fit(flux, **errors):
        table = pd.DataFrame({"total_flux": [flux], "error": ["3%"]})
        data = fitkit.load(table, kind="total", depth=2, name="lab", **errors)
        return fitkit.fit(data, fix="A0,B0,E_pi,E_K,gamma", free="depth", profile=False)

    result = depth_fit(1.5e-7, norm_error="2%")
    shift = depth_fit(1.5e-7 / 1.02).values["depth[lab]"] - result.values["depth[lab]"]
    assert result.nuisances["norm[lab]"].impacts["depth[lab]"] == pytest.approx(shift, rel=0.02)
    assert "depth[lab]" in result.plot_nuisances().axes[1].get_xlabel()

import numpy as np
import pytest

import fitkit


@pytest.fixture
def work(tmp_path, monkeypatch):
    """A working folder with zenith.csv in it: nine points at 2.2 km w.e. Its reports have no figures."""
    monkeypatch.chdir(tmp_path)
    drawn = {f"{stem}.{end}": b"" for stem in ("fit", "spectrum", "crosscheck", "scan") for end in ("png", "pdf")}
    monkeypatch.setattr("fitkit.report.figures.rendered", lambda figures: ([None], dict(drawn)))
    cosines = np.linspace(0.4, 1, 9)
    fluxes = fitkit.flux(cosines, depth=2.2) * (1 + 0.02 * (-1) ** np.arange(9))
    rows = [f"{cosine:.3f},{flux:.5e},3%" for cosine, flux in zip(cosines, fluxes, strict=True)]
    (tmp_path / "zenith.csv").write_text("\n".join(["cos_theta,flux,error", *rows]))
    return tmp_path

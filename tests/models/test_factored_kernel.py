"""Thousands of bins keep their kernels as two factors. They must give what the dense kernels give."""

import numpy as np
import pytest
from scipy import sparse
from support import KBS, assert_close

import fitkit
from fitkit.models.folding import kernel
from fitkit.models.protocol import Shifts
from fitkit.physics.media import MEDIA
from fitkit.physics.nodes import Nodes


@pytest.mark.parametrize(
    ("model", "energies", "differential"),
    [
        (fitkit.Transport(air=True, loss_errors={"pair": 0.02}), [20.0], False),
        (fitkit.Transport(), [10.0, 300.0], False),
        (fitkit.Transport(), [500.0], True),
        (fitkit.Table(), [20.0], False),
    ],
)
def test_factors_give_the_dense_kernels_results(monkeypatch, model, energies, differential):
    random = np.random.default_rng(1)
    cos = np.sort(random.uniform(0.15, 1, 200))
    nodes = Nodes(cos, random.uniform(1.2, 1.6, 200) / cos, random.choice(energies, 200), MEDIA["water"], differential)
    weights = sparse.csr_array((random.uniform(1, 2, 200), (np.arange(200) // 4, np.arange(200))))
    shifts = Shifts(0.013, (0.01,) * len(model.nuisance_errors))

    def results():
        predictor = model.prepare(nodes, weights)
        linearised = [part for part in predictor.linearise(KBS, shifts, ["gamma", "E_K"], True) if part is not None]
        others = [predictor.energy_quantile(KBS, 0.5), predictor.air_lifetimes(KBS), *predictor.extras(KBS).values()]
        return type(predictor.folding), [*linearised, *others], predictor.warnings(KBS)

    dense_layout, dense, dense_warnings = results()
    monkeypatch.setattr(kernel, "_LARGEST_DENSE_KERNEL", 0)
    layout, factored, warnings = results()
    assert layout is not dense_layout
    assert warnings == dense_warnings
    for found, expected in zip(factored, dense, strict=True):
        assert_close(found, expected, 2e-5)

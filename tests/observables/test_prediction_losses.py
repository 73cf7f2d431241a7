"""A prediction with `transport` keeps the physics of the fit's own model."""

import numpy as np
from support import SHAPE, assert_close, ignore_caveats

import fitkit


@ignore_caveats
def test_a_prediction_keeps_the_loss_scales_of_a_survival_table():
    scales = {"ionisation": 1.1, "pair": 1.1, "bremsstrahlung": 1.1}
    energies, depths = np.geomspace(100, 1e6, 161), [1, 1.5, 2, 2.5, 3, 4, 5]
    model = fitkit.Table(fitkit.survival(energies, depths, [10], 1000, loss_scales=scales, workers=1, progress=False))
    data = fitkit.layout(2, cos_theta=[1, 0.8, 0.6, 0.5], relative_error=0.02, model=model)
    predicted = fitkit.fit(data, model=model, fix=SHAPE).predict(depth=2, model="transport").flux[0]
    assert_close(predicted, fitkit.flux(depth=2, model=fitkit.Transport(loss_scales=scales)), 1e-4)
    assert_close(predicted, 7.30e-8, 2e-3)

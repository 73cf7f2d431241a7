"""However a sum of costs is made, it is the cost of all its datasets, or is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from iminuit import Minuit, describe
from iminuit.cost import CostSum, NormalConstraint

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

VALUES = {"A0": 0.17, "B0": 0.05, "E_pi": 120, "E_K": 700, "gamma": 2.7}
BINS = {"cos_low": [0.4, 0.6, 0.8], "cos_high": [0.6, 0.8, 1.0]}
OTHER = NormalConstraint("B0", 0.04, 0.01)
SUMS = {
    "flat": lambda a, b: CostSum(a, OTHER, b),
    "other first": lambda a, b: CostSum(OTHER, a, b),
    "nested": lambda a, b: CostSum(CostSum(OTHER, a), CostSum(b)),
    "added": lambda a, b: CostSum(a, OTHER) + CostSum(b, 0),
    "mixed": lambda a, b: CostSum(OTHER + a, b),
    "built-in": lambda a, b: sum([OTHER, a, b]),
    "pickled": lambda a, b: CostSum(pickle.loads(pickle.dumps(OTHER + a)), b),
}


@pytest.mark.parametrize("add", SUMS.values(), ids=SUMS)
def test_every_way_to_add_counts_the_priors_once(add):
    a, b, both = (fitkit.FluxCost(data, priors=True) for data in ("baikal", "amanda", ["baikal", "amanda"]))
    alone = a(*VALUES.values())
    total = add(a, b)
    assert total(*(VALUES[name] for name in describe(total))) == pytest.approx(both(*VALUES.values()) + 1)
    assert total.ndata == both.ndata + 1
    assert a(*VALUES.values()) == alone
    with pytest.raises(fitkit.InputError, match="in two of the costs"):
        add(a, a)


def test_values_with_names_are_taken_by_name():
    cost = fitkit.FluxCost("amanda", priors=True)
    in_sum = Minuit(NormalConstraint(["extra", "B0"], [0, 0.04], [1, 0.01]) + cost, extra=0, **VALUES).values
    renamed = Minuit(cost, *VALUES.values(), name=["a", "B0", "c", "d", "e"]).values
    backwards = dict(reversed(VALUES.items()))
    for values in (in_sum, renamed, backwards, pd.Series(backwards)):
        np.testing.assert_array_equal(cost.pulls(values), cost.pulls(list(VALUES.values())))
        np.testing.assert_array_equal(cost.prediction(values), cost.prediction(list(VALUES.values())))
    with pytest.raises(fitkit.InputError, match="have no A0"):
        cost.pulls({name.replace("A0", "a"): value for name, value in backwards.items()})


def test_costs_that_share_a_simulation_are_refused():
    area = pd.DataFrame({"bin": [1, 2, 3], **BINS, "area_m2": 1000, "area_error_m2": 50})
    runs = [fitkit.layout(2.6, effective_area=area, livetime=time, name=time) for time in ("1d", "2d")]
    with pytest.raises(fitkit.InputError, match=r"1d and 2d share one simulation.*as a list"):
        CostSum(*(fitkit.FluxCost(run, systematics=True) for run in runs))
    assert (fitkit.FluxCost(runs[0]) + fitkit.FluxCost(runs[1])).ndata == 6  # these have no such error

    first, rest = (fitkit.FluxCost(runs[0], systematics=True) for _ in range(2))
    first.mask, rest.mask = [0], [1, 2]
    assert (first + rest).ndata == 3


def test_costs_that_share_an_error_in_events_are_refused():
    def cost(counts, error):
        table = pd.DataFrame({**BINS, "counts": counts, "shared_sys_qe": error})
        return fitkit.FluxCost(fitkit.load(table, depth=2.6, exposure=1e11, name=str(counts)), systematics=True)

    runs = [100, 300, 700], [90, 310, 720]
    with pytest.raises(fitkit.InputError, match=r"given in events.*as a list"):
        sum(cost(counts, [10, 30, 70]) for counts in runs)
    assert len(describe(sum(cost(counts, "10%") for counts in runs))) == 6

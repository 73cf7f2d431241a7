"""The tables that users' programs read by label, made with calls that every release understands.

`python tests/table_labels.py` prints the labels of the fitkit that it imports. Run on a release, it gave that
release's entry in `stored/table-labels.json`.
"""

import csv
import json
import tempfile
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np

import fitkit

SHAPE = ["B0", "E_pi", "E_K"]


def planned(**site):
    return fitkit.layout(1.5, cos_theta=np.linspace(0.4, 1, 4), relative_error=0.03, **site)


def stated():
    return fitkit.load("baikal", kind="vertical-equivalent", threshold=10)


@cache
def budget(case):
    data, options = BUDGETS[case]
    return fitkit.crosscheck(data(), progress=False, **options)


@cache
def joint_fit():
    return fitkit.fit(["baikal", "antares"])


@cache
def reproduction():
    return fitkit.reproduce()


def of_paper(name):
    return of_frame(reproduction().to_dataframe(name))


def of_frame(frame):
    """Row numbers are no labels."""
    rows = [label for label in frame.index if isinstance(label, str)]
    return {"index": frame.index.name, "rows": rows, "columns": list(frame.columns)}


def of_csv(result, name, labelled_rows):
    with tempfile.TemporaryDirectory() as folder:
        result.write_report(folder)
        header, *lines = csv.reader((Path(folder) / name).read_text().splitlines())
    return {"index": None, "rows": [line[0] for line in lines if labelled_rows], "columns": header}


def of_budget(case):
    return of_frame(budget(case).to_dataframe())


def of_variations(case):
    rows = budget(case).to_dict()["variations"]
    return {"index": None, "rows": [row["name"] for row in rows], "columns": []}


BUDGETS = {
    "joint": (lambda: ["baikal", "antares"], {}),
    "table, in ice": (lambda: planned(medium="ice"), {"model": "table"}),
    "transport, in rock, curved": (lambda: planned(medium="standard-rock", surface="curved"), {"model": "transport"}),
    "all stated, no priors": (stated, {"fix": SHAPE, "systematics": False}),
    "at the surface": (lambda: "l3c", {}),
}
OF_TABLE_I = [f"table_i_{study}" for study in ("closure", "five_parameters", "deeper", "monte_carlo", "outside_data")]
OF_THE_PAPER = [*OF_TABLE_I, "table_ii", "table_iii", "table_iv", "coefficients", "claims"]
TABLES = {
    **{f"crosscheck: {case}": partial(of_budget, case) for case in BUDGETS},
    "crosscheck: variations of the JSON": partial(of_variations, "joint"),
    "crosscheck.csv": lambda: of_csv(budget("joint"), "crosscheck.csv", labelled_rows=True),
    "fit.csv": lambda: of_csv(joint_fit(), "fit.csv", labelled_rows=False),
    "fit: parameters": lambda: of_frame(joint_fit().to_dataframe()),
    "fit: points": lambda: of_frame(joint_fit().to_dataframe("points")),
    "fit: spectrum": lambda: of_frame(joint_fit().to_dataframe("spectrum")),
    "fit: covariance": lambda: of_frame(joint_fit().covariance),
    "fit: profile": lambda: of_frame(joint_fit().profile("gamma", [2.7])),
    "flux_table: analytic": lambda: of_frame(fitkit.flux_table(depth=2)),
    "flux_table: table": lambda: of_frame(fitkit.flux_table(depth=2, model="table")),
    "flux_table: transport": lambda: of_frame(fitkit.flux_table(depth=2, model="transport")),
    "flux_table: differential": lambda: of_frame(fitkit.flux_table(depth=2, differential=True)),
    "toy_study": lambda: of_frame(fitkit.toy_study(planned(), 3, seed=1)),
    **{f"reproduce: {name}": partial(of_paper, name) for name in OF_THE_PAPER},
}
SINCE_0_2_0 = {
    "reproduce: table_i_rows": partial(of_paper, "table_i_rows"),
    "fit: nuisances": lambda: of_frame(joint_fit().to_dataframe("nuisances")),
    "fit: prediction": lambda: of_frame(joint_fit().predict(depth=2)),
    "fit: depth-intensity": lambda: of_frame(joint_fit().depth_intensity()),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    known = TABLES if fitkit.__version__ == "0.1.0" else TABLES | SINCE_0_2_0
    print(json.dumps({name: labels() for name, labels in known.items()}))

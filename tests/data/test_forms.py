"""One data set, saved in each form, gives the same dataset and the same fit."""

import boost_histogram
import hist
import numpy as np
import pandas as pd
import pytest
import uproot
from data.samples import (
    BIN_FORMS,
    BINNED,
    COS,
    ERROR,
    FLUX,
    HIGH,
    LOW,
    PLAIN,
    POINT_FORMS,
    assert_is_sample,
    close,
    frame,
)

from fitkit.api.fit import fit
from fitkit.data.loading import load
from fitkit.errors import FitkitWarning, InputError

EDGES = [LOW[-1], *HIGH[::-1]]


def fitted(dataset):
    result = fit(dataset, fix=["B0", "E_pi", "E_K"], profile=False)
    return result.values["A0"], result.values["gamma"], result.chi2


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    """Compare a dataset and its fit with those of the clean file."""
    path = tmp_path_factory.mktemp("clean") / "clean.csv"
    clean = {}
    for binned, text in ((False, PLAIN), (True, BINNED)):
        path.write_text(text)
        clean[binned] = fitted(load(path, depth=2.2))

    def compare(dataset, binned=False):
        assert_is_sample(dataset, binned)
        close(fitted(dataset.replace(relative_error=None)), clean[binned], rtol=1e-6)

    return compare


@pytest.mark.parametrize(("name", "binned"), [*((n, False) for n in POINT_FORMS), *((n, True) for n in BIN_FORMS)])
def test_files(read, check, name, binned):
    form = (BIN_FORMS if binned else POINT_FORMS)[name]
    content, options = form if isinstance(form, tuple) else (form, {})
    check(read(content, name, **options), binned)


def test_data_frames(check):
    check(load(frame(), depth=2.2))
    check(load(frame().set_index("cos_theta"), depth=2.2))
    check(load(frame().astype(str), depth=2.2))
    check(load(frame().convert_dtypes(), depth=2.2))
    check(load(pd.DataFrame(frame().to_numpy()), depth=2.2, columns=["cos_theta", "flux", "error"]))
    for columns in ({"flux": "rate"}, {"rate": "flux"}):
        check(load(frame().rename(columns={"flux": "rate"}), depth=2.2, columns=columns))
    check(load(frame().assign(cos_theta=pd.cut(COS, EDGES)), depth=2.2), binned=True)


def weighted(library, axis):
    histogram = library(axis, storage=boost_histogram.storage.Weight())
    histogram[...] = np.transpose([FLUX[::-1], np.square(ERROR[::-1])])
    return histogram


def test_histograms(check):
    check(load(weighted(hist.Hist, hist.axis.Variable(EDGES, name="cos_theta")), depth=2.2), binned=True)
    unnamed = weighted(boost_histogram.Histogram, boost_histogram.axis.Regular(8, 0.2, 1))
    check(load(unnamed, depth=2.2, angle_unit="cos"), binned=True)
    check(load(unnamed, depth=2.2, columns="cos_theta=x"), binned=True)
    with pytest.warns(FitkitWarning, match="taken for cos"):
        check(load(unnamed, depth=2.2), binned=True)


def write_graph(graph, out, header, name, flags):
    """Uproot cannot write graphs with errors. ROOT stores the TGraph, then each array after a marker byte."""
    body = []
    graph.bases[0]._serialize(body, True, name, flags)
    body += [b"\x01" + errors.astype(">f8").tobytes() for errors in graph.members.values()]
    out += [uproot.serialization.numbytes_version(sum(map(len, body)), 3), *body]


@pytest.fixture(scope="module")
def root_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("root") / "run.root"
    labels = {"xAxisLabel": "cos#theta_{z}", "yAxisLabel": "#Phi_{#mu} [m^{-2} s^{-1} sr^{-1}]"}
    points = pd.DataFrame({"x": COS, "y": np.multiply(FLUX, 1e4)})
    error = np.multiply(ERROR, 1e4)
    sides = {"y_errors_low": error, "y_errors_high": error}
    with uproot.recreate(path) as file, pytest.MonkeyPatch.context() as patch:
        for model in ("Model_TGraphErrors_v3", "Model_TGraphAsymmErrors_v3"):
            patch.setattr(getattr(uproot.models.TGraph, model), "_serialize", write_graph)
        file["plots/th1"] = weighted(hist.Hist, hist.axis.Variable(EDGES, label="cos(#theta)"))
        file["graph"] = uproot.as_TGraph(points, **labels)
        file["errors"] = uproot.as_TGraph(points.assign(x_errors=0.0, y_errors=error), **labels)
        file["widths"] = uproot.as_TGraph(points.assign(x_errors=0.05, y_errors=error), **labels)
        file["resolutions"] = uproot.as_TGraph(points.assign(x_errors=0.02, y_errors=error), **labels)
        file["asymmetric"] = uproot.as_TGraph(points.assign(x_errors_low=0.0, x_errors_high=0.0, **sides), **labels)
        file["lopsided"] = uproot.as_TGraph(
            points.assign(x_errors_low=0.0, x_errors_high=0.0, y_errors_low=error, y_errors_high=2 * error),
            **labels,
        )
        file["map"] = np.histogram2d([1.0], [1.0])
    return path


def test_root_objects(root_file, check):
    check(load(f"{root_file}:plots/th1", depth=2.2), binned=True)
    check(load(f"{root_file}:graph", depth=2.2, relative_error=0.05))
    check(load(f"{root_file}:errors", depth=2.2))
    check(load(f"{root_file}:asymmetric", depth=2.2))
    check(load(f"{root_file}:widths", depth=2.2), binned=True)
    with pytest.warns(FitkitWarning, match="x errors are ignored"):
        check(load(f"{root_file}:resolutions", depth=2.2))
    lopsided = load(f"{root_file}:lopsided", depth=2.2)
    close([lopsided.error_low, lopsided.error_high / 2], [ERROR, ERROR])


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("", "more than one.*'plots/th1'"),
        (":nope", "has no histogram or graph 'nope'"),
        (":map", "is a TH2D"),
    ],
)
def test_root_objects_must_be_chosen(root_file, part, message):
    with pytest.raises(InputError, match=message):
        load(f"{root_file}{part}", depth=2.2)


def test_a_flux_histogram_without_weights_has_no_errors(tmp_path):
    with uproot.recreate(tmp_path / "run.root") as file:
        file["h"] = np.array(FLUX[::-1]), np.array(EDGES)
    with pytest.raises(InputError, match="`relative_error"):
        load(tmp_path / "run.root", depth=2.2, angle_unit="cos")
    assert_is_sample(load(tmp_path / "run.root", depth=2.2, angle_unit="cos", relative_error=0.05), binned=True)


def test_empty_bins_are_dropped_from_fluxes_and_kept_in_counts():
    fluxes = weighted(hist.Hist, hist.axis.Variable(EDGES, name="cos_theta"))
    fluxes[0] = 0, 0
    with pytest.warns(FitkitWarning, match="dropped bin 1:"):
        close(load(fluxes, depth=2.2).value, FLUX[::-1][1:])
    counts = hist.Hist(hist.axis.Regular(3, 0.4, 1, name="cos_theta")).fill([0.9, 0.9, 0.7, 0.1])
    with pytest.warns(FitkitWarning, match="underflow"):
        dataset = load(counts, depth=2.2, exposure=3e7)
    assert (dataset.kind, dataset.value.tolist()) == ("counts", [0, 1, 2])
    with pytest.raises(InputError, match="`exposure"):
        load(counts, depth=2.2)


@pytest.mark.parametrize(
    ("histogram", "message"),
    [
        (hist.Hist.new.Reg(2, 0, 1).Reg(2, 0, 1).Double(), "2 axes"),
        (hist.Hist.new.StrCat(["a"]).Double(), "categories"),
        (hist.Hist.new.Reg(2, 0, 1).Mean(), "profile"),
        (hist.Hist.new.Reg(2, 0, 80).Double().fill([1, 50]), "`angle_unit"),
    ],
)
def test_other_histograms_are_refused(histogram, message):
    with pytest.raises(InputError, match=message):
        load(histogram, depth=2.2, relative_error=0.1)

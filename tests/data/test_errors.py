"""Error bars, labelled errors, covariances and responses."""

import numpy as np
import pandas as pd
import pytest
from data.samples import COS, ERROR, FLUX, HEADER, PLAIN, STAT, close, hepdata, table, times, variable

from fitkit.data.loading import load
from fitkit.errors import FitkitWarning, InputError

COVARIANCE = np.outer(ERROR, ERROR) * 0.5 ** abs(np.subtract.outer(range(8), range(8)))


def share(percent):
    return times(percent / 100, FLUX)


def assert_errors(dataset, low, high, **correlated):
    close([dataset.error_low, dataset.error_high], [share(low), share(high)])
    assert set(dataset.correlated_errors) == set(correlated)
    for label, percent in correlated.items():
        close(dataset.correlated_errors[label], np.divide(percent, 100))


def with_errors(titles, *percents):
    return table(f"cos,flux,{titles}", COS, FLUX, *map(share, percents))


def test_labelled_columns(read):
    assert_errors(read(with_errors("err_low,err_high", 3, 6)), 3, 6)
    text = with_errors("stat,err_uncorr,sys_eff,shared_light", 3, 4, -7, 2)
    assert_errors(read(text), 5, 5, **{"sys eff": -7, "shared light": 2})
    text = with_errors("stat,sys", 3, 4)
    assert_errors(read(text, correlated="none"), 5, 5)
    assert_errors(read(text, correlated="stat"), 4, 4, stat=3)
    two_sided = read(with_errors("error,sys_low,sys_high", 5, 30, 10))
    assert_errors(two_sided, 5, 5, sys=10)
    close(two_sided.correlated_errors_down["sys"], -0.3)


def test_a_total_is_not_counted_twice(read):
    for total in ("total error", "error", "stat+sys"):
        assert_errors(read(with_errors(f"stat,sys,{total}", 3, 4, 5)), 3, 3, sys=4)
    assert_errors(read(with_errors("stat,sys_a,sys_b,total sys", 1, 3, 4, 5)), 1, 1, **{"sys a": 3, "sys b": 4})
    with pytest.warns(FitkitWarning, match="more than its listed parts"):
        assert_errors(read(with_errors("stat,total error", 3, 5)), 5, 5)
    with pytest.raises(InputError, match="may or may not include"):
        read(with_errors("stat,error", 3, 5))


def test_a_systematic_total_stays_unless_its_parts_add_up(read):
    with pytest.warns(FitkitWarning, match="'sys total' is more than its listed parts, 'sys norm'"):
        assert_errors(read(with_errors("stat,sys_total,sys_norm", 5, 13, 5)), 5, 5, **{"sys total": 12, "sys norm": 5})
    with pytest.warns(FitkitWarning, match="'sys norm' is added to"):
        assert_errors(read(with_errors("stat,sys_total,sys_norm", 5, 3, 20)), 5, 5, **{"sys total": 3, "sys norm": 20})
    listed = [*STAT[0], {"symerror": "20%", "label": "sys,total"}, {"symerror": "3%", "label": "lumi"}]
    with pytest.warns(FitkitWarning, match="'lumi' is added to"):
        assert_errors(read(hepdata(variable([listed] * 8)), "t.yaml"), 5, 5, **{"sys,total": 20, "lumi": 3})


def test_a_systematic_total_among_other_errors(read):
    text = with_errors("stat,sys_a,sys_b,sys_total,shared_light", 1, 3, 4, 5, 9)
    assert_errors(read(text), 1, 1, **{"sys a": 3, "sys b": 4, "shared light": 9})
    assert_errors(read(with_errors("stat,sys_a,sys_b,sys_total", 12, 3, 4, 5), correlated="none"), 13, 13)
    assert_errors(read(with_errors("total error,stat,sys_total", 5, 3, 4)), 3, 3, **{"sys total": 4})


def test_the_error_of_a_passed_over_column_is_not_borrowed(read):
    text = table("cos,flux,flux_err,corrected", COS, FLUX, ERROR, FLUX)
    with pytest.raises(InputError, match="no errors"):
        read(text, columns="flux=corrected")


def test_a_relative_error_fills_only_the_gaps(read):
    dataset = read(table(HEADER, COS, FLUX, ["", *ERROR[1:]]), relative_error=0.1)
    close(dataset.error_low, [0.1 * FLUX[0], *ERROR[1:]])


def test_hepdata_errors(read):
    listed = [
        {"asymerror": {"plus": "4%", "minus": "-3%"}, "label": "stat"},
        {"symerror": "2%", "label": "sys"},
        {"asymerror": {"plus": "", "minus": "-3%"}, "label": "sys"},
        {"asymerror": {"plus": "-1%", "minus": "2%"}, "label": "sys,energy scale"},
        {"symerror": 0, "label": "nothing"},
    ]
    errors = [[*listed, {"symerror": "9%", "label": "first only"}], *[listed] * 7]
    text = hepdata(variable(errors))
    expected = {"sys": 2, "sys #2": 0, "sys,energy scale": -1, "first only": [9, *[0] * 7]}
    with pytest.warns(FitkitWarning, match="one shift of all points.*'first only'"):
        dataset = read(text, "t.yaml")
    assert_errors(dataset, 3, 4, **expected)
    close([dataset.correlated_errors_down[label][0] for label in ("sys #2", "sys,energy scale")], [-0.03, 0.02])
    assert "sys,energy scale" in read(text, "t.yaml", correlated="sys,energy scale").correlated_errors
    chosen = read(text, "t.yaml", correlated=["sys", "first only"])
    del expected["sys,energy scale"]
    assert_errors(chosen, np.hypot(3, 1), np.hypot(4, 2), **expected)


def test_hepdata_variables_and_missing_values(write):
    model = variable([[]] * 8, name="Simulation", values=share(110))
    data = variable([[], *STAT[1:]], values=["-", *FLUX[1:-1], "4e-10"])
    path = write(hepdata(model, data), "t.yaml")
    with pytest.warns(FitkitWarning, match=r"dropped line \d+"):
        close(load(path, depth=2.2).value, [*FLUX[1:-1], 4e-10])
    close(load(f"{path}:simulation", depth=2.2, columns="flux=Simulation", relative_error=0.1).value, share(110))
    path = write(hepdata(variable(STAT), variable(STAT, values=share(110))), "t.yaml")
    with pytest.raises(InputError, match=r"more than one dependent variable.*t\.yaml:1"):
        load(path, depth=2.2)
    close(load(f"{path}:2", depth=2.2).value, share(110))


def test_hepdata_csv_in_blocks_and_side_by_side(write):
    header = 'COS,FLUX,stat +,stat -,"sys,lumi +","sys,lumi -"'
    errors = [["5%"] * 8, ["-4%"] * 8, ["2%"] * 8, ["-2%"] * 8]
    blocks = [
        f"#: DEPTH [KMWE],{depth}\n" + table(header, COS, share(size), *errors)
        for depth, size in ((2, 130), (2.2, 100))
    ]
    side_by_side = "#: DEPTH [KMWE],2,2.2\n" + table(
        header.replace("FLUX", "FLUX,FLUX"), COS, share(130), FLUX, *errors
    )
    for text in ("\n".join(blocks), side_by_side):
        dataset = load(f"{write('#: name: Table 1, and more' + chr(10) + text)}:2")
        assert dataset.depth_kmwe == 2.2
        assert_errors(dataset, 4, 5, **{"sys,lumi": 2})


def test_a_covariance_from_any_source(read, write, tmp_path):
    np.savetxt(tmp_path / "cov.txt", COVARIANCE, header="covariance of the flux")
    np.save(tmp_path / "cov.npy", COVARIANCE)
    pd.DataFrame(COVARIANCE).to_csv(tmp_path / "cov.csv")
    pd.DataFrame(COVARIANCE).to_excel(tmp_path / "cov.xlsx")
    pd.DataFrame(COVARIANCE).to_csv(tmp_path / "cov.bare.csv", index=False)
    pd.DataFrame(COVARIANCE).to_excel(tmp_path / "cov.bare.xlsx", index=False)
    for source in (COVARIANCE, *tmp_path.glob("cov.*")):
        close(read(PLAIN, covariance=source).covariance, COVARIANCE)
    write('covariance = "cov.txt"', "run.toml")
    close(read(table("cos,flux", COS, FLUX)).covariance, COVARIANCE)


def test_a_covariance_follows_rows_and_units(read):
    text = table("cos,flux [m-2 s-1 sr-1]", COS, [1e4 * FLUX[0], "", *times(1e4, FLUX[2:])])
    with pytest.warns(FitkitWarning, match="dropped line 3"):
        dataset = read(text, covariance=1e8 * COVARIANCE, kind="vertical-equivalent")
    expected = COVARIANCE / np.outer(COS, COS)
    close(dataset.covariance, np.delete(np.delete(expected, 1, 0), 1, 1))


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (np.outer(ERROR, ERROR) * (2 - np.eye(8)), r"run\.csv.*not positive definite"),
        (np.triu(COVARIANCE), "not symmetric"),
        (COVARIANCE[1:, 1:], "8 x 8"),
        (np.eye(8), "correlations"),
        ([[1, 2], [3]], "array of numbers"),
        ("absent.txt", "no file absent.txt"),
    ],
)
def test_bad_covariances(read, covariance, message):
    with pytest.raises(InputError, match=message):
        read(PLAIN, covariance=covariance)


def test_a_response_keeps_its_orientation_and_follows_rows(read, write):
    text = "cos,counts,exposure,sys [%]\n0.9,700,1e10,5\n0.7,,1e10,5\n0.2,0,1e10,5\n"
    with pytest.warns(FitkitWarning, match="dropped"):
        dataset = read(text, response=write("0.8 0.1 0.05\n0.2 0.7 0.15\n0 0.2 0.8\n", "r.txt"))
    assert dataset.response.tolist() == [[0.8, 0.05], [0, 0.8]]
    close(dataset.correlated_errors["sys"], 0.05)

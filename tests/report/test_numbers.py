import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitkit.report import numbers
from fitkit.report.numbers import latex_unit


@pytest.mark.parametrize(
    ("value", "low", "high", "text", "latex"),
    [
        (0.1634, 0.0321, 0.0403, "0.163 +0.040 -0.032", "0.163^{+0.040}_{-0.032}"),
        (823, 151, 179, "820 +180 -150", "820^{+180}_{-150}"),
        (2.5, 0.0996, 0.0996, "2.50 +- 0.10", "2.50^{+0.10}_{-0.10}"),
        (-0.0001, 0.12, 0.12, "0.00 +- 0.12", "0.00^{+0.12}_{-0.12}"),
        (1.0, 0.05, 0.12, "1.000 +0.120 -0.050", "1.000^{+0.120}_{-0.050}"),
        (0.0, 2e-9, 3e-9, "(0.0 +3.0 -2.0)e-9", r"(0.0^{+3.0}_{-2.0})\times10^{-9}"),
        (8.17e-10, 1.13e-10, 1.32e-10, "(8.2 +1.3 -1.1)e-10", r"(8.2^{+1.3}_{-1.1})\times10^{-10}"),
        (3.456e7, 2e5, 4e5, "(3.456 +0.040 -0.020)e7", r"(3.456^{+0.040}_{-0.020})\times10^{7}"),
    ],
)
def test_values_with_errors(value, low, high, text, latex):
    assert numbers.with_errors(value, low, high) == text
    assert numbers.latex_with_errors(value, low, high) == latex


@given(st.floats(-20, 12), st.floats(-5, 0.5), st.floats(0.3, 3), st.sampled_from([-1, 1]))
def test_what_is_printed_reads_back_within_a_tenth_of_the_error(power, relative, asymmetry, sign):
    value, low = sign * 10**power, 10 ** (power + relative)
    high = low * asymmetry
    pattern = r"\(?(\S+) (?:\+- ([\d.]+)|\+([\d.]+) -([\d.]+))(?:\)e(-?\d+))?"
    centre, both, up, down, exponent = re.fullmatch(pattern, numbers.with_errors(value, low, high)).groups()
    read = [float(text) * 10.0 ** int(exponent or 0) for text in (centre, down or both, up or both)]
    assert read == pytest.approx([value, low, high], rel=0, abs=0.051 * (low + high) / 2)
    assert float(numbers.rounded(value, low)) == pytest.approx(value, rel=0, abs=0.051 * low)


def test_other_numbers():
    assert [numbers.percent(0.026), numbers.percent(-0.123, sign=True)] == ["2.6%", "-12%"]
    assert [numbers.signed(-0.00612), numbers.signed(0.00612, 0.025)] == ["-0.0061", "+0.006"]
    assert [numbers.energy(601.26), numbers.energy(123456.0)] == ["601.3 GeV", "123500 GeV"]
    assert numbers.rounded(3.21e-10, 2e-9) == "3.2e-10"
    assert numbers.energy_range(412, 18400) == "0.41-18 TeV"
    assert latex_unit("cm-2 GeV^(gamma-1) km w.e.") == r"cm$^{-2}$ GeV$^{\gamma-1}$ km w.e."

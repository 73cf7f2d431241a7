"""A diagnostic, or an error that fits leave out, is declared in one place, and all else follows."""

import json

import pytest
from support import SHAPE, TESTS, assert_close, ignore_caveats, plan

import fitkit
from fitkit.fitting.results import left_out, record, saved
from fitkit.fitting.results.document import saved as declare


def reopened(document, folder):
    (folder / "fit.json").write_text(json.dumps(document))
    return fitkit.FitResult.load(folder / "fit.json")


@pytest.fixture
def version_3(monkeypatch):
    """A later format, with one more diagnostic. The list has a record for each time that it is computed."""
    computed = []

    @declare(since=3, older=[])
    def point_counts(self) -> list[int]:
        """The number of points of each dataset."""
        computed.append(self.record)
        return [len(data) for data in self.record.datasets]

    monkeypatch.setattr(record.Diagnostics, "point_counts", point_counts, raising=False)
    for module in (record, saved):
        monkeypatch.setattr(module, "FORMAT_VERSION", 3)
    return computed


def test_a_new_diagnostic_is_public_saved_and_checked(version_3, tmp_path):
    result = fitkit.fit(plan(model="transport"), model="transport", fix=SHAPE)
    assert version_3 == []
    result.point_counts.clear()
    assert result.point_counts == [10]
    assert fitkit.FitResult.point_counts.__doc__ == "The number of points of each dataset."

    document = result.to_dict()
    assert reopened({**document, "point_counts": [7]}, tmp_path).point_counts == [7]
    assert reopened(document, tmp_path).point_counts == [10]
    assert version_3 == [result.record]
    with pytest.raises(fitkit.InputError, match=r"point_counts\[0\] is not of type int"):
        reopened({**document, "point_counts": ["ten"]}, tmp_path)
    del document["point_counts"]
    with pytest.raises(fitkit.InputError, match="point_counts is not there"):
        reopened(document, tmp_path)


@pytest.mark.parametrize("name", ["fit-analytic-v1.json", "fit-analytic-v2.json"])
@ignore_caveats
def test_older_files_show_what_a_new_diagnostic_says_they_do(version_3, name):
    assert fitkit.FitResult.load(TESTS / "stored" / name).point_counts == []
    assert version_3 == []


def test_a_result_cannot_be_changed():
    result = fitkit.fit("amanda")
    for name in ("chi2", "tension", "scale_factor"):
        with pytest.raises(AttributeError):
            setattr(result, name, 1.0)


def test_a_new_source_of_error_is_measured_shown_and_saved(monkeypatch, tmp_path):
    def with_the_other_cosine(refits):
        return refits.between(refits.exact_x, [refits.varied(model=fitkit.Transport(cosine="geometric"))])

    source = left_out.Source(lambda problem: True, with_the_other_cosine, "the cosine's bias", "the cosine", "geometry")
    monkeypatch.setitem(left_out.SOURCES, "cosine", source)
    result = fitkit.fit(plan(model="transport"), model="transport", fix=SHAPE)
    shift = result.refit(model=fitkit.Transport(cosine="geometric")).values["gamma"] - result.values["gamma"]

    again = reopened(result.to_dict(), tmp_path)
    assert [error.source for error in again.errors_left_out] == ["energy losses", "shape", "curvature", "cosine"]
    assert_close(again.errors_left_out[-1].sizes["gamma"], shift, 0.01)
    assert "that of the cosine" in again.notes[-1]
    assert "the cosine's bias (geometry moves it by" in again.summary()
    assert again.record.conditions == again.notes[:-4]

    monkeypatch.delitem(left_out.SOURCES, "cosine")
    with pytest.raises(fitkit.InputError, match=r"damaged .*errors_left_out"):
        fitkit.FitResult.load(tmp_path / "fit.json")


@ignore_caveats
def test_a_saved_fit_does_not_depend_on_the_wording_of_its_messages(tmp_path):
    document = json.loads((TESTS / "stored" / "fit-analytic-v2.json").read_text())
    before = reopened(document, tmp_path).record
    document["notes"] = [note.upper() for note in document["notes"]]
    for warning in document["warning_details"]:
        warning["text"] = warning["text"].upper()
    after = reopened(document, tmp_path).record
    assert after.conditions == [note.upper() for note in before.conditions]
    assert len(after.conditions) == 2
    assert [warning.topic for warning in after.warnings] == [item["topic"] for item in document["warning_details"]]


@ignore_caveats
def test_version_1_keeps_its_word_on_a_bias_of_unknown_size(tmp_path):
    document = json.loads((TESTS / "stored" / "fit-analytic-v1.json").read_text())
    document["shifts_with_transport"] = None
    document["notes"][-1] = "The errors leave out that of the formula itself; `fitkit crosscheck` measures it."
    assert "leaves out the formula's bias (size unknown)" in reopened(document, tmp_path).summary()

"""What the first screen leaves out: each dataset's share, the nuisances, the provenance."""

from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.results.findings import Nuisance
from fitkit.fitting.results.left_out import SOURCES
from fitkit.fitting.results.messages import grouped
from fitkit.fitting.results.record import FitRecord
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.report import numbers
from fitkit.report.blocks import Block, Lines, Table
from fitkit.report.summary_blocks import own_parameter_table
from fitkit.text import counted


def detail_blocks(record: FitRecord) -> list[Block]:
    return [
        _agreement(record),
        _datasets(record),
        _errors_left_out(record),
        _nuisances(record),
        _bends(record),
        _priors(record),
        _combinations(record),
        _other_minima(record),
    ]


def provenance_blocks(record: FitRecord) -> list[Block]:
    """Return how the datasets were read, what is assumed about them, and whose they are."""
    fits = record.dataset_fits
    read = [f"{fitted.name}: {'; '.join(fitted.data.understood)}" for fitted in fits if fitted.data.understood]
    warned = {warning.text for warning in record.warnings}
    assumed = grouped((fitted.name, line) for fitted in fits for line in fitted.data.assumptions)
    credits = grouped((fitted.name, fitted.data.credit) for fitted in fits if fitted.data.credit)
    return [
        Lines("Read as", read),
        Lines("Assumptions", [line for line in assumed if line not in warned]),
        Lines("Credits", credits),
    ]


def _agreement(record: FitRecord) -> Table:
    """Each set's own values. If the sets disagree, the first screen has them."""
    if record.tension is None or record.sets_disagree:
        return Table("", (), ())
    return own_parameter_table(record, f"The datasets differ by {record.tension.sigma:.1f} sigma. Fitted alone:")


def _datasets(record: FitRecord) -> Table:
    rows = [
        [
            fitted.name,
            "at the surface" if fitted.data.at_sea_level else fitted.data.medium.name,
            f"{fitted.points_used} of {len(fitted.data)}",
            f"{fitted.chi2:.1f}",
            numbers.energy_range(*fitted.energy_range_gev),
        ]
        for fitted in record.dataset_fits
    ]
    after = ["The last column gives the energies that a set's muons had at sea level."]
    tension = record.tension
    if tension:
        after.append(
            f"If each set has its own normalisation and slope, chi2 falls by {tension.delta_chi2:.1f} for "
            f"{tension.ndof} more parameters."
        )
    if record.sets_disagree and record.tilt_trial is not None:
        after.append("A `tilt_error` lets a set's efficiency change by that much for each doubling of the slant depth.")
    return Table("Datasets", ("dataset", "medium", "points", "chi2", "sea-level energies"), rows, after=after)


def _errors_left_out(record: FitRecord) -> Table:
    sources = [source for source in record.errors_left_out if source.sizes]
    names = list(dict.fromkeys(name for source in sources for name in source.sizes))
    rows = []
    for source in sources:
        sizes = [numbers.signed(source.sizes[name]) if name in source.sizes else "" for name in names]
        sizes.append("" if source.flux is None else numbers.percent(source.flux, sign=True))
        words = SOURCES[source.source]
        if words.remedy:
            rows.append([f"shift with exact {words.remedy}", *sizes])
        else:
            rows.append([f"error of {words.noun}", *(size and f"+-{size[1:]}" for size in sizes)])
    key = "The fit's errors do not include these. A shift is how far a result moves in a fit with the better physics."
    return Table("What the errors leave out", ("left out", *names, "flux to quote"), rows, after=[key])


def _nuisances(record: FitRecord) -> Table:
    names = list(dict.fromkeys(name for item in record.nuisances.values() for name in item.impacts))
    rows = [
        [
            name,
            _nuisance_value(item),
            "" if item.fixed else numbers.rounded(item.prior_error, item.prior_error),
            f"{record.pulls[name].pull:+z.2f}" if name in record.pulls else "",
            *(
                numbers.signed(item.impacts[moved], record.parameters[moved].error) if moved in item.impacts else ""
                for moved in names
            ),
        ]
        for name, item in record.nuisances.items()
        if name not in MODE_NAMES
    ]
    header = ("nuisance", "fitted", "prior error", "pull", *(f"impact on {name}" for name in names))
    key = (
        "A nuisance is a systematic effect that is fitted within its prior error. Its pull is how far it has moved, in "
        "units of that error. Its impact is how far a result moves when the nuisance rises by its fitted error."
    )
    return Table("Nuisances", header, rows, after=[key])


def _bends(record: FitRecord) -> Lines:
    """The modes of the shape mean little one by one, so they share a line."""
    pulls = {name: item.pull for name, item in record.pulls.items() if name in MODE_NAMES}
    if not pulls:
        return Lines("", [])
    largest = max(pulls, key=lambda name: abs(pulls[name]))
    line = (
        f"The spectrum may depart from its formula by {counted(len(pulls), 'smooth bend')}, which are nuisances too. "
        f"The largest pull is {pulls[largest]:+z.2f}, of {largest}."
    )
    return Lines("", [line], heading="The shape of the spectrum")


def _nuisance_value(item: Nuisance) -> str:
    if item.fixed:
        return f"{numbers.rounded(item.value, 0.0)} {item.unit}".strip() + ", fixed"
    return f"{numbers.with_errors(item.value, item.error, item.error)} {item.unit}".strip()


def _priors(record: FitRecord) -> Table:
    """Files from before nuisances had physical values list those here too, each with its factor."""
    parameters = {item.name: item for item in record.problem.parameters}
    rows = [
        [
            name,
            *_prior_cells(parameters.get(name)),
            f"{item.pull:+z.2f}",
            f"{item.error:.2f}",
            "" if item.factor is None else f"{item.factor:.3f}",
        ]
        for name, item in record.pulls.items()
        if name not in record.nuisances
    ]
    header = ["prior on", "centre", "width", "pull", "error / width", "factor"]
    columns = len(header) if any(row[-1] for row in rows) else -1
    key = "A prior is what was known before the fit. Where error / width is near 1, the data add little to it."
    return Table("Priors", header[:columns], [row[:columns] for row in rows], after=[key])


def _prior_cells(parameter: Parameter | None) -> list[str]:
    if parameter is None or parameter.prior is None:
        return ["", ""]
    width = numbers.rounded(parameter.prior.width)
    centre = numbers.rounded(parameter.physical(parameter.prior.centre), 0.0)
    return [centre, f"{width} in the logarithm" if parameter.is_log else width]


def _combinations(record: FitRecord) -> Lines:
    """Only their number means much to a reader. The result and its JSON file have the combinations themselves."""
    found = record.combinations
    if not found or len(found) == len(found[0].coefficients):
        return Lines("", [])
    line = (
        f"Without priors, the data would fix only {counted(len(found), 'combination')} of the "
        f"{len(found[0].coefficients)} free parameters."
    )
    return Lines("", [line], heading="What the data fix without priors")


def _other_minima(record: FitRecord) -> Table:
    others = record.other_minima
    rows = [[f"{item.chi2:.1f}", *map(numbers.rounded, item.values.values())] for item in others]
    return Table("Other minima", ("chi2 of other minima", *(others[0].values if others else ())), rows)

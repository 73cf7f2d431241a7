"""The main job: fit the sea-level spectrum to one or more datasets."""

from __future__ import annotations

from typing import Unpack

from fitkit.api.result import FitResult, run
from fitkit.fitting.problem.datasets import Data, as_datasets
from fitkit.fitting.problem.keywords import FitKeywords, shows_keywords
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.studies.analysis import opened


@shows_keywords()
def fit(data: Data, **keywords: Unpack[FitKeywords]) -> FitResult:
    """Fit the sea-level spectrum: A0, B0, E_pi, E_K and gamma, or the parameters of your own spectrum.

    Parameters
    ----------
    data
        A dataset, or a list of datasets that share the parameters. A name or path is passed to `load`. An
        analysis file, NAME.toml, stands for the data and the keywords. A keyword that you pass beside it wins.
    model
        `"analytic"`, `"table"`, `"transport"`, or one of those models with options. If you name none, a keyword
        that only one model takes chooses that model.
    full
        Leave nothing out: use `transport`, the air, the Earth's curvature, and the standard `loss_error` and
        `shape_error`. Any of these that you give yourself wins, as does a `surface` that you gave to `load`.
    shape_error
        Float smooth bends of the spectrum. It is how far the slope may wander in a decade of energy, or
        `"standard"` for 0.2. At depth it needs the transport model, which it chooses, or the table model.
    quote_energy
        Where to give the flux to quote, in GeV or as in `"3TeV"`. By default fitkit takes a round energy.
    spectrum
        A row of Table I or a Spectrum, which gives the start values and those of fixed parameters. A table or a
        function `f(energy_gev, cos_theta)` is fitted in `scale` and `tilt`. A function with more arguments is
        fitted in those, starting from their defaults.
    spectrum_file
        The path of your own table of `energy`, `cos_theta` and `flux`, in place of `spectrum`.
    values
        Changes to those values, by name. Energies are in GeV.
    fix
        The names of the parameters to hold, or a mapping from their names to their values. A nuisance, such as
        `"norm[baikal]"`, is held at a value in units of its error, by default 0.
    free
        Which of `R_c`, `E_knee` and `delta_gamma` to float too. They need the table or transport model. It also
        takes `neutrino_floor`, and `depth` or `norm` to measure that of each set. To leave one set out, add
        `fix="depth[SET]"`.
    priors
        True for the log-normal priors on B0, E_pi and E_K, which are centred on `kbs` whatever the start values.
        False for none. A mapping changes some and keeps the rest: it takes a name to `(centre, width)` or to None,
        or a tuple of names to `(centres, covariance)`. For A0, B0 and the energies, widths and covariances are
        those of the logarithm. An earlier result gives a correlated prior on all that it fitted.
    prior_from
        An earlier fit of other data, as a correlated prior: a result, the path of a saved one, or `"world"`.
    no_priors
        True drops the default priors on B0, E_pi and E_K, and keeps those of `priors` and `prior_from`.
    systematics
        False turns every nuisance off, with the errors of a background and of a simulation.
    profile
        False asks for one start and parabolic errors, which is several times faster. It is overruled where a
        parameter may run away, as B0 does without its prior, since the answer could then be wrong.
    air
        True applies the muons' decay and energy loss in the air to the spectrum.
    altitude
        That of the surface above every dataset, in metres or as in `"450m"`. It needs `air`.
    cosine
        `"modified"` for cos(theta**), which is the default without `air`, or `"geometric"` for cos(theta*).
    correction
        The analytic model's C_f: `"paper"`, `"regenerated"`, a Correction or the path of one.
    table
        The table model's SurvivalTable, or the path of one.
    loss_scale
        Factors on the transport model's energy losses, as in `{"pair": 1.02}`. Other processes keep theirs.
    cross_sections
        `"mum"` (the default) or `"proposal"`, for the transport model.
    loss_error
        `"standard"`, or fractional errors by process, to float the transport model's energy losses.
    confidence_level
        That of the one-sided upper limits on R_c and delta_gamma. Intervals and errors stay at 68.3%.

    Returns
    -------
    FitResult
        Its warnings are in `warnings`, and in every way of showing it.

    Examples
    --------
    >>> result = fitkit.fit("amanda", fix=["B0", "E_pi", "E_K"])
    >>> gamma = result.parameters["gamma"]
    >>> print(f"{gamma.value:.2f} +- {gamma.error:.2f}, {gamma.status}")
    2.54 +- 0.04, measured
    """
    data, keywords = opened(data, keywords)
    options = FitOptions.parse(**keywords)
    return run(Problem(as_datasets(data), options))

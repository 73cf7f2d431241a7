"""A fit written out as a user would write it, with `fitkit.flux` for the model and SciPy for all the rest.

It shares no code with fitkit's fit. Its coordinates are ln A0, ln B0, gamma, R_c and the nuisances in sigma.
"""

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq, least_squares
from support import KBS, quiet

import fitkit

B0_PRIOR = (0.037, 0.4)
START = {"A0": np.log(KBS.A0), "B0": np.log(KBS.B0), "gamma": KBS.gamma, "R_c": 0.0}
STEP = {"gamma": 0.1, "R_c": 1e-3}


def measurement(name, depth, truth, error, seed, model="analytic", points=6, **attributes):
    """Fluxes at a few angles, scattered around a true spectrum."""
    cos = np.linspace(0.25, 1, points)
    with quiet():
        flux = fitkit.flux(cos, depth=depth, spectrum=truth, model=model)
    scatter = 0 if seed is None else np.random.default_rng(seed).standard_normal(points)
    return fitkit.Dataset(
        name=name,
        value=flux * (1 + error * scatter),
        error_low=error * flux,
        error_high=error * flux,
        cos_theta=cos,
        slant_depth_kmwe=depth / cos,
        energy_gev=10.0,
        **attributes,
    )


def tabulated_flux(data, model, parameters):
    """The flux as a function of the coordinates and the depth scale, interpolated so that a hand fit is quick.

    It is linear in A0, A0 B0 and A0 R_c, and the logarithm of each part is nearly straight in gamma and the depth.
    """
    gammas, log_scales = np.linspace(2.5, 3.1, 5), np.linspace(-0.04, 0.04, 5)
    depths = np.outer(np.exp(log_scales), data.slant_depth_kmwe)

    def table(**values):
        spectra = [KBS.replace(A0=1.0, gamma=gamma, **values) for gamma in gammas]
        with quiet():
            return np.array([fitkit.flux(data.cos_theta, slant_depth=depths, spectrum=s, model=model) for s in spectra])

    nominal = table()
    parts = [nominal, *((table(**{name: getattr(KBS, name) + 1e-3}) - nominal) / 1e-3 for name in parameters)]
    in_gamma, in_scale = (BarycentricInterpolator(nodes, np.eye(5)) for nodes in (gammas, log_scales))
    logs = np.log(parts)

    def flux(at, log_scale):
        changes = {"B0": np.exp(at["B0"]) - KBS.B0, "R_c": at["R_c"]}
        each = np.exp(np.einsum("g,s,kgsp->kp", in_gamma(at["gamma"]), in_scale(log_scale), logs))
        return np.exp(at["A0"]) * np.array([1, *(changes[name] for name in parameters)]) @ each

    return flux


def log_vertical_flux(at, energy):
    """The paper's Eq. 3.1 at the vertical."""
    mesons = 1 / (1 + energy / KBS.E_pi) + np.exp(at["B0"]) / (1 + energy / KBS.E_K)
    return at["A0"] - at["gamma"] * np.log(energy) + np.log(mesons + at["R_c"])


class HandFit:
    """`apart` names the datasets that get an offset in ln A0 and in gamma."""

    def __init__(self, datasets, free=("A0", "B0", "gamma"), model="analytic", apart=(), start=None):
        self.datasets, self.nuisances = datasets, []
        linear = [name for name in ("B0", "R_c") if name in free]
        self.fluxes = {data.name: tabulated_flux(data, model, linear) for data in datasets}
        for data in datasets:
            labels = [label for label in ("norm", "depth") if getattr(data, f"{label}_error")]
            self.nuisances += [f"{label}[{data.name}]" for label in (*labels, *data.correlated_errors)]
        own = [f"{name} of {dataset}" for dataset in apart for name in ("A0", "gamma")]
        self.names = [*free, *self.nuisances, *own]
        self.best = {**START, **dict.fromkeys([*self.nuisances, *own], 0.0), **(start or {})}
        self.best, self.chi2 = self.minimise()

    def expected(self, data, at):
        own = {name: at[name] + at.get(f"{name} of {data.name}", 0) for name in ("A0", "gamma")}
        log_scale = data.depth_error * at.get(f"depth[{data.name}]", 0)
        log_factor = data.norm_error * at.get(f"norm[{data.name}]", 0)
        for label, fractions in data.correlated_errors.items():
            log_factor = log_factor + fractions * at[f"{label}[{data.name}]"]
        return self.fluxes[data.name]({**at, **own}, log_scale) * np.exp(log_factor)

    def pulls(self, data, at):
        return (data.value - self.expected(data, at)) / data.error_low

    def residuals(self, at):
        """Those of the points, then of the nuisances, and last of the prior on B0."""
        prior = (at["B0"] - np.log(B0_PRIOR[0])) / B0_PRIOR[1]
        return np.hstack([*(self.pulls(data, at) for data in self.datasets), [at[n] for n in self.nuisances], prior])

    def minimise(self, **held):
        names = [name for name in self.names if name not in held]

        def place(x):
            return {**self.best, **held, **dict(zip(names, x, strict=True))}

        found = least_squares(
            lambda x: self.residuals(place(x)),
            [self.best[name] for name in names],
            x_scale=[STEP.get(name, 1) for name in names],
            bounds=([0 if name == "R_c" else -np.inf for name in names], np.inf),
            method="dogbox" if "R_c" in names else "lm",
            ftol=1e-7,
        )
        return place(found.x), 2 * found.cost

    def edge(self, name, rise, reach):
        """Where the profile of chi2 has risen this much, between the best value and `reach` from it."""

        def excess(value):
            return np.sqrt(max(self.minimise(**{name: value})[1] - self.chi2, 0)) - np.sqrt(rise)

        return brentq(excess, self.best[name], self.best[name] + reach, xtol=1e-4 * abs(reach))

    def derivative(self, function, at=None, size=1e-5):
        at = at or self.best
        steps = {name: size * STEP.get(name, 1) for name in self.names}
        return np.array(
            [
                (function({**at, name: at[name] + step}) - function({**at, name: at[name] - step})) / (2 * step)
                for name, step in steps.items()
            ]
        )

    def covariance(self):
        """Twice the inverse of the Hessian of chi2, in the order of `names`."""

        def gradient(at):
            return 2 * self.derivative(self.residuals, at) @ self.residuals(at)

        return 2 * np.linalg.inv(self.derivative(gradient, size=1e-3))

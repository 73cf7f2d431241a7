"""The covariance of the coordinates, from the curvature of chi2 at a minimum."""

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.problem.problem import Problem

AT_LIMIT_STEPS = 1e-3
_FLAT = 1e-4  # a curvature below this is an error of over 100 steps


def at_limit(problem: Problem, x: Array) -> list[Parameter]:
    """Return the free parameters that ended at a limit."""
    near = np.minimum(x - problem.low, problem.high - x) < AT_LIMIT_STEPS * problem.steps
    return [problem.parameters[index] for index in problem.free if near[index]]


def inverse_curvature(problem: Problem, x: Array) -> tuple[Array, bool]:
    """Return the covariance of the coordinates, and whether it is the Hessian's. If not, it is forced.

    HESSE's own differences of chi2 are off by up to 6% in so narrow a valley, so the Hessian comes from the gradient.
    """
    free, covariance = np.ix_(problem.free, problem.free), np.zeros((len(x), len(x)))
    scale = np.outer(problem.steps, problem.steps)[free]
    curvatures, axes = np.linalg.eigh(problem.chi2_hessian(x)[free] * scale / 2)
    if at_limit(problem, x) or (curvatures < max(_FLAT, 1e-14 * curvatures.max(initial=0))).any():
        return fisher_covariance(problem, problem.linearise(x)[1]), False
    covariance[free] = axes / curvatures @ axes.T * scale
    return covariance, True


def fisher_covariance(problem: Problem, jacobian: Array) -> Array:
    """Return the inverse of J J^T over the free coordinates. A flat direction gets a huge variance."""
    root = fisher_root(problem, jacobian)
    return root.T @ root


def fisher_root(problem: Problem, jacobian: Array) -> Array:
    """Return the principal axes of that covariance as rows, each one error long. They keep digits that it loses."""
    free, steps = problem.free, problem.steps[problem.free]
    root = np.zeros((len(free), len(problem.parameters)))
    if free.size:
        # The faint rows give flat directions a finite width, and leave the others as they are.
        rows = np.vstack([(jacobian[free] * steps[:, None]).T, 1e-9 * np.eye(len(free))])
        _, strengths, directions = np.linalg.svd(rows, full_matrices=False)
        root[:, free] = directions * steps / np.maximum(strengths, 1e-12)[:, None]
    return root

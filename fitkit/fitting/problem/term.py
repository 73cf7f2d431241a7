"""One dataset in a fit: which of its points count, how their signal is made, and their likelihood."""

from collections.abc import Sequence

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.fitting.problem.likelihood import likelihood_of
from fitkit.fitting.problem.modifiers.chain import Chain
from fitkit.fitting.problem.modifiers.modifier import Modifier, SetInFit


class Term:
    """One dataset in a problem.

    Attributes
    ----------
    used, rows
        Which points of the dataset are fitted, and the places of their residuals in the problem.
    chosen
        The points that the user kept, whether or not the model reaches them.
    unmasked
        Which of the projection's points are fitted, or None if all are.
    simulation_error
        The relative error of each used point's signal from a simulation, or None if the fit has none.
    modifiers, chain
        The dataset's own nuisances, and the chain of those and of the whole fit's.
    own_indices
        For each coordinate of the spectrum that this dataset has to itself, the place of its own.
    """

    def __init__(
        self, member: SetInFit, mask: Mask | None, first_row: int, modifiers: Sequence[Modifier], chain: Chain
    ) -> None:
        dataset, projection = member.dataset, member.projection
        self.name, self.dataset, self.projection = member.name, dataset, projection
        self.modifiers, self.chain = modifiers, chain
        self.own_indices: dict[int, int] = {}

        self.used = projection.used
        self.chosen = np.ones(len(member.dataset), dtype=bool) if mask is None else mask
        self.unmasked: Mask | None = None
        simulation_error = projection.simulation_error if member.options.systematics else None
        if mask is not None and not mask[projection.used].all():
            self.used = projection.used & mask
            self.unmasked = mask[projection.used]
            if simulation_error is not None:
                simulation_error = simulation_error[self.unmasked]

        self.simulation_error: Array | None = simulation_error
        self.likelihood = likelihood_of(dataset, self.used, member.options.systematics, simulation_error)
        self.rows = slice(first_row, first_row + len(self.likelihood.value))
        self.background = 0.0 if dataset.background is None else dataset.background[self.used]

"""What sets have in common when they are fitted together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from fitkit.checks import Array
from fitkit.data.dataset import Dataset


def for_joint_fit(datasets: Sequence[Dataset]) -> list[Dataset]:
    """Return the sets with the errors shared that several variables of one HEPData table give the same label."""
    owners: dict[tuple[str, str], list[Dataset]] = defaultdict(list)
    for dataset in datasets:
        for label in dataset.correlated_errors:
            if dataset.origin and not label.startswith("shared"):
                owners[dataset.origin, label].append(dataset)
    shared = {key: f"shared {key[1]} of {sets[0].name}" for key, sets in owners.items() if len(sets) > 1}

    def relabelled(dataset: Dataset, errors: Mapping[str, Array]) -> dict[str, Array]:
        return {shared.get((dataset.origin, label), label): shifts for label, shifts in errors.items()}

    return [
        dataset.replace(
            correlated_errors=relabelled(dataset, dataset.correlated_errors),
            correlated_errors_down=relabelled(dataset, dataset.correlated_errors_down),
        )
        if any(origin == dataset.origin for origin, _ in shared)
        else dataset
        for dataset in datasets
    ]

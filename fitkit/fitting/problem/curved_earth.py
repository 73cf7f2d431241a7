"""The Earth's curvature, for datasets whose slant depths rest on a flat surface."""

from fitkit.data.dataset import Dataset
from fitkit.data.layout import SLANT_DEPTH_NOTE
from fitkit.physics.geometry import slant_depth


def could_be_curved(dataset: Dataset) -> bool:
    """Whether some slant depth of a dataset was computed for a flat surface."""
    if dataset.surface == "curved" or dataset.at_sea_level or dataset.overburden is not None:
        return False
    inclined = dataset.traits.all_angles or dataset.effective_area is not None or (dataset.cos_theta < 1).any()
    # A source of vertical-equivalent data had to assume a surface too. Other given slant depths are as measured.
    converted = dataset.surface == "given" and dataset.traits.times_cosine
    return bool(inclined and (dataset.surface == "flat" or converted))


def curved(dataset: Dataset) -> Dataset:
    """Return a dataset at the same vertical depths under a curved surface, if it could be curved."""
    if not could_be_curved(dataset):
        return dataset
    slant = slant_depth(dataset.vertical_depth_kmwe, dataset.cos_theta, "curved", dataset.medium.density_g_cm3)
    flat_note = SLANT_DEPTH_NOTE.format(surface="flat")
    curved_note = SLANT_DEPTH_NOTE.format(surface="curved")
    understood = [line.replace(flat_note, curved_note) for line in dataset.understood]
    return dataset.replace(slant_depth_kmwe=slant, surface="curved", understood=understood)


def curved_unless_stated(datasets: list[Dataset]) -> list[Dataset]:
    """Return the datasets as `full` takes them: a `surface` that the user chose stays."""
    return [dataset if dataset.surface_is_stated else curved(dataset) for dataset in datasets]

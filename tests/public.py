"""Which members of the public classes are promised to users. The rest are the fit's side of those classes."""

import dataclasses

_MODEL = {"default_medium", "depth_limits", "depth_margin", "medium_used", "nuisance_errors", "prepare"}
_MODEL |= {"threshold_limits", "to_dict", "from_dict", "as_transport", "is_formula"}
_FAMILY = {"density", "description", "energy_range_gev", "family", "from_dict", "from_source", "gradient", "to_dict"}
_FAMILY |= {"interchangeable", "is_smooth", "is_stand_in", "leaves_out_air", "normalisation", "other_starts", "slope"}
_FAMILY |= {"parameter", "parameters", "parameters_in_use", "require_valid", "temperature_parameters", "warnings"}
_FAMILY |= {"named", "unbent", "with_values"}
INTERNAL = {
    "Analytic": _MODEL,
    "Table": _MODEL,
    "Transport": _MODEL,
    "Spectrum": _FAMILY,
    "Correction": {"depth_coefficients", "max_depth_kmwe", "max_threshold_gev"},
    "Dataset": {
        "counts_bundles",
        "deeper",
        "error_signals",
        "has_own_depths",
        "has_threshold",
        "kind_assumed",
        "labelled_errors",
        "origin",
        "source_files",
        "surface_is_stated",
        "traits",
    },
    "LinearLosses": {"energy_with_range", "loss_and_slope", "range_kmwe"},
    "Medium": {"atoms_mol_g", "density_effect_offset"},
    "SurvivalTable": {"energy_loss"},
}


def public_members(cls):
    """The names of a class's fields, properties and methods, with those that it inherits within fitkit."""
    fields = {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    members = {name for base in cls.__mro__ if base.__module__.startswith("fitkit") for name in vars(base)}
    return sorted(name for name in (members | fields) - INTERNAL.get(cls.__name__, set()) if not name.startswith("_"))

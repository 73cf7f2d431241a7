"""Rocks as geologists give them: by a mean Z, or by oxides."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close

from fitkit import InputError, Medium
from fitkit.physics.elements import atoms_in, get_element
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import mean_loss


def rock(**composition):
    return Medium.from_composition("rock", 2.7, **composition)


@pytest.mark.parametrize("cross_sections", ["mum", "proposal"])
@pytest.mark.parametrize("z", [8, 9, 11, 11.5, 13, 17, 25])
def test_the_losses_are_continuous_in_the_mean_z(z, cross_sections):
    below, at, above = (rock(atoms={(near, 2 * near): 1}) for near in (z - 1e-4, z, z + 1e-4))
    for process in PROCESSES:
        expected = mean_loss(process, at, [30, 1e4], cross_sections)
        for medium in (below, above):
            assert_close(mean_loss(process, medium, [30, 1e4], cross_sections), expected, 1e-4)


def test_oxides_give_their_elements():
    """The factors from an oxide to its metal are those of geochemical tables."""
    medium = rock(mass_fractions={"SiO₂": 60, "Al2O3": 20, "Fe2O3T": 10, "BaO": 5, "Cr2O3": 5})
    masses = {element.z: 100 * element.a_g_mol * moles for element, moles in medium.atoms_mol_g.items()}
    metals = [60 * 0.4674, 20 * 0.5293, 10 * 0.6994, 5 * 0.8957, 5 * 0.6842]
    assert_close([masses[z] for z in (14, 13, 26, 56, 24, 8)], [*metals, 100 - sum(metals)], 3e-4)


def test_a_formula_is_its_atoms():
    assert rock(atoms={"CaMg(CO3)2": 1}) == rock(atoms={"Ca": 1, "Mg": 1, "C": 2, "O": 6})
    assert atoms_in("H2O+") == atoms_in("H2O")


@given(st.dictionaries(st.sampled_from(["O", "Co", "C", "Si", "Zr", "Th"]), st.integers(1, 99), min_size=2))
def test_any_formula_is_read_back(counts):
    formula = "".join(f"{symbol}{count}" for symbol, count in counts.items())
    assert atoms_in(formula) == {get_element(symbol): count for symbol, count in counts.items()}


@pytest.mark.parametrize("key", ["Si02", "Al203", "K20", "SIO2", "sio2", "CAO", "Ca(OH", "", "Total"])
def test_a_mistyped_formula_is_refused(key):
    with pytest.raises(InputError, match="unknown element or formula"):
        rock(atoms={key: 1})


@pytest.mark.parametrize(("key", "message"), [("LOI", "H2O, or as CO2"), ("FeOt", "iron twice")])
def test_what_an_analysis_leaves_open_is_refused(key, message):
    with pytest.raises(InputError, match=message):
        rock(mass_fractions={"SiO2": 97, "FeO": 1.5, key: 1.5})

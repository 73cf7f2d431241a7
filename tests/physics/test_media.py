import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitkit.errors import InputError
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import mean_loss
from fitkit.physics.media import MEDIA, Medium, get_medium


@pytest.mark.parametrize(
    ("name", "offset", "z_over_a"),
    [
        ("water", 3.5017, 0.55509),
        ("ice", 3.5851, 0.55509),
        ("sea-water", 3.4679, 0.55156),
        ("standard-rock", 3.8279, 0.5),
    ],
)
def test_named_media(name, offset, z_over_a):
    medium = get_medium(name)
    assert medium.name == name
    assert medium.density_effect_offset == pytest.approx(offset, abs=1e-4)
    assert sum(e.z * moles for e, moles in medium.atoms_mol_g.items()) == pytest.approx(z_over_a, abs=1e-5)


@pytest.mark.parametrize("name", MEDIA)
def test_a_medium_survives_json(name):
    copy = Medium.from_dict(json.loads(json.dumps(MEDIA[name].to_dict())))
    assert copy == MEDIA[name]
    assert hash(copy) == hash(MEDIA[name])


@pytest.mark.parametrize(("name", "atoms"), [("water", {"H": 2, "O": 1}), ("standard-rock", {"11/22": 1})])
def test_default_constants_come_close_to_measured_ones(name, atoms):
    own = Medium.from_composition("own", MEDIA[name].density_g_cm3, atoms=atoms)
    for process in PROCESSES:
        energies = [1, 3, 10, 100, 1e4, 1e7]
        rel = 0.011 if process == "ionisation" else 1e-12  # as the manual states
        assert mean_loss(process, own, energies) == pytest.approx(mean_loss(process, name, energies), rel, 0)


def test_quartz_has_about_its_measured_excitation_energy():
    quartz = Medium.from_composition("quartz", 2.2, atoms={"Si": 1, "O": 2})
    assert quartz.excitation_ev == pytest.approx(139.2, rel=0.03)  # ICRU Report 37


@given(st.floats(0.01, 0.99), st.sampled_from([1, 100]))
def test_mass_fractions_are_kept(silicon, whole):
    fractions = {"Si": whole * silicon, "O": whole * (1 - silicon)}
    medium = Medium.from_composition("mix", 2.5, mass_fractions=fractions)
    masses = [element.a_g_mol * moles for element, moles in medium.atoms_mol_g.items()]
    assert masses == pytest.approx([silicon, 1 - silicon])


def test_a_file_describes_a_medium(tmp_path):
    path = tmp_path / "barite.toml"
    path.write_text('density_g_cm3 = 4.5\nexcitation_ev = 285.7\n[atoms]\n"56/137.33" = 1\nS = 1\nO = 4\n')
    atoms = {(56, 137.33): 1, "S": 1, "O": 4}
    assert get_medium(str(path)) == Medium.from_composition("barite", 4.5, atoms=atoms, excitation_ev=285.7)
    assert get_medium(path).excitation_ev == 285.7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("density_g_cm3 = ", "not valid TOML"),
        ("atoms = {O = 1}", "density_g_cm3 is missing"),
        ("density_g_cm3 = 2650\natoms = {O = 1}", "density must be from 0.1 to 25"),
        ("density_g_cm3 = nan\natoms = {O = 1}", "finite"),
        ("density = 2\natoms = {O = 1}", "unknown key 'density'"),
        ("density_g_cm3 = 2", "either atoms or mass_fractions"),
        ("density_g_cm3 = 2\natoms = {O = 1}\nmass_fractions = {O = 1}", "either atoms or mass_fractions"),
        ("density_g_cm3 = 2\natoms = {Xx = 1}", "unknown element"),
        ("density_g_cm3 = 2\natoms = {'22/11' = 1}", "A must be from 22"),
        ("density_g_cm3 = 2\natoms = {O = -1}", "amount of O"),
        ("density_g_cm3 = 2\natoms = {O = 0}", "zero"),
        ("density_g_cm3 = 2\nmass_fractions = {O = 0.5, Si = 0.3}", "add up to 0.8"),
        ("density_g_cm3 = 2\natoms = {O = 1}\ndensity_effect = [3, 0.2, 0.1, 3]", "x0, x1, a, m"),
        ("density_g_cm3 = 2\natoms = {O = 1}\ndensity_effect = [0.2, 3, 3.4, 3]", "does not vanish at x0"),
        ("name = 'water'\ndensity_g_cm3 = 2\natoms = {O = 1}", "a name of its own"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        get_medium(path)


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        ("rock", "standard-rock"),
        (None, "unknown medium"),
        ("absent.toml", "cannot read"),
        (replace(MEDIA["ice"], density_g_cm3=0.5), "a name of its own"),
    ],
)
def test_a_bad_medium_is_explained(medium, message):
    with pytest.raises(InputError, match=message):
        get_medium(medium)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_may_have_any_usual_encoding(tmp_path, encoding):
    path = tmp_path / "salt.toml"
    path.write_bytes("density_g_cm3 = 2.17  # g/cm³\r\natoms = {Na = 1, Cl = 1}\r\n".encode(encoding))
    assert get_medium(path) == Medium.from_composition("salt", 2.17, atoms={"Na": 1, "Cl": 1})

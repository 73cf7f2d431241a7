"""Real ARCA events, folded through fitkit's cells and summed muon by muon.

Run: pip install --no-deps --target FOLDER km3net-testdata; python benchmarks/arca.py FOLDER

The file holds 500 triggered events of MUPAGE, from KM3NeT's package km3net-testdata. For a flux f, their rate is

    Sum over the events of  rate_hz x mean over its muons of  f(muon) / f_generator(muon)
"""

import dataclasses
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

import fitkit
from fitkit.physics.bundles import muon_flux
from fitkit.physics.media import get_medium
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.text import text_table

FILE = "km3net_testdata/data/hdf5/atmospheric_muons_sample.h5"
SEA_BED_M = 3450.0
LIVETIME_S = 6660.0  # of the whole file, as its header says
COS_EDGES = np.array([0.25, 0.6, 0.7, 0.8, 0.9, 1.0])
LOWEST_GEV = 1.0  # where MUPAGE's formulae begin
SITE = {"medium": "sea-water", "model": "transport"}


def read_muons(folder: Path) -> pd.DataFrame:
    with h5py.File(folder / FILE) as file:
        tracks = pd.DataFrame(file["mc_tracks"][...])
    tracks = tracks[tracks.energy >= LOWEST_GEV]
    muons = pd.DataFrame({"event": tracks.group_id, "energy_true": tracks.energy, "cos_true": -tracks.dir_z})
    muons["depth_true"] = (SEA_BED_M - tracks.pos_z) / 1000 * get_medium("sea-water").density_g_cm3
    muons["rate_hz"] = 1 / LIVETIME_S
    muons["bin"] = np.digitize(muons.groupby("event").cos_true.transform("first"), COS_EDGES[:-1])
    return muons


def summed_hz(muons: pd.DataFrame, spectrum: fitkit.Spectrum) -> np.ndarray:
    energy, cos, depth = (muons[name].to_numpy() for name in ("energy_true", "cos_true", "depth_true"))
    flux = fitkit.flux(depth=depth, cos_theta=cos, threshold=energy, differential=True, spectrum=spectrum, **SITE)
    ratio = np.asarray(flux) / sum(muon_flux("mupage", energy, cos, depth))
    events = muons.assign(ratio=ratio).groupby("event").mean()
    return (events.rate_hz * events.ratio).groupby(events.bin).sum().to_numpy()


def main(folder: Path) -> None:
    muons = read_muons(folder)
    print(f"{muons.event.nunique()} events with {len(muons)} muons above {LOWEST_GEV:g} GeV\n")
    rows = []
    warnings.filterwarnings("ignore", ".*past the knee")  # true of the fastest muons, and the same on both sides
    for gamma in (2.5, 2.72, 3.0):
        spectrum = dataclasses.replace(SPECTRA["kbs"], gamma=gamma)
        planned = fitkit.layout(None, effective_area=muons, generator="mupage", livetime=1, spectrum=spectrum, **SITE)
        summed = summed_hz(muons, spectrum)
        worst = np.abs(planned.value / summed - 1).max()
        total = planned.value.sum() / summed.sum() - 1
        rows.append(
            [f"{gamma:g}", f"{summed.sum():.4g}", f"{planned.value.sum():.4g}", f"{total:+.2%}", f"{worst:.2%}"]
        )
    print(text_table(["gamma", "Muon by muon (Hz)", "Cells (Hz)", "Difference", "In the worst of 5 bins"], rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

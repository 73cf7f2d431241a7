"""A made-up telescope, simulated as real ones are: bundles of muons enter a can, and light up the volume inside it.

It takes from fitkit only the flux of all muons at a depth. Each muon's energy is drawn from that flux, so whatever
the bundles are like, their muons add up to it. It knows nothing of fitkit's cells, areas or reweighting.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates
from scipy.special import ndtri

import fitkit
from fitkit.physics.media import get_medium

CAN_RADIUS_M, CAN_TOP_M, SEA_BED_M = 180.0, 2000.0, 2400.0
DETECTOR_RADIUS_M, DETECTOR_HEIGHT_M = 120.0, 300.0  # it stands on the sea bed
LOWEST_COS = 0.25
COS_EDGES = np.linspace(0.4, 1, 13)  # of the observed bins
CUTS_GEV = {"trigger": 30.0, "medium": 120.0, "tight": 250.0}  # on the energy that is seen

_KMWE_PER_M = get_medium("sea-water").density_g_cm3 / 1000
_LOSS_GEV_PER_M, _LOSS_PER_M = 0.26, 3.6e-4  # dE/dx = a + b E
_COS_RESOLUTION, _LIGHT_RESOLUTION = 0.03, 0.3
_SIZES = np.arange(1, 61)
_DEPTHS_M, _LOG_COSINES = np.linspace(CAN_TOP_M, SEA_BED_M, 5), np.linspace(np.log(LOWEST_COS), 0, 41)
_ENERGIES_GEV, _SCORES = np.geomspace(1, 9e4, 100), np.linspace(-4.5, 4.5, 181)


class Bundles(NamedTuple):
    """Bundles of m muons have a rate proportional to m^-exponent, and their muons' energies have this `correlation`.

    The exponent is that of vertical bundles. It grows by `slope` with each unit of 1 / cos(theta). All bundles, but
    not the single muons, have their rate multiplied by `rate_factor`. The defaults are near those of the sea.
    """

    exponent: float = 3.5
    slope: float = 0.4
    correlation: float = 0.0
    rate_factor: float = 1.0

    def law(self, cos: np.ndarray) -> np.ndarray:
        """Return the chance of each size, as [cosine, size]."""
        rates = _SIZES ** -(self.exponent + self.slope * (1 / cos[:, None] - 1))
        rates[:, 1:] *= self.rate_factor
        return rates / rates.sum(axis=1, keepdims=True)


class Generator:
    """Bundles on the can, for one sea-level spectrum."""

    def __init__(self, spectrum: object) -> None:
        depth, cos, energy = np.meshgrid(_DEPTHS_M * _KMWE_PER_M, np.exp(_LOG_COSINES), _ENERGIES_GEV, indexing="ij")
        site = {"medium": "sea-water", "model": "transport"}
        with warnings.catch_warnings():  # the top of the table lies past the knee, which these spectra lack
            warnings.simplefilter("ignore", fitkit.FitkitWarning)
            above = fitkit.flux(cos, depth=depth, threshold=energy, spectrum=spectrum, **site)
        self._log_flux = np.log(1e4 * above[..., 0])  # per m2, s and sr
        # A muon's energy is drawn through a normal score, so that those of one bundle can be correlated.
        scores = -ndtri(np.minimum(above / above[..., :1], 1 - 1e-9))
        self._log_energy = np.apply_along_axis(lambda row: np.interp(_SCORES, row, np.log(_ENERGIES_GEV)), -1, scores)

    def muons(self, count: int, seed: object, bundles: Bundles | None = None) -> pd.DataFrame:
        """Throw `count` bundles, and return a row for each muon of those that trigger in an observed bin."""
        random, bundles = np.random.default_rng(seed), bundles or Bundles()
        cos = random.uniform(LOWEST_COS, 1, count)
        area_m2, depth_m, start_m, end_m = _tracks(cos, random)
        hits = end_m > start_m
        cos, area_m2, depth_m, start_m, end_m = (column[hits] for column in (cos, area_m2, depth_m, start_m, end_m))

        # The sizes' law is tabulated in narrow steps of the cosine.
        step = np.rint(cos * 200).astype(int)
        law = bundles.law(np.maximum(np.arange(201) / 200, LOWEST_COS))
        ladder = (np.arange(201)[:, None] + law.cumsum(axis=1)).ravel()
        size = np.searchsorted(ladder, step + random.random(len(cos))) - step * len(_SIZES) + 1
        mean_size = law @ _SIZES

        place = np.array([_index(depth_m, _DEPTHS_M), _index(np.log(cos), _LOG_COSINES)])
        bundle_flux = np.exp(map_coordinates(self._log_flux, place, order=1, mode="nearest")) / mean_size[step]
        rate_hz = bundle_flux * area_m2 * 2 * np.pi * (1 - LOWEST_COS) / count

        event = np.repeat(np.arange(len(cos)), size)
        score = np.sqrt(bundles.correlation) * random.standard_normal(len(cos))[event]
        score += np.sqrt(1 - bundles.correlation) * random.standard_normal(len(event))
        place = np.vstack([place[:, event], _index(score, _SCORES)])
        energy_gev = np.exp(map_coordinates(self._log_energy, place, order=1, mode="nearest"))

        left_gev = _energy_after(energy_gev, start_m[event]) - _energy_after(energy_gev, end_m[event])
        seen_gev = np.bincount(event, left_gev) * random.lognormal(0, _LIGHT_RESOLUTION, len(cos))
        cos_reco = random.normal(cos, _COS_RESOLUTION)
        row = np.digitize(1 - np.abs(1 - cos_reco), COS_EDGES[:-1])
        of_events = {
            "bin": row,
            "cos_true": cos,
            "depth_true": depth_m * _KMWE_PER_M,
            "rate_hz": rate_hz,
            "seen_gev": seen_gev,
        }
        kept = ((seen_gev > CUTS_GEV["trigger"]) & (row > 0))[event]
        columns = {name: values[event[kept]] for name, values in of_events.items()}
        return pd.DataFrame({"event": event[kept], **columns, "energy_true": energy_gev[kept]})


def selected(muons: pd.DataFrame, cut: str = "trigger") -> pd.DataFrame:
    """Return the muons of the events that pass one of the cuts, with the columns that fitkit takes."""
    return muons[muons.seen_gev > CUTS_GEV[cut]].drop(columns="seen_gev")


def rates_hz(muons: pd.DataFrame) -> np.ndarray:
    """Return the rate of events in each observed bin."""
    events = muons.drop_duplicates("event")
    return np.bincount(events["bin"] - 1, events.rate_hz, len(COS_EDGES) - 1)


def counts_table(counts: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"cos_low": COS_EDGES[:-1], "cos_high": COS_EDGES[1:], "counts": counts})


def _tracks(cos: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The can's area across each track, the depth where that enters, and the distances to and through the detector."""
    sin, height_m = np.sqrt(1 - cos**2), SEA_BED_M - CAN_TOP_M
    top_m2, side_m2 = np.pi * CAN_RADIUS_M**2 * cos, 2 * CAN_RADIUS_M * height_m * sin
    on_top = random.random(len(cos)) * (top_m2 + side_m2) < top_m2
    first, second = random.random((2, len(cos)))

    # Every track runs along x.
    radius_m, angle = CAN_RADIUS_M * np.sqrt(first), 2 * np.pi * second
    y = np.where(on_top, radius_m * np.sin(angle), CAN_RADIUS_M * (2 * first - 1))
    x = np.where(on_top, radius_m * np.cos(angle), -np.sqrt(CAN_RADIUS_M**2 - y**2))
    depth_m = CAN_TOP_M + np.where(on_top, 0, height_m * second)

    half_chord_m = np.sqrt(np.maximum(DETECTOR_RADIUS_M**2 - y**2, 0))
    start_m = np.maximum((-half_chord_m - x) / sin, (SEA_BED_M - DETECTOR_HEIGHT_M - depth_m) / cos)
    end_m = np.minimum((half_chord_m - x) / sin, (SEA_BED_M - depth_m) / cos)
    return top_m2 + side_m2, depth_m, start_m, end_m


def _energy_after(energy_gev: np.ndarray, distance_m: np.ndarray) -> np.ndarray:
    critical_gev = _LOSS_GEV_PER_M / _LOSS_PER_M
    return np.maximum((energy_gev + critical_gev) * np.exp(-_LOSS_PER_M * distance_m) - critical_gev, 0)


def _index(values: np.ndarray, even_grid: np.ndarray) -> np.ndarray:
    return (values - even_grid[0]) / (even_grid[1] - even_grid[0])

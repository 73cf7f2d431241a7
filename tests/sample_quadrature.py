"""What a sample of muons should hold, by Gauss's quadrature of `fitkit.flux`. The benchmark uses it too."""

import numpy as np
from scipy.stats import chi2

import fitkit

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def chi2_tests(sample, depth=None, overburden=None, threshold=10, box=None, cylinder=None, **physics):
    """Return the rate in Hz, and (chi2, ndof, p) of each distribution.

    `overburden` is a DataFrame of the centres of even cells: zenith and azimuth in degrees, and km w.e.
    """
    zenith, azimuth, slant, solid_angle = _sky(depth, overburden)
    edges_gev = np.append(threshold, np.geomspace(3 * threshold, 1e4, 19))
    lines, line = np.unique(np.column_stack([np.cos(zenith), slant]), axis=0, return_inverse=True)
    above = fitkit.flux(lines[:, :1], slant_depth=lines[:, 1:], threshold=edges_gev, **physics)[line.ravel()]
    in_bins = -np.diff(above, axis=1, append=0)
    seen_cm2 = 1e4 * _faces_m2(zenith, azimuth, box, cylinder)
    rates = (seen_cm2.sum(axis=0) * solid_angle)[:, None] * in_bins  # [direction, energy]

    found_zenith = np.degrees(np.arccos(-sample.dir_z))
    found_azimuth = np.degrees(np.arctan2(-sample.dir_y, -sample.dir_x)) % 360
    found_energy = np.searchsorted(edges_gev, sample.energy_gev, side="right") - 1
    ring, sector = (np.degrees(zenith) // 2.5).astype(int), (np.degrees(azimuth) // 7.5).astype(int)
    found_ring, found_sector = (found_zenith // 2.5).astype(int), (found_azimuth // 7.5).astype(int)
    by_ring = np.array([np.bincount(ring // 4, column, 9) for column in rates.T]).T
    pairs = {
        "energy": (found_energy, rates.sum(axis=0)),
        "zenith": (found_ring, np.bincount(ring, rates.sum(axis=1), 36)),
        "azimuth": (found_sector, np.bincount(sector, rates.sum(axis=1), 48)),
        "energy and zenith": (found_ring // 4 * len(edges_gev) + found_energy, by_ring.ravel()),
        "face": (_face(sample, box, cylinder), seen_cm2 @ (solid_angle * above[:, 0])),
    }
    return rates.sum(), {name: _chi2(*pair) for name, pair in pairs.items()}


def _sky(depth, overburden):
    """Nodes in cells of 2.5 x 2.5 degrees, which lie wholly within the histograms' bins and the map's cells."""
    if overburden is None:
        cells, half = np.array([[45.0, 180.0, np.nan]]), (45, 180)
    else:
        cells = overburden.to_numpy(dtype=float)
        half = [np.diff(np.unique(cells[:, column])).min() / 2 for column in (0, 1)]
    offsets = [np.arange(-size, size, 2.5)[:, None] + 1.25 * (1 + _NODES) for size in half]
    zenith = np.radians(cells[:, 0, None, None] + offsets[0].reshape(-1, 1))
    azimuth = np.radians(cells[:, 1, None, None] + offsets[1].ravel()) % (2 * np.pi)
    weights = np.outer(*(np.tile(_WEIGHTS, len(offset)) for offset in offsets)) * np.radians(1.25) ** 2
    slant = cells[:, 2, None, None] if overburden is not None else depth / np.cos(zenith)
    columns = np.broadcast_arrays(zenith, azimuth, slant, weights * np.sin(zenith))
    counted = (columns[2] < 20) & (columns[0] > 0)
    return [column[counted] for column in columns]


def _faces_m2(zenith, azimuth, box, cylinder):
    """The top, and then the wall, or the faces at +x, -x, +y and -y."""
    cos, sin = np.cos(zenith), np.sin(zenith)
    if cylinder:
        return np.array([np.pi * cylinder[0] ** 2 * cos, 2 * cylinder[0] * cylinder[1] * sin])
    x, y, z = box
    toward_x, toward_y = y * z * sin * np.cos(azimuth), x * z * sin * np.sin(azimuth)
    return np.maximum([x * y * cos, toward_x, -toward_x, toward_y, -toward_y], 0)


def _face(sample, box, cylinder):
    if cylinder:
        on_face = [sample.z_m == cylinder[1] / 2, np.isclose(np.hypot(sample.x_m, sample.y_m), cylinder[0], 1e-12, 0)]
    else:
        on_face = [sample.z_m == box[2] / 2]
        on_face += [
            axis == side * size / 2 for axis, size in ((sample.x_m, box[0]), (sample.y_m, box[1])) for side in (1, -1)
        ]
    assert (np.sum(on_face, axis=0) == 1).all()
    return np.argmax(on_face, axis=0)


def _chi2(found_bins, rates):
    """Bins that expect under 10 muons are pooled."""
    found = np.bincount(found_bins, minlength=len(rates))
    expected = rates / rates.sum() * len(found_bins)
    sparse = expected < 10
    found, expected = (np.append(counts[~sparse], counts[sparse].sum()) for counts in (found, expected))
    value = float(np.sum((found - expected) ** 2 / np.maximum(expected, 1)))
    ndof = int((expected > 0).sum()) - 1
    return value, ndof, float(chi2.sf(value, ndof))

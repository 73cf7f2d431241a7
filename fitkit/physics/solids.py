"""The solids that muons enter: centred on the origin, with z up.

Muons of one direction enter a face in proportion to its area as they see it, and evenly over that area. A direction is
a unit vector along the flight, given as the rows x, y and z.
"""

from dataclasses import dataclass

import numpy as np

from fitkit.checks import Array


@dataclass(frozen=True)
class Box:
    x_m: float
    y_m: float
    z_m: float

    @property
    def height_m(self) -> float:
        return self.z_m

    def seen_area_m2(self, direction: Array) -> Array:
        """Return the area of the shadow."""
        return self._face_areas_m2 @ np.abs(direction)

    def entry_m(self, direction: Array, random: np.random.Generator) -> Array:
        """Draw the point at which each muon enters."""
        seen_x, seen_y, seen_z = self._face_areas_m2[:, None] * np.abs(direction)
        choice = random.random(len(seen_x)) * (seen_x + seen_y + seen_z)
        on_x = choice < seen_x
        on_z = choice >= seen_x + seen_y
        on_face = (on_x, ~(on_x | on_z), on_z)

        point = random.random(direction.shape) - 0.5
        for axis, size_m in enumerate((self.x_m, self.y_m, self.z_m)):
            facing = np.copysign(0.5, -direction[axis])
            point[axis] = size_m * np.where(on_face[axis], facing, point[axis])
        return point

    @property
    def _face_areas_m2(self) -> Array:
        return np.array([self.y_m * self.z_m, self.x_m * self.z_m, self.x_m * self.y_m])


@dataclass(frozen=True)
class Cylinder:
    radius_m: float
    height_m: float

    def seen_area_m2(self, direction: Array) -> Array:
        """Return the area of the shadow."""
        top, wall = self._seen_parts_m2(direction)
        return top + wall

    def entry_m(self, direction: Array, random: np.random.Generator) -> Array:
        """Draw the point at which each muon enters."""
        top, wall = self._seen_parts_m2(direction)
        choice, first, second = random.random((3, len(top)))
        on_top = choice * (top + wall) < top

        # A point is placed along and across the muon's horizontal heading, in radii.
        distance, angle = np.sqrt(first), (2 * np.pi * second).astype(np.float32)  # which is quicker
        across = np.where(on_top, distance * np.cos(angle), 2 * first - 1)
        half_chord = np.sqrt(np.maximum(np.where(on_top, first, 1.0) - across**2, 0))
        along = np.where(on_top & (second < 0.5), half_chord, -half_chord)
        heading_x, heading_y = direction[:2] / np.sqrt(direction[0] ** 2 + direction[1] ** 2)

        x_m = self.radius_m * (along * heading_x - across * heading_y)
        y_m = self.radius_m * (along * heading_y + across * heading_x)
        z_m = self.height_m * np.where(on_top, 0.5, second - 0.5)
        return np.array([x_m, y_m, z_m])

    def _seen_parts_m2(self, direction: Array) -> tuple[Array, Array]:
        sin_theta = np.sqrt(direction[0] ** 2 + direction[1] ** 2)
        return np.pi * self.radius_m**2 * np.abs(direction[2]), 2 * self.radius_m * self.height_m * sin_theta


Solid = Box | Cylinder

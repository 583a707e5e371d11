"""Back ends as a user would write them."""

import numpy as np

from paper_repro import LibraryBackend


class Matrix(LibraryBackend):
    floor = 1e-13

    def set_points(self, angles):
        self.waves = np.exp(1j * np.outer(angles, np.arange(-self.terms, self.terms)))

    def transform(self, modes):
        return self.waves @ modes


def like_matrix(**members):
    return type("Mine", (Matrix,), members)


class Accumulates(Matrix):
    """Its output is cleared only with new points."""

    def set_points(self, angles):
        super().set_points(angles)
        self.total = 0

    def transform(self, modes):
        self.total = self.total + super().transform(modes)
        return self.total


class KeepsItsFirstPoints(Matrix):
    def set_points(self, angles):
        if len(getattr(self, "waves", ())) != angles.size:
            super().set_points(angles)

"""Recognizing the modes of the start design at another design, by their shapes."""

from typing import NamedTuple

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats, Ints

from .spectrum import TIE, Spectrum

_ALIKE = 0.5  # the least cosine between a mode and the reference that it is taken for


class Tracking(NamedTuple):
    modes: Ints  # (r,) for each reference, the mode that resembles it, or −1 for none
    symmetric: Flags  # (m,) the modes that a symmetry keeps equal to another


class References(NamedTuple):
    shapes: Floats  # (r, dofs)
    symmetric: Flags  # (r,) those that stay equal to another whatever the inputs are

    def track(self, spectrum: Spectrum) -> Tracking:
        """Equal modes of `spectrum` are mixed, in place, to match their references."""
        modes, levers = spectrum.modes, spectrum.pencil.balance.mesh.levers
        duals = self.shapes * levers**2 / np.linalg.norm(self.shapes * levers, axis=1)[:, None]
        ends = np.flatnonzero(np.diff(spectrum.gaps(0)) > TIE) + 1
        for tied in np.split(np.arange(len(modes)), ends):
            if 1 < len(tied) <= len(duals):
                overlaps = modes[tied] @ duals.T
                nearest = np.argsort(-np.linalg.norm(overlaps, axis=0))[: len(tied)]
                u, _, vt = np.linalg.svd(overlaps[:, nearest])
                modes[tied] = (u @ vt).T @ modes[tied]
        likeness = np.abs(modes @ duals.T) / np.linalg.norm(modes * levers, axis=1)[:, None]
        tracked, symmetric = np.full(len(duals), -1), np.zeros(len(modes), bool)
        while likeness.size and likeness.max() > _ALIKE:
            k, r = np.unravel_index(likeness.argmax(), likeness.shape)
            tracked[r], symmetric[k], likeness[k], likeness[:, r] = k, self.symmetric[r], 0.0, 0.0
        return Tracking(tracked, symmetric & spectrum.repeated)

"""SORM: the curvatures at a design point, and the probability of their paraboloid."""

from .paraboloid import sorm

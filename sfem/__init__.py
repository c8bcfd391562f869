"""Stochastic finite elements: a modulus that varies at random along and between members."""

from .covariance import Covariance
from .field import RandomField
from .imperfections import add_imperfections

__all__ = ["Covariance", "RandomField", "add_imperfections"]

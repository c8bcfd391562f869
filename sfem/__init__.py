"""Stochastic finite elements: a modulus that varies at random along and between members."""

from .covariance import Covariance
from .field import RandomField

__all__ = ["Covariance", "RandomField"]

"""Vectors of three as tuples, which compiled code keeps in registers."""

from typing import TypeAlias

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import helper

Vector: TypeAlias = tuple[float, float, float]


@helper
def take(array: Floats, row: int, column: int) -> Vector:
    return array[row, column], array[row, column + 1], array[row, column + 2]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@helper
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]

"""Symbolic terms, whose minus signs move outward so that opposite terms share their work."""

import itertools
import operator

import numpy as np

from betaframe.sensitivity.formula import Formula, Program, derivatives


def every_mix_of_signs(x, y):
    operands = [x, -x, y, -y, x - y, y - x, -3 * x]
    operators = operator.add, operator.sub, operator.mul, operator.truediv
    return [op(a, b) for op in operators for a, b in itertools.product(operands, repeat=2)]


def test_signs_do_not_change_the_values():
    inputs, values = Formula().inputs(2), np.random.default_rng(0).uniform(1, 2, (300, 2))
    (found,) = Program([inputs], [every_mix_of_signs(*inputs)])(values)
    assert np.array_equal(found.T, every_mix_of_signs(*values.T))


def test_opposite_terms_share_their_work():
    x, y = Formula().inputs(2)
    product = (x - y) * x
    assert (y - x) * -x is product
    assert (y - x) * x is -product


def test_a_negative_term_can_be_held():
    (x,) = inputs = Formula().inputs(1)
    held = -(x * x)
    (slope,) = Program([inputs], [derivatives(held * x, inputs, [held])])(np.array([[3.0]]))
    assert slope.item() == -9

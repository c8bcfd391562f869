"""Problems and optimal values from Hock and Schittkowski (1981).

Each is number: (start, lower, upper, optimum, statement). The statement returns the objective,
the expressions that must be >= 0, and those that must be 0.
"""

from math import pi, sqrt

from numpy import cos, exp, log, sin


def rosenbrock(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


def hs38(a, b, c, d):
    coupling = 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)
    return rosenbrock(a, b) + 90 * (d - c**2) ** 2 + (1 - c) ** 2 + coupling, [], []


def hs43(a, b, c, d):
    return (
        a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
        [
            8 - a**2 - b**2 - c**2 - d**2 - a + b - c + d,
            10 - a**2 - 2 * b**2 - c**2 - 2 * d**2 + a + d,
            5 - 2 * a**2 - b**2 - c**2 - 2 * a + b + d,
        ],
        [],
    )


def hs74(a, b, c, d):
    return (
        3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3,
        [d - c + 0.55, c - d + 0.55],
        [
            1000 * (sin(-c - 0.25) + sin(-d - 0.25)) + 894.8 - a,
            1000 * (sin(c - 0.25) + sin(c - d - 0.25)) + 894.8 - b,
            1000 * (sin(d - 0.25) + sin(d - c - 0.25)) + 1294.8,
        ],
    )


def hs78(a, b, c, d, e):
    sphere = a**2 + b**2 + c**2 + d**2 + e**2 - 10
    return a * b * c * d * e, [], [sphere, b * c - 5 * d * e, a**3 + b**3 + 1]


def hs100(a, b, c, d, e, f, g):
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    return (
        cost + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g,
        [
            127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
            282 - 7 * a - 3 * b - 10 * c**2 - d + e,
            196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
            -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g,
        ],
        [],
    )


def hs106(a, b, c, d, e, f, g, h):
    return (
        a + b + c,
        [
            1 - 0.0025 * (d + f),
            1 - 0.0025 * (e + g - d),
            1 - 0.01 * (h - e),
            a * f - 833.33252 * d - 100 * a + 83333.333,
            b * g - 1250 * e - b * d + 1250 * d,
            c * h - 1250000 - c * e + 2500 * e,
        ],
        [],
    )


def hs113(a, b, c, d, e, f, g, h, i, j):
    cost = a**2 + b**2 + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2
    cost += 2 * (f - 1) ** 2 + 5 * g**2 + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2 + 45
    return (
        cost,
        [
            105 - 4 * a - 5 * b + 3 * g - 9 * h,
            -10 * a + 8 * b + 17 * g - 2 * h,
            8 * a - 2 * b - 5 * i + 2 * j + 12,
            -3 * (a - 2) ** 2 - 4 * (b - 3) ** 2 - 2 * c**2 + 7 * d + 120,
            -5 * a**2 - 8 * b - (c - 6) ** 2 + 2 * d + 40,
            -0.5 * (a - 8) ** 2 - 2 * (b - 4) ** 2 - 3 * e**2 + f + 30,
            -(a**2) - 2 * (b - 2) ** 2 + 2 * a * b - 14 * e + 6 * f,
            3 * a - 6 * b - 12 * (i - 8) ** 2 + 7 * j,
        ],
        [],
    )


PROBLEMS = {
    1: ([-2, 1], [None, -1.5], None, 0, lambda a, b: (rosenbrock(a, b), [], [])),
    3: ([10, 1], [None, 0], None, 0, lambda a, b: (b + 1e-5 * (b - a) ** 2, [], [])),
    4: ([1.125, 0.125], [1, 0], None, 8 / 3, lambda a, b: ((a + 1) ** 3 / 3 + b, [], [])),
    5: (
        [0, 0],
        [-1.5, -3],
        [4, 3],
        -sqrt(3) / 2 - pi / 3,
        lambda a, b: (sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, [], []),
    ),
    6: ([-1.2, 1], None, None, 0, lambda a, b: ((1 - a) ** 2, [], [10 * (b - a**2)])),
    7: (
        [2, 2],
        None,
        None,
        -sqrt(3),
        lambda a, b: (log(1 + a**2) - b, [], [(1 + a**2) ** 2 + b**2 - 4]),
    ),
    9: (
        [0, 0],
        None,
        None,
        -0.5,
        lambda a, b: (sin(pi * a / 12) * cos(pi * b / 16), [], [4 * a - 3 * b]),
    ),
    10: ([-10, 10], None, None, -1, lambda a, b: (a - b, [1 - 3 * a**2 + 2 * a * b - b**2], [])),
    11: (
        [4.9, 0.1],
        None,
        None,
        -8.498464223,
        lambda a, b: ((a - 5) ** 2 + b**2 - 25, [b - a**2], []),
    ),
    12: (
        [0, 0],
        None,
        None,
        -30,
        lambda a, b: (a**2 / 2 + b**2 - a * b - 7 * a - 7 * b, [25 - 4 * a**2 - b**2], []),
    ),
    14: (
        [2, 2],
        None,
        None,
        9 - 2.875 * sqrt(7),
        lambda a, b: ((a - 2) ** 2 + (b - 1) ** 2, [1 - a**2 / 4 - b**2], [a - 2 * b + 1]),
    ),
    15: (
        [-2, 1],
        None,
        [0.5, None],
        306.5,
        lambda a, b: (rosenbrock(a, b), [a * b - 1, a + b**2], []),
    ),
    18: (
        [2, 2],
        [2, 0],
        50,
        5,
        lambda a, b: (a**2 / 100 + b**2, [a * b - 25, a**2 + b**2 - 25], []),
    ),
    19: (
        [20.1, 5.84],
        [13, 0],
        100,
        -6961.81381,
        lambda a, b: (
            (a - 10) ** 3 + (b - 20) ** 3,
            [(a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (b - 5) ** 2 - (a - 6) ** 2],
            [],
        ),
    ),
    22: (
        [2, 2],
        None,
        None,
        1,
        lambda a, b: ((a - 2) ** 2 + (b - 1) ** 2, [2 - a - b, b - a**2], []),
    ),
    23: (
        [3, 1],
        -50,
        50,
        2,
        lambda a, b: (
            a**2 + b**2,
            [a + b - 1, a**2 + b**2 - 1, 9 * a**2 + b**2 - 9, a**2 - b, b**2 - a],
            [],
        ),
    ),
    26: (
        [-2.6, 2, 2],
        None,
        None,
        0,
        lambda a, b, c: ((a - b) ** 2 + (b - c) ** 4, [], [(1 + b**2) * a + c**4 - 3]),
    ),
    27: (
        [2, 2, 2],
        None,
        None,
        0.04,
        lambda a, b, c: ((a - 1) ** 2 / 100 + (b - a**2) ** 2, [], [a + c**2 + 1]),
    ),
    28: (
        [-4, 1, 1],
        None,
        None,
        0,
        lambda a, b, c: ((a + b) ** 2 + (b + c) ** 2, [], [a + 2 * b + 3 * c - 1]),
    ),
    29: (
        [1, 1, 1],
        None,
        None,
        -16 * sqrt(2),
        lambda a, b, c: (-a * b * c, [48 - a**2 - 2 * b**2 - 4 * c**2], []),
    ),
    32: (
        [0.1, 0.7, 0.2],
        0,
        None,
        1,
        lambda a, b, c: (
            (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2,
            [6 * b + 4 * c - a**3 - 3],
            [1 - a - b - c],
        ),
    ),
    34: (
        [0, 1.05, 2.9],
        0,
        [100, 100, 10],
        -log(log(10)),
        lambda a, b, c: (-a, [b - exp(a), c - exp(b)], []),
    ),
    37: (
        [10, 10, 10],
        0,
        42,
        -3456,
        lambda a, b, c: (-a * b * c, [72 - a - 2 * b - 2 * c, a + 2 * b + 2 * c], []),
    ),
    38: ([-3, -1, -3, -1], -10, 10, 0, hs38),
    39: ([2] * 4, None, None, -1, lambda a, b, c, d: (-a, [], [b - a**3 - c**2, a**2 - b - d**2])),
    40: (
        [0.8] * 4,
        None,
        None,
        -0.25,
        lambda a, b, c, d: (-a * b * c * d, [], [a**3 + b**2 - 1, a**2 * d - c, d**2 - b]),
    ),
    43: ([0] * 4, None, None, -44, hs43),
    61: (
        [0] * 3,
        None,
        None,
        -143.6461422,
        lambda a, b, c: (
            4 * a**2 + 2 * b**2 + 2 * c**2 - 33 * a + 16 * b - 24 * c,
            [],
            [3 * a - 2 * b**2 - 7, 4 * a - c**2 - 11],
        ),
    ),
    63: (
        [2] * 3,
        0,
        None,
        961.7151721,
        lambda a, b, c: (
            1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c,
            [],
            [8 * a + 14 * b + 7 * c - 56, a**2 + b**2 + c**2 - 25],
        ),
    ),
    64: (
        [1] * 3,
        1e-5,
        None,
        6299.842428,
        lambda a, b, c: (
            5 * a + 5e4 / a + 20 * b + 72e3 / b + 10 * c + 144e3 / c,
            [1 - 4 / a - 32 / b - 120 / c],
            [],
        ),
    ),
    71: (
        [1, 5, 5, 1],
        1,
        5,
        17.0140173,
        lambda a, b, c, d: (
            a * d * (a + b + c) + c,
            [a * b * c * d - 25],
            [a**2 + b**2 + c**2 + d**2 - 40],
        ),
    ),
    74: ([0] * 4, [0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55], 5126.4981, hs74),
    78: ([-2, 1.5, 2, -1, -1], None, None, -2.91970041, hs78),
    100: ([1, 2, 0, 4, 0, 1, 1], None, None, 680.6300573, hs100),
    # The book's 7049.3309 is not quite the optimum; SLSQP too finds 7049.2480.
    106: (
        [5000, 5000, 5000, 200, 350, 150, 225, 425],
        [100, 1000, 1000, *[10] * 5],
        [1e4] * 3 + [1000] * 5,
        7049.2480,
        hs106,
    ),
    113: ([2, 3, 5, 5, 1, 2, 7, 3, 6, 10], None, None, 24.3062091, hs113),
}

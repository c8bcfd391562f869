"""The sparse L D Lᵀ against dense LAPACK."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from betaframe.fem import Material, Model, Section
from betaframe.fem.solver import memory, symbolic
from betaframe.fem.solver.ldl import Factor
from betaframe.fem.solver.ordering import nested_dissection
from betaframe.fem.solver.symbolic import analyse


def factorized(edges, sizes, rng, shift):
    """A random symmetric matrix on a graph of nodes with `sizes` unknowns, and its factor."""
    order, pattern = analyse(edges, sizes)
    n, numbers = sizes.sum(), np.full((len(sizes), 6), sizes.sum())
    for node, first in zip(order, np.cumsum(sizes[order]) - sizes[order], strict=True):
        numbers[node, : sizes[node]] = first + np.arange(sizes[node])
    dofs = numbers[edges].reshape(-1, 12)
    roots = rng.normal(size=(len(edges), 12, 12))
    matrices = roots @ roots.transpose(0, 2, 1) - shift * np.eye(12)
    dense = np.zeros((n + 1, n + 1))
    np.add.at(dense, (dofs[:, :, None], dofs[:, None, :]), matrices)
    return dense[:n, :n], Factor(pattern, [(pattern.scatter(dofs), matrices)], np.zeros(n))


@given(seed=st.integers(0, 10**6), nodes=st.integers(2, 70), shift=st.sampled_from([-1, 9]))
def test_random_graphs_definite_or_not(seed, nodes, shift):
    rng = np.random.default_rng(seed)
    pairs = [(k, (k + 1) % nodes) for k in range(nodes)]
    pairs += [rng.choice(nodes, 2, replace=False) for _ in range(rng.integers(3 * nodes))]
    sizes = np.append(3, rng.integers(0, 7, nodes - 1))
    dense, factor = factorized(np.array(pairs), sizes, rng, shift)
    loads = rng.normal(size=len(dense))
    assert factor.solve(loads) == pytest.approx(np.linalg.solve(dense, loads), rel=1e-6, abs=1e-7)
    many = rng.normal(size=(len(dense), 5))
    exact = np.linalg.solve(dense, many)
    assert factor.solve_many(many) == pytest.approx(exact, rel=1e-6, abs=1e-7)
    assert factor.negative_pivots == (np.linalg.eigvalsh(dense) < 0).sum()


def grid_edges(*shape):
    grid = np.arange(np.prod(shape)).reshape(shape)
    return np.array(
        [
            (a, b)
            for axis in range(len(shape))
            for first, second in itertools.pairwise(np.moveaxis(grid, axis, 0))
            for a, b in zip(first.flat, second.flat, strict=True)
        ]
    )


def test_a_space_grid_with_wide_supernodes():
    rng = np.random.default_rng(1)
    dense, factor = factorized(grid_edges(6, 6, 6), np.full(216, 6), rng, -1)
    loads = rng.normal(size=(len(dense), 3))
    assert dense @ factor.solve(loads[:, 0].copy()) == pytest.approx(loads[:, 0], abs=1e-10)
    assert dense @ factor.solve_many(loads) == pytest.approx(loads, abs=1e-10)


@given(seed=st.integers(0, 10**6), nodes=st.integers(1, 60), density=st.floats(0, 1))
def test_dissection_orders_every_node_of_any_graph_once(seed, nodes, density):
    links = np.triu(np.random.default_rng(seed).random((nodes, nodes)) < density**3, 1)
    assert sorted(nested_dissection(sparse.csr_array(links + links.T))) == list(range(nodes))


def test_dissection_gives_a_space_grid_less_fill_than_minimum_degree(monkeypatch):
    edges, sizes = grid_edges(12, 12, 12), np.full(12**3, 6)
    dissected = analyse(edges, sizes)[1].offset[-1]
    monkeypatch.setattr(symbolic, "_LITTLE_WORK", np.inf)
    assert dissected < 0.9 * analyse(edges, sizes)[1].offset[-1]


def test_the_order_keeps_a_shuffled_chain_free_of_fill():
    chain = np.random.default_rng(0).permutation(500)
    _, pattern = analyse(np.column_stack([chain[:-1], chain[1:]]), np.full(500, 3))
    assert pattern.offset[-1] <= 9 * 2 * 500  # a diagonal block and one below it for each node


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/hidden",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_model_too_large_for_its_container_is_refused(line, folder, names, tmp_path, monkeypatch):
    files = {"proc/self/cgroup": f"1:cpu:/\n{line}\n", "sys/fs/cgroup/job/step/memory.max": "max"}
    for name, text in [
        (names[0], 10**6),
        (names[1], 9 * 10**5),
        ("memory.stat", f"{names[2]} 50000"),
    ]:
        files[f"sys/fs/cgroup/{folder}/{name}"] = f"{text}\n"
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)

    def cantilever(divisions):
        model = Model(2)
        model.node(0, 0, 0)
        model.node(1, 1, 0)
        model.beam(0, 0, 1, Material(E=1), Section(A=1, Iz=1), divisions=divisions)
        model.fix(0)
        return model

    cantilever(200).static()  # it fits only if the cached files give way
    # An element takes two blocks of the factor, 144 bytes, and 432 for its matrix and its map.
    with pytest.raises(MemoryError, match=r"at least 0\.00057\d GB .* 0\.00015 GB is available"):
        cantilever(1000).static()


@pytest.mark.parametrize("contrast", [1.0, 1e10])
def test_single_precision_is_used_only_where_it_is_enough(contrast):
    """A chain of soft and stiff springs. Closed form: its end moves by the sum of 1/k."""
    springs = np.resize([1.0, 0.7 * contrast], 40) * np.linspace(1, 2, 40)
    order, pattern = analyse(np.column_stack([np.arange(39), np.arange(1, 40)]), np.ones(40, int))
    numbers = np.append(40, np.argsort(order))  # the first end is fixed
    matrices = springs[:, None, None] * np.array([[1.0, -1.0], [-1.0, 1.0]])
    dofs = np.column_stack([numbers[:-1], numbers[1:]])
    factor = Factor(pattern, [(pattern.scatter(dofs), matrices)], np.zeros(40))
    loads = np.eye(40)[:, numbers[-1:]]
    for error in (1e-3, 1e-9):
        found = factor.solve_roughly(loads, error)
        assert found[numbers[-1], 0] == pytest.approx(
            (1 / springs).sum(), rel=error + 1e-14 * contrast
        )
        assert (found == factor.solve_many(loads)).all() == (error < 1e-6)

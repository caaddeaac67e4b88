import numpy as np
import pytest

from qiskit_qrm import gf2
from qiskit_qrm.gf2 import pseudo_inverse, slice_stack, unslice


@pytest.mark.parametrize("size", [1, 5, 33, 70])
def test_pseudo_inverse_of_regular_and_singular_matrices(size):
    matrices = np.random.default_rng(size).integers(2, size=(70, size, size), dtype=np.uint8)
    wide = matrices.astype(int)
    inverses = unslice(pseudo_inverse(slice_stack(matrices)), len(matrices))
    assert np.array_equal(wide @ inverses @ wide % 2, matrices)


@pytest.mark.parametrize("seed", range(8))
def test_solve_agrees_with_trying_everything(seed):
    rng = np.random.default_rng(seed)
    rows, target = rng.integers(2, size=(6, 6), dtype=np.uint8), rng.integers(2, size=6)
    choices = np.arange(64)[:, None] >> np.arange(6) & 1
    expected = {tuple(x) for x in choices[(choices @ rows % 2 == target).all(axis=1)]}
    solution, kernel = gf2.solve(rows, target.astype(np.uint8))
    assert expected == (set() if solution is None else set(map(tuple, solution ^ gf2.span(kernel))))


@pytest.mark.parametrize("seed", range(8))
def test_row_spaces_and_inverses(seed):
    rng = np.random.default_rng(seed)
    rows, mixing = rng.integers(2, size=(2, 5, 5), dtype=np.uint8)
    space, inverse = gf2.row_space(rows), gf2.inverse(mixing)
    assert set(map(tuple, gf2.span(space))) == set(map(tuple, gf2.span(rows)))
    assert (inverse is not None) == round(np.linalg.det(mixing)) % 2
    if inverse is not None:
        assert np.array_equal(inverse @ mixing % 2, np.eye(5))
        assert np.array_equal(gf2.row_space(mixing @ rows % 2), space)

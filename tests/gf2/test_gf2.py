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


@pytest.mark.parametrize("seed", range(6))
def test_cheap_solutions_agree_with_trying_everything(seed):
    rng = np.random.default_rng(seed)
    equations = np.hstack([np.eye(6), rng.integers(2, size=(6, 8))]).astype(np.uint8)
    starts, prices = rng.integers(2, size=(3, 14), dtype=np.uint8), rng.uniform(1, 3, size=(3, 14))
    choices = np.arange(1 << 14)[:, None] >> np.arange(14) & 1
    found = gf2.cheap_solutions(equations, starts, prices, 16)
    for start, price, solution in zip(starts, prices, found, strict=True):
        assert not (equations @ (start ^ solution) % 2).any()
        solving = choices[~((choices ^ start) @ equations.T % 2).any(axis=1)]
        assert solution @ price == pytest.approx((solving @ price).min())


@pytest.mark.parametrize("width", [1, 24, 25, 63])
def test_words_hold_every_bit(width):
    numbers = [0, 2**width - 1, 2 ** (width - 1), 2**width // 3]
    bits = gf2.from_words(np.array(numbers), width)
    assert bits.tolist() == [[number >> bit & 1 for bit in range(width)] for number in numbers]
    assert gf2.to_words(bits).tolist() == numbers


def test_a_long_stack_is_sliced_in_order():
    matrices = np.random.default_rng(0).integers(2, size=(2500, 3, 2), dtype=np.uint8)
    assert np.array_equal(unslice(slice_stack(matrices), 2500), matrices)

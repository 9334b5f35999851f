import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from textureshop_core.dominant.stencils import apply_stencil, apply_transposed, multiply, normal_system, solve


@given(st.integers(3, 12), st.integers(3, 12), st.sampled_from([(2, 2), (1, 3), (3, 1)]), st.integers(0, 99))
def test_a_system_is_its_stencils_normal_equations_and_is_solved(rows, columns, taps, seed):
    random = np.random.default_rng(seed)
    stencil, values = random.normal(size=taps), random.normal(size=(rows, columns))
    weight, diagonal = random.random(apply_stencil(stencil, values).shape), random.random(values.shape) + 0.1
    system = normal_system(stencil, values.shape, weight)
    product = multiply(system, values)
    np.testing.assert_allclose(product, apply_transposed(stencil, weight * apply_stencil(stencil, values)), atol=1e-9)
    np.testing.assert_allclose(solve(system, diagonal, product + diagonal * values), values, atol=1e-8)

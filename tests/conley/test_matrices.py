import pytest

from rigorous.conley.topology.matrices import compute_invariant_factors, compute_invertible_part


@pytest.mark.parametrize(
    ("columns", "factors"),
    [
        ([0b10, 0], []),
        ([0b01, 0b01], ["x+1"]),
        ([0b01, 0b10], ["x+1", "x+1"]),
        ([0b01, 0b11], ["x^2+1"]),
        ([0b010, 0b100, 0b001], ["x^3+1"]),
        ([0b0010, 0b0100, 0b0001, 0b1000], ["x+1", "x^3+1"]),
        ([0b010, 0b011, 0b001], ["x^2+x+1"]),
    ],
)
def test_shift_equivalence_classes(columns, factors):
    assert compute_invariant_factors(compute_invertible_part(columns)) == factors

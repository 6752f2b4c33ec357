"""Sums over a row, in an order that never changes."""

from hydrotune._support.arrays import Array
from hydrotune.decomposition.kernels.compiled import inner_kernel
from hydrotune.decomposition.kernels.lanes import WIDTH, load, multiply_add, total, zeros


@inner_kernel
def dot(a: Array, b: Array) -> float:
    """Of `a` with the start of `b`."""
    products, whole = zeros(WIDTH), len(a) - len(a) % WIDTH
    for j in range(0, whole, WIDTH):
        products = multiply_add(load(a, j, WIDTH), load(b, j, WIDTH), products)
    result = total(products)
    for j in range(whole, len(a)):
        result += a[j] * b[j]
    return result

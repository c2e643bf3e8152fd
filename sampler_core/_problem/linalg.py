"""Linear algebra on batches of small matrices, with the batch on the last axes.

LAPACK pays a call for every matrix and cannot be traced by the compiled back end. These
functions use only elementwise arithmetic across the batch.
"""

from functools import cache

import numpy as np

from .._base.types import Array

_BLAS_PAYS_FROM = 12


def dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=0)


def matvec(a: Array, v: Array) -> Array:
    return np.einsum("ij...,j...->i...", a, v)


def matmul(a: Array, b: Array) -> Array:
    if len(a) >= _BLAS_PAYS_FROM and a.dtype == b.dtype == float and a.ndim == b.ndim:
        a, b = (np.ascontiguousarray(np.moveaxis(m, (0, 1), (-2, -1))) for m in (a, b))
        return np.moveaxis(a @ b, (-2, -1), (0, 1))
    return np.einsum("ik...,kj...->ij...", a, b)


def transposed(a: Array) -> Array:
    return a.swapaxes(0, 1)


def identity(like: Array) -> Array:
    """The identity, shaped to broadcast against the batch of matrices ``like``."""
    return _identity(len(like), like.ndim)


@cache
def _identity(size: int, axes: int) -> Array:
    return np.eye(size).reshape((size, size) + (1,) * (axes - 2))


@cache
def _lower_indices(size: int) -> tuple[Array, Array]:
    rows, columns = np.indices((size, size))
    return np.maximum(rows, columns), np.minimum(rows, columns)


def invert(matrix: Array) -> tuple[Array, Array, Array]:
    """The inverse of a symmetric matrix, its log determinant, and whether it is positive definite.

    Only the lower triangle is read. This is Gauss-Jordan elimination, whose pivots are all
    positive exactly when the matrix is positive definite.
    """
    work = matrix.copy()
    pivots = np.empty_like(matrix[0])
    for j in range(len(work)):
        column = np.concatenate([work[j, :j], work[j:, j]])
        pivots[j] = column[j]
        reciprocal = 1.0 / column[j]
        scaled = column * reciprocal
        if len(work) > 1:
            work -= column[:, None] * scaled[None]
            work[j] = work[:, j] = scaled
        work[j, j] = -reciprocal
    return -work[_lower_indices(len(work))], _log_product(pivots), (pivots > 0).all(axis=0)


def cholesky(matrix: Array) -> Array:
    """The lower triangular L with L Lᵀ = matrix."""
    root = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - matvec(root[j:, :j], root[j, :j]) if j else matrix[:, 0]
        root[j, j] = np.sqrt(column[0])
        root[j + 1 :, j] = column[1:] / root[j, j]
    return root


def solve_lower(root: Array, v: Array) -> Array:
    """L⁻¹v for a lower triangular L."""
    result = v.copy()
    for j in range(len(v)):
        result[j] = result[j] / root[j, j]
        result[j + 1 :] -= root[j + 1 :, j] * result[j]
    return result


def log_det_lower(root: Array) -> Array:
    diagonal = np.arange(len(root))
    return _log_product(root[diagonal, diagonal])


def _log_product(factors: Array) -> Array:
    """Logarithms are costly, so take one for every few factors: too few to overflow."""
    logs = [np.log(factors[start : start + 6].prod(axis=0)) for start in range(0, len(factors), 6)]
    return sum(logs[1:], logs[0])

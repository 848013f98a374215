"""The shape in which Hamiltonian moves are made."""

import numpy as np


def factor_from_gradients(points: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """The covariance C with C cov(gradients) C = cov(points), as nutpie's low-rank adaptation has.

    For a normal distribution it is exact from any points, where their own covariance is noisy.
    """
    gradients = np.nan_to_num(gradients, posinf=0, neginf=0)
    scale = np.sqrt((points.std(axis=0) + 1e-9) / (gradients.std(axis=0) + 1e-9))
    ridge = 0.1 * len(scale) / len(points) * np.eye(len(scale))
    of_points, of_gradients = (
        np.atleast_2d(np.cov(x, rowvar=False)) + ridge for x in (points / scale, gradients * scale)
    )
    root, inverse_root = _power(of_gradients, 0.5), _power(of_gradients, -0.5)
    covariance = inverse_root @ _power(root @ of_points @ root, 0.5) @ inverse_root
    return scale[:, None] * _power(covariance, 0.5)


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 1e-12) ** exponent @ vectors.T

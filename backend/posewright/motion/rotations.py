"""Rotations over any leading axes. Matrices act on column vectors, quaternions are (w, x, y, z), angles radians."""

import numpy as np

_TINY = 1e-12


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), _TINY)


def transpose(matrices: np.ndarray) -> np.ndarray:
    return np.swapaxes(matrices, -1, -2)


def rotate(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def cross_matrix(vectors: np.ndarray) -> np.ndarray:
    """The matrices M with M @ w == cross(v, w)."""
    matrices = np.zeros((*vectors.shape, 3), vectors.dtype)
    matrices[..., 2, 1], matrices[..., 0, 2], matrices[..., 1, 0] = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return matrices - transpose(matrices)


def axis_angle_to_quaternion(vectors: np.ndarray) -> np.ndarray:
    angle = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angle / 2), vectors * 0.5 * np.sinc(angle / (2 * np.pi))], -1)


def quaternion_to_axis_angle(quaternions: np.ndarray) -> np.ndarray:
    """The shorter way round: angles are at most pi."""
    real, imaginary = quaternions[..., :1], quaternions[..., 1:]
    sine = np.linalg.norm(imaginary, axis=-1, keepdims=True)
    return imaginary * np.where(real < 0, -2.0, 2.0) * np.arctan2(sine, np.abs(real)) / np.maximum(sine, _TINY)


def quaternion_to_matrix(quaternions: np.ndarray) -> np.ndarray:
    quaternions = unit(quaternions)
    cross = cross_matrix(quaternions[..., 1:])
    return np.eye(3) + 2 * (quaternions[..., 0, None, None] * cross + cross @ cross)


def matrix_to_quaternion(matrices: np.ndarray) -> np.ndarray:
    # `outer` is 4 q q^T, so each row is a multiple of q; the largest is the most accurate.
    trace = np.trace(matrices, axis1=-2, axis2=-1)
    outer = np.empty((*matrices.shape[:-2], 4, 4))
    outer[..., 1:, 1:] = matrices + transpose(matrices) + (1 - trace)[..., None, None] * np.eye(3)
    outer[..., 0, 0] = 1 + trace
    outer[..., 0, 1:] = outer[..., 1:, 0] = matrices[..., [2, 0, 1], [1, 2, 0]] - matrices[..., [1, 2, 0], [2, 0, 1]]
    best = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    return unit(np.take_along_axis(outer, np.asarray(best)[..., None, None], axis=-2)[..., 0, :])


def axis_angle_to_matrix(vectors: np.ndarray) -> np.ndarray:
    return quaternion_to_matrix(axis_angle_to_quaternion(vectors))


def matrix_to_axis_angle(matrices: np.ndarray) -> np.ndarray:
    return quaternion_to_axis_angle(matrix_to_quaternion(matrices))


def sixd_to_matrix(columns: np.ndarray) -> np.ndarray:
    """The rotations nearest to two columns (..., 6) as a network predicts them."""
    first = unit(columns[..., :3])
    third = unit(np.cross(first, columns[..., 3:]))
    return np.stack([first, np.cross(third, first), third], -1)


def matrix_to_sixd(matrices: np.ndarray) -> np.ndarray:
    return np.concatenate([matrices[..., 0], matrices[..., 1]], -1)


def continuous(quaternions: np.ndarray) -> np.ndarray:
    """The same rotations, signed so that neighbours along axis 0 lie in one hemisphere."""
    flips = np.where((quaternions[1:] * quaternions[:-1]).sum(-1, keepdims=True) < 0, -1.0, 1.0)
    return np.concatenate([quaternions[:1], quaternions[1:] * np.cumprod(flips, axis=0)])


def blend(start: np.ndarray, end: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    """Spherical interpolation of matrices; `share` broadcasts against their leading axes."""
    return start @ axis_angle_to_matrix(matrix_to_axis_angle(transpose(start) @ end) * np.asarray(share)[..., None])


def swing(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The smallest rotations that turn directions `source` onto `target`."""
    source, target = np.broadcast_arrays(unit(source), unit(target))
    real = 1 + (source * target).sum(-1, keepdims=True)
    axis = np.cross(source, target)
    opposed = real < 1e-10
    if opposed.any():
        axis = np.where(opposed, np.cross(source, np.eye(3)[np.argmin(np.abs(source), axis=-1)]), axis)
    return quaternion_to_matrix(np.concatenate([real, axis], -1))


def twist_angle(matrices: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The angle, in [-pi, pi], of the twist about `axis` in rotation = swing @ twist."""
    quaternions = matrix_to_quaternion(matrices)
    quaternions = quaternions * np.where(quaternions[..., :1] < 0, -1, 1)
    return 2 * np.arctan2((quaternions[..., 1:] * unit(axis)).sum(-1), quaternions[..., 0])


def nearest_rotation(matrices: np.ndarray) -> np.ndarray:
    u, _, vt = np.linalg.svd(matrices)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return u @ vt


def rigid_fit(source: np.ndarray, target: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """The rotations that best turn vectors `source` (..., N, 3) onto `target`, by weighted least squares."""
    return nearest_rotation(transpose(target * np.asarray(weights)[..., None]) @ source)

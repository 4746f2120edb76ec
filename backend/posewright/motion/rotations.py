"""Rotations over any leading axes. Matrices act on column vectors, quaternions are (w, x, y, z), angles radians."""

import numpy as np

_TINY = 1e-12

# A live pose is a few small arrays, where each numpy call costs more than its arithmetic; so linear steps are tables.
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)
_IDENTITY = np.eye(3)


def _outer_table() -> np.ndarray:
    """(9, 16): takes a rotation matrix to 4 q q^T - I, for its quaternion q."""
    basis = np.eye(9).reshape(9, 3, 3)
    trace = np.trace(basis, axis1=1, axis2=2)
    table = np.empty((9, 4, 4))
    table[:, 1:, 1:] = basis + basis.swapaxes(1, 2) - trace[:, None, None] * _IDENTITY
    table[:, 0, 0] = trace
    table[:, 0, 1:] = table[:, 1:, 0] = _CROSS.T
    return table.reshape(9, 16)


_OUTER, _OUTER_OFFSET = _outer_table(), np.eye(4).ravel()


def length(vectors: np.ndarray) -> np.ndarray:
    """The lengths (..., 1) of vectors (..., N)."""
    return np.sqrt(dot(vectors, vectors))


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The dot products (..., 1) of vectors (..., N)."""
    return np.add.reduce(first * second, -1, keepdims=True)


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """As `np.cross`, in a fifth of the time on small arrays."""
    return rotate(cross_matrix(first), second)


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(length(vectors), _TINY)


def transpose(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def rotate(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def cross_matrix(vectors: np.ndarray) -> np.ndarray:
    """The matrices M with M @ w == cross(v, w)."""
    return (vectors @ _CROSS).reshape((*vectors.shape, 3))


def axis_angle_to_quaternion(vectors: np.ndarray) -> np.ndarray:
    angle = length(vectors)
    return np.concatenate([np.cos(angle / 2), vectors * 0.5 * np.sinc(angle / (2 * np.pi))], -1)


def quaternion_to_axis_angle(quaternions: np.ndarray) -> np.ndarray:
    """The shorter way round: angles are at most pi."""
    real, imaginary = quaternions[..., :1], quaternions[..., 1:]
    sine = length(imaginary)
    return imaginary * np.where(real < 0, -2.0, 2.0) * np.arctan2(sine, np.abs(real)) / np.maximum(sine, _TINY)


def quaternion_to_matrix(quaternions: np.ndarray) -> np.ndarray:
    quaternions = unit(quaternions)
    skew = cross_matrix(quaternions[..., 1:])
    return _IDENTITY + 2 * (quaternions[..., 0, None, None] * skew + skew @ skew)


def matrix_to_quaternion(matrices: np.ndarray) -> np.ndarray:
    # `outer` is 4 q q^T, so each row is a multiple of q; the largest is the most accurate.
    outer = matrices.reshape(-1, 9) @ _OUTER + _OUTER_OFFSET
    rows = outer.reshape(-1, 4, 4)[np.arange(len(outer)), outer[:, ::5].argmax(1)]
    return unit(rows).reshape((*matrices.shape[:-2], 4))


def axis_angle_to_matrix(vectors: np.ndarray) -> np.ndarray:
    angle = np.maximum(length(vectors), _TINY)
    skew, angle = cross_matrix(vectors / angle), angle[..., None]
    return _IDENTITY + np.sin(angle) * skew + (1 - np.cos(angle)) * (skew @ skew)


def matrix_to_axis_angle(matrices: np.ndarray) -> np.ndarray:
    return quaternion_to_axis_angle(matrix_to_quaternion(matrices))


def sixd_to_matrix(columns: np.ndarray) -> np.ndarray:
    """The rotations nearest to two columns (..., 6) as a network predicts them."""
    first = unit(columns[..., :3])
    third = unit(cross(first, columns[..., 3:]))
    return np.stack([first, cross(third, first), third], -1)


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
    axis = cross(source, target)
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

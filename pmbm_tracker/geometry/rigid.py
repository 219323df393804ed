"""Rigid motions in 3D as plain tuples (x, y, z, qx, qy, qz, qw): for one at a time, faster than arrays."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats

Rigid = tuple[float, float, float, float, float, float, float]
IDENTITY: Rigid = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


def planar(x: float, y: float, yaw: float) -> Rigid:
    """A motion in the plane."""
    return (x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def spatial(
    x: float = 0.0, y: float = 0.0, yaw: float = 0.0, z: float = 0.0, roll: float = 0.0, pitch: float = 0.0
) -> Rigid:
    """A motion in space, with the angles of a URDF: roll about x, then pitch about y, then yaw about z."""
    pitched = 0.0, 0.0, z, 0.0, math.sin(pitch / 2), 0.0, math.cos(pitch / 2)
    rolled = 0.0, 0.0, 0.0, math.sin(roll / 2), 0.0, 0.0, math.cos(roll / 2)
    return compose(compose(planar(x, y, yaw), pitched), rolled)


def compose(a: Rigid, b: Rigid) -> Rigid:
    """`b`, then `a`: the pose of C in A, from that of B in A and that of C in B."""
    ax, ay, az, i, j, k, w = a
    x, y, z, bi, bj, bk, bw = b
    u, v, t = 2 * (j * z - k * y), 2 * (k * x - i * z), 2 * (i * y - j * x)
    return (
        ax + x + w * u + j * t - k * v,
        ay + y + w * v + k * u - i * t,
        az + z + w * t + i * v - j * u,
        w * bi + i * bw + j * bk - k * bj,
        w * bj + j * bw + k * bi - i * bk,
        w * bk + k * bw + i * bj - j * bi,
        w * bw - i * bi - j * bj - k * bk,
    )


def invert(a: Rigid) -> Rigid:
    """The motion that undoes `a`."""
    x, y, z, i, j, k, w = a
    return compose((0.0, 0.0, 0.0, -i, -j, -k, w), (-x, -y, -z, 0.0, 0.0, 0.0, 1.0))


def interpolate(a: Rigid, b: Rigid, share: float) -> Rigid:
    """From `a` at 0 to `b` at 1, and beyond: a straight line, and a steady turn the short way round."""
    dot = a[3] * b[3] + a[4] * b[4] + a[5] * b[5] + a[6] * b[6]
    angle = math.acos(min(abs(dot), 1.0))
    p, q = 1 - share, share
    if angle > 1e-6:
        p, q = math.sin(p * angle) / math.sin(angle), math.sin(q * angle) / math.sin(angle)
    if dot < 0:
        q = -q
    return (
        a[0] + share * (b[0] - a[0]),
        a[1] + share * (b[1] - a[1]),
        a[2] + share * (b[2] - a[2]),
        p * a[3] + q * b[3],
        p * a[4] + q * b[4],
        p * a[5] + q * b[5],
        p * a[6] + q * b[6],
    )


def matrix(a: Rigid) -> Floats:
    """The (4, 4) homogeneous matrix."""
    x, y, z, i, j, k, w = a
    return np.array(
        [
            [1 - 2 * (j * j + k * k), 2 * (i * j - k * w), 2 * (i * k + j * w), x],
            [2 * (i * j + k * w), 1 - 2 * (i * i + k * k), 2 * (j * k - i * w), y],
            [2 * (i * k - j * w), 2 * (j * k + i * w), 1 - 2 * (i * i + j * j), z],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )

"""Motion models: the paper's g, its Jacobian G, the process noise Q and the extent transformation M."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from pmbm_tracker.ggiw.matrices import Array, rotation


class Transition(NamedTuple):
    """One step of n states of dimension k. A matrix that all states share has no first axis."""

    mean: Array  # g(m), (n, k)
    G: Array  # (n, k, k)
    Q: Array  # (n, k, k)
    M: Array | None  # (n, 2, 2), or None for the identity


class Motion(Protocol):
    dimension: ClassVar[int]

    def __call__(self, m: Array, T: float) -> Transition: ...


@dataclass(frozen=True)
class ConstantVelocity:
    """State x, y, vx, vy.

    The acceleration is white noise that changes the velocity by `acceleration` in one second, whatever the scan
    rate. With `stepwise` it is the paper's instead: constant over each step, Q = G σ² Gᵀ with G = [T²/2, T]ᵀ.

    What stands still cannot swerve or brake: below `full_speed` the acceleration falls, to the share `standing`.
    """

    acceleration: float
    stepwise: bool = False
    standing: float = 1.0
    full_speed: float = 1.0
    dimension: ClassVar[int] = 4

    def __call__(self, m: Array, T: float) -> Transition:
        G = np.eye(4)
        G[0, 2] = G[1, 3] = T
        return Transition(m @ G.T, G, self.noise(m, T), None)

    def noise(self, m: Array, T: float) -> Array:
        """Q over x, y, vx, vy, (n, 4, 4)."""
        a, b, c = (T**4 / 4, T**3 / 2, T**2) if self.stepwise else (T**3 / 3, T**2 / 2, T)
        pace = np.minimum((m[:, 2] ** 2 + m[:, 3] ** 2) / self.full_speed**2, 1.0)
        variance = self.acceleration**2 * (self.standing**2 + (1 - self.standing**2) * pace)
        return variance[:, None, None] * np.array([[a, 0, b, 0], [0, a, 0, b], [b, 0, c, 0], [0, b, 0, c]])


@dataclass(frozen=True)
class CoordinatedTurn(ConstantVelocity):
    """State x, y, vx, vy, ω. The velocity and the extent both turn by ωT."""

    turn_acceleration: float = 0.1
    """The change of ω in one second, in rad/s."""
    dimension: ClassVar[int] = 5

    def __call__(self, m: Array, T: float) -> Transition:
        # In the complex plane, v₊ = e^{iθ} v and p₊ = p + T f(θ) v, with θ = ωT and f = (e^{iθ} - 1) / iθ.
        theta, velocity = m[:, 4] * T, m[:, 2] + 1j * m[:, 3]
        turn = np.exp(1j * theta)
        f = np.exp(0.5j * theta) * np.sinc(theta / (2 * np.pi))
        straight = np.abs(theta) < 1e-5
        df = np.where(straight, 0.5j - theta / 3, (turn - f) / np.where(straight, 1.0, theta))

        G = np.tile(np.eye(5), (len(m), 1, 1))
        for row, gain, by_omega in ((0, T * f, T * T * df * velocity), (2, turn, 1j * T * turn * velocity)):
            derivatives = np.array([gain, 1j * gain, by_omega]).T
            G[:, row, 2:], G[:, row + 1, 2:] = derivatives.real, derivatives.imag
        mean = m.copy()
        mean[:, :4] = (G[:, :4, :4] @ m[:, :4, None])[:, :, 0]

        Q = np.zeros((len(m), 5, 5))
        Q[:, :4, :4] = self.noise(m, T)
        Q[:, 4, 4] = self.turn_acceleration**2 * (T * T if self.stepwise else T)
        return Transition(mean, G, Q, rotation(theta))

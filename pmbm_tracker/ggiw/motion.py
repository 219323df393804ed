# Compiled
"""Motion models: the paper's g, its Jacobian G, the process noise Q and the extent transformation M."""

from math import cos, sin
from typing import final

from pmbm_tracker.ggiw.matrices import Matrix, block, identity, pair, rotation, zeros


@final
class Transition:
    """One step of one state."""

    mean: Matrix
    """g(m)."""
    G: Matrix
    Q: Matrix
    M: Matrix | None
    """None for the identity."""

    def __init__(self, mean: Matrix, G: Matrix, Q: Matrix, M: Matrix | None) -> None:
        self.mean, self.G, self.Q, self.M = mean, G, Q, M


class ConstantVelocity:
    """State x, y, vx, vy.

    The acceleration is white noise that changes the velocity by `acceleration` in one second, whatever the scan
    rate. With `stepwise` it is the paper's instead: constant over each step, Q = G σ² Gᵀ with G = [T²/2, T]ᵀ.

    What stands still cannot swerve or brake: below `full_speed` the acceleration falls, to the share `standing`.
    """

    acceleration: float
    stepwise: bool
    standing: float
    full_speed: float

    def __init__(self, acceleration: float, stepwise: bool = False, standing: float = 1.0, full_speed: float = 1.0):
        self.acceleration, self.stepwise, self.standing, self.full_speed = acceleration, stepwise, standing, full_speed

    def transition(self, m: Matrix, T: float) -> Transition:
        G = drift(T)
        return Transition(G @ m, G, process_noise(T, self.variance(m), self.stepwise), None)

    def variance(self, m: Matrix) -> float:
        """σ² for an object in this state."""
        pace = min((m.at(2, 0) ** 2 + m.at(3, 0) ** 2) / self.full_speed**2, 1.0)
        return self.acceleration**2 * (self.standing**2 + (1 - self.standing**2) * pace)


class CoordinatedTurn(ConstantVelocity):
    """State x, y, vx, vy, ω. The velocity and the extent both turn by ωT."""

    turn_acceleration: float
    """The change of ω in one second, in rad/s."""

    def __init__(self, turn_acceleration: float, *noise: float) -> None:
        """`noise` is as for `ConstantVelocity`."""
        ConstantVelocity.__init__(self, *noise)  # type: ignore[arg-type]
        self.turn_acceleration = turn_acceleration

    def transition(self, m: Matrix, T: float) -> Transition:
        # In the complex plane, v₊ = e^{iθ} v and p₊ = p + T f(θ) v, with θ = ωT and f = (e^{iθ} - 1) / iθ.
        theta, velocity = m.at(4, 0) * T, pair(m, 2)
        half_turn = cos(theta / 2) + 1j * sin(theta / 2)
        turn, f = half_turn * half_turn, half_turn * (sin(theta / 2) / (theta / 2) if theta else 1.0)
        df = 0.5j - theta / 3 if abs(theta) < 1e-5 else (turn - f) / theta

        G = identity(5, 1.0)
        _put_gain(G, 0, T * f)
        _put_gain(G, 2, turn)
        mean = G @ m
        _put_column(G, 0, 4, T * T * df * velocity)
        _put_column(G, 2, 4, 1j * T * turn * velocity)
        Q = block(process_noise(T, self.variance(m), self.stepwise), 5, 5)
        Q.put(4, 4, self.turn_acceleration**2 * (T * T if self.stepwise else T))
        return Transition(mean, G, Q, rotation(theta))


def drift(T: float) -> Matrix:
    """G for a constant velocity."""
    G = identity(4, 1.0)
    _put_gain(G, 0, T)
    return G


def process_noise(T: float, variance: float, stepwise: bool) -> Matrix:
    """Q over x, y, vx, vy, for an acceleration with this variance. T is negative for a step back."""
    Q, t = zeros(4, 4), abs(T)
    for axis in range(2):
        Q.put(axis, axis, variance * (t**4 / 4 if stepwise else t**3 / 3))
        Q.put(axis, axis + 2, variance * T * (t * t if stepwise else t) / 2)
        Q.put(axis + 2, axis, Q.at(axis, axis + 2))
        Q.put(axis + 2, axis + 2, variance * (t * t if stepwise else t))
    return Q


def _put_gain(G: Matrix, row: int, gain: complex) -> None:
    """Make two rows of G multiply the velocity by a complex number."""
    _put_column(G, row, 2, gain)
    _put_column(G, row, 3, 1j * gain)


def _put_column(G: Matrix, row: int, column: int, value: complex) -> None:
    G.put(row, column, value.real)
    G.put(row + 1, column, value.imag)

"""The bare filter with models of your own: `python coordinated_turn.py`.

Two boats circle a sensor. Each gives several points in a scan, and is harder to detect farther out. Waves give clutter,
most of it near the sensor. The same points are tracked with a coordinated turn, and with a constant velocity.
"""

import numpy as np

from pmbm_tracker import Component, Filter, Points, Settings

STARTS = np.array([[30.0, 0.0, 0.0, 6.0, 0.2], [-45.0, 0.0, 0.0, 7.0, -0.15]])  # x, y, vx, vy, turn rate
HULL = np.diag([0.5, 2.0]) ** 2  # At the start, both boats lie along y.
SETTINGS = Settings(cluster_radii=(3.0, 6.0), acceleration=1.5, extent_memory=20.0, rate_memory=20.0)


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def turned(state, dt):
    """The state after dt seconds on a circle."""
    position, velocity, angle = state[:2], state[2:4], state[4] * dt
    chord = dt * np.sinc(angle / (2 * np.pi)) * rotation(angle / 2) @ velocity
    return np.array([*(position + chord), *(rotation(angle) @ velocity), state[4]])


def coordinated_turn(state, dt):
    """The next state, its Jacobian, the process noise, and the turn of the extent."""
    jacobian = np.transpose([(turned(state + h, dt) - turned(state - h, dt)) / 2e-6 for h in 1e-6 * np.eye(5)])
    noise = np.diag([0.0, 0.0, 0.0, 0.0, 0.01**2 * dt])
    noise[:4, :4] = 0.2**2 * np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.eye(2))
    return turned(state, dt), jacobian, noise, rotation(state[4] * dt)


def detection(state):
    """It falls from 0.98 at the sensor to 0.83 at 50 m."""
    return 0.98 * np.exp(-((np.hypot(*state[:2]) / 120) ** 2))


def clutter(xy):
    """False points per m²: 10 in a scan, spread with a standard deviation of 30 m."""
    return 10 / (2 * np.pi * 30**2) * np.exp(-xy @ xy / (2 * 30**2))


def birth(size):
    """A boat comes once in 50 s, anywhere. `size` is that of the state."""
    spread = np.array([40.0, 40.0, 6.0, 6.0, 0.2][:size])
    return [Component(0.02, np.zeros(size), np.diag(spread**2), np.eye(2), rate=8.0, extent_confidence=4.0)]


def simulate(seconds=60):
    """For each second, the points and the true states."""
    random = np.random.default_rng(0)
    for stamp in range(seconds):
        states, xy = [turned(start, stamp) for start in STARTS], [random.normal(0, 30, (random.poisson(10), 2))]
        for state in states:
            if random.random() < detection(state):
                turn = rotation(state[4] * stamp)
                xy.append(random.multivariate_normal(state[:2], turn @ HULL @ turn.T, random.poisson(8)))
        yield Points(stamp, np.concatenate(xy)), states


def run(name, pmbm):
    errors, counts = [], []
    for points, states in simulate():
        boats = pmbm.step(points)
        counts.append(len(boats))
        for boat in boats if points.stamp >= 10 else []:
            errors.append(min((boat.mean[:4] - state[:4] for state in states), key=np.linalg.norm))
    position, velocity = np.sqrt(np.mean(np.square(errors), axis=0).reshape(2, 2).sum(axis=1))
    print(
        f"{name}: two boats in {counts.count(2)} of {len(counts)} scans, errors {position:.2f} m and {velocity:.2f} m/s"
    )


models = {"detection": detection, "clutter": clutter, "survival": lambda state, dt: 0.99**dt, "settings": SETTINGS}
turning = Filter(birth(5), motion=coordinated_turn, **models)
run("Coordinated turn", turning)
run("Constant velocity", Filter(birth(4), **models))
print("Turn rates:", *(f"{rate:.2f}" for rate in sorted(boat.mean[4] for boat in turning.estimate())), "rad/s")

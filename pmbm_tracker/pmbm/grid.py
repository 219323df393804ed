"""The part of the undetected intensity that can take the shape of a shadow: a raster over position and heading."""

import math

import numpy as np

from pmbm_tracker.ggiw.matrices import Array
from pmbm_tracker.pmbm import transport
from pmbm_tracker.pmbm.raster import Raster, Window, rolled

MOST_STEPS = 8
"""Steps in one prediction. More would only follow a long gap, after which birth dominates anyway."""
OPEN_BIRTH = 0.1
"""The share of the birth that is left in space that has just been seen: someone may have been overlooked there."""
KNOWN_TIME = 60.0
"""Seconds in which such space becomes as uncertain as any other."""
DISTURBED = 0.002
"""The share by which a cell must differ from unknown space to be worth moving."""
_CROSS = np.array([0, 1, 1j, -1, -1j])


class IntensityGrid(Raster):
    """Undetected objects per m², in `values`. Where nobody looks, birth and death balance at the intensity `unseen`.

    Objects appear anywhere, unless they come `from_hiding`: from space that is not known, and from beyond the rim.
    """

    def __init__(self, centre: Array, reach: float, finest: float, unseen: float, from_hiding: bool = False) -> None:
        super().__init__(centre, reach, finest)
        self.unseen, self._from_hiding = unseen, from_hiding
        self.values = np.full(self.shape, unseen, np.float32)
        self.walls = np.zeros(self.shape, bool)
        """The cells that nothing passes through, none of them on the rim."""
        self._layers = self.values * transport.SHARES
        """As of the last step. Only `values` is kept up between steps."""
        self._birth = np.ones_like(self.values)
        """As a share of that in unknown space."""
        self._seen = np.zeros(self.shape, bool)
        self._owed_cells = self._elapsed = self._born = 0.0
        """The way not yet gone, the seconds, and the birth in unknown space: all since the last step."""

    def around(self, xy: Array, radius: float) -> Array:
        """The mean intensity at and about points (n, 2)."""
        cells = self.cells((xy[:, 0] + 1j * xy[:, 1]) + radius * _CROSS[:, None])
        return self.values.take(cells).sum(axis=0, dtype=float) / len(_CROSS)

    def follow(self, xy: Array, slack: float) -> None:
        """Roll by whole cells to centre on a point that is more than `slack` metres off. New cells are unseen."""
        shift = self.cells_from_centre(xy)
        if max(map(abs, shift)) * self.resolution > slack:
            self.values, self._birth = rolled(self.values, *shift, self.unseen), rolled(self._birth, *shift, 1)
            self._layers = rolled(self._layers, *shift, self.unseen * transport.SHARES)
            self.walls, self._seen = rolled(self.walls, *shift, False), rolled(self._seen, *shift, False)
            self.walls[[0, -1]] = self.walls[:, [0, -1]] = False
            self.centre = self.centre + self.resolution * np.array(shift, float)

    def predict(self, T: float, survival: float, speed: float) -> None:
        """D₊ = D_b + p_S ⟨D, f⟩ over T seconds, where f moves objects at this speed, a whole cell at a time."""
        born = (1 - survival) * self.unseen
        self.values *= survival
        self.values += born * self._birth
        self._elapsed, self._born = self._elapsed + T, self._born + born
        steps, self._owed_cells = divmod(self._owed_cells + speed * T / self.resolution, transport.STRIDE)
        if steps:
            steps = min(int(steps), MOST_STEPS)
            window, layers, walls = self._disturbed(steps)
            for _ in range(steps):
                layers = self._move(layers, walls, self._elapsed / steps)
            self._layers[..., window[0], window[1]], self.values[window] = layers, layers.sum(axis=(0, 1))
            if self._from_hiding:
                self._birth += (1 - self._birth) * -math.expm1(-self._elapsed / KNOWN_TIME)
                self._birth[self._seen], self._birth[self.walls], self._seen[:] = OPEN_BIRTH, 0, False
            self._elapsed = self._born = 0.0

    def miss(self, window: Window, p_d: Array, silence: float) -> None:
        """D = q_D D₊, in the window. `silence` is the probability that a detected object gives no points."""
        self.values[window] *= 1 - (1 - silence) * p_d
        self._seen[window] |= p_d > 0

    def traffic(self, T: float, speed: float) -> Array:
        """The metres that these objects will travel in each m² within T seconds, if none is born or dies."""
        stride = transport.STRIDE * self.resolution
        steps = min(speed * T / stride, self.shape[0])
        window, layers, walls = self._disturbed(math.ceil(steps))
        total = self.values * np.float32((1 - transport.STANDING) * stride * steps)
        total[window] = 0
        for done in range(math.ceil(steps)):
            layers = self._move(layers, walls, stride / speed)
            total[window] += (layers.sum(axis=(0, 1)) - layers[1, 1]) * (stride * min(steps - done, 1))
        return total

    def _disturbed(self, steps: int) -> tuple[Window, Array, tuple[Array, ...]]:
        """The part of the raster that so many steps can change, with its layers and its walls.

        The layers take in the births and the misses since the last step, which take no notice of headings.
        """
        differs = (np.abs(self.values - self.unseen) > DISTURBED * self.unseen) | self.walls
        differs[self.half, self.half] = True
        lines = (differs.any(axis=axis).nonzero()[0].tolist() for axis in (1, 0))
        rows, columns = window = tuple(slice(max(each[0] - steps - 1, 0), each[-1] + steps + 2) for each in lines)
        layers = transport.SHARES * (self._born * self._birth[window] + 1e-12)
        layers += self._layers[..., rows, columns]
        layers *= self.values[window] * ~self.walls[window] / layers.sum(axis=(0, 1))
        return window, layers, self.walls[window].nonzero()

    def _move(self, layers: Array, walls: tuple[Array, ...], seconds: float) -> Array:
        layers = transport.turn(layers, seconds)
        transport.step(layers, walls, self.unseen if self._from_hiding else None)
        return layers

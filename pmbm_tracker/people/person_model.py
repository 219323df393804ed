"""The fitted foreground model, and its file. docs/foreground.md describes the format."""

import zlib
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count, pairwise, takewhile
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.people.features import BLOCKS, POOLED
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.track_features import TRACK_BLOCKS

SHIPPED = Path(__file__).with_name("network.npz")
FORMAT = 5
FORMAT_2_BLOCKS = [
    *("signs", "signs of the object", "signs of the surroundings", "vacated", "vacated nearby", "trail", "cutout"),
    *("shape", "shape of the nearest other patch", "scales", "answers and range", "rules", "map", "bands"),
    *("whole scan", "circumstances"),
]
"""What a file of format 2 takes. No block that a released file can name may change its meaning."""
DAMAGE = (ValueError, KeyError, TypeError, EOFError, NotImplementedError, RuntimeError, BadZipFile, zlib.error)


@dataclass(frozen=True)
class Model:
    score: Network
    """Judges one piece of one scan."""
    belief: Network | None = None
    """Judges a track by all that it has gathered. Files of formats 2 and 3 have none."""

    @cached_property
    def pools(self) -> bool:
        """Whether the score takes any of the `POOLED` inputs."""
        return bool(self.score.layers[0][0][POOLED].any())

    def save(self, path: Path) -> None:
        """In half precision, each layer as one matrix with the biases in its last row."""
        blocks, score = _matrices(self.score, BLOCKS)
        named: dict[str, Any] = {"blocks": blocks}
        if self.belief:
            blocks, belief = _matrices(self.belief, TRACK_BLOCKS)
            named |= {"belief_blocks": blocks, **{f"belief_{i}": matrix for i, matrix in enumerate(belief)}}
        with path.open("wb") as file:
            np.savez_compressed(file, np.array(FORMAT), *score, **named)

    @staticmethod
    def load(path: Path) -> "Model":
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                version, *score = _numbered(arrays, "arr")
                names = arrays["blocks"].ravel().tolist() if "blocks" in arrays else FORMAT_2_BLOCKS
                belief = _numbered(arrays, "belief")
                belief_names = arrays["belief_blocks"].ravel().tolist() if belief else []
        except OSError as error:
            raise InputError(f"cannot read the foreground model {path}: {error.strerror or error}") from None
        except DAMAGE:
            raise InputError(f"{path} is not a foreground model, or is damaged") from None
        try:
            if version.tolist() not in range(2, FORMAT + 1):
                raise InputError(_OTHER_RELEASE)
            if version == 4 and belief and belief[0].ndim == 2 and len(belief[0]) > 2:
                belief[0] = np.delete(belief[0], -2, axis=0)  # Its last input was always 0.
            return Model(
                _network(score, names, BLOCKS), _network(belief, belief_names, TRACK_BLOCKS) if belief else None
            )
        except InputError as error:
            raise InputError(f"the foreground model {path} {error}") from None


_OTHER_RELEASE = "is for another release; make a new one with `pmbm-tracker learn`"


def model_in(path: str) -> Model:
    """The model in this file, or with none the one that is shipped."""
    return Model.load(Path(path)) if path else _shipped()


@cache
def _shipped() -> Model:
    return Model.load(SHIPPED)


def _matrices(network: Network, blocks: dict[str, int]) -> tuple[list[str], list[Floats]]:
    """The names of the blocks that it takes, and its layers without the others."""
    (weights, biases), *rest = network.layers
    parts = zip(blocks, np.split(weights, np.cumsum(list(blocks.values()))[:-1]), strict=True)
    taken = {name: part for name, part in parts if part.any()}
    return list(taken), [np.vstack(layer).astype(np.float16) for layer in [(*taken.values(), biases), *rest]]


def _numbered(arrays: Any, prefix: str) -> list[Floats]:
    names = takewhile(arrays.__contains__, (f"{prefix}_{i}" for i in count()))
    return [arrays[name].astype(np.float32) for name in names]


def _network(matrices: list[Floats], names: list[str], blocks: dict[str, int]) -> Network:
    """The network of a file that takes the blocks with these `names`, widened to take all of today's `blocks`."""
    if unknown := [name for name in names if name not in blocks]:
        raise InputError(f"takes an input that this release lacks: {unknown[0]!r}")
    starts = dict(zip(blocks, np.cumsum([0, *blocks.values()]).tolist(), strict=False))
    taken = [starts[name] + column for name in names for column in range(blocks[name])]
    widths = [len(taken), *(matrix.shape[-1] for matrix in matrices[:-1] if matrix.ndim), 1]
    if [matrix.shape for matrix in matrices] != [(inputs + 1, outputs) for inputs, outputs in pairwise(widths)]:
        raise InputError(_OTHER_RELEASE)
    if not all(np.isfinite(matrix).all() for matrix in matrices):
        raise InputError("holds weights that are not finite")
    first = np.zeros((sum(blocks.values()), widths[1]), np.float32)
    np.add.at(first, taken, matrices[0][:-1])
    return Network([(first, matrices[0][-1]), *((matrix[:-1], matrix[-1]) for matrix in matrices[1:])])

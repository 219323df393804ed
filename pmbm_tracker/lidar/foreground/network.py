"""The fitted model: a small perceptron from a piece's features to the log-odds that it is an object's."""

import zlib
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.lidar.foreground.features import BLOCKS, INPUTS, START

SHIPPED = Path(__file__).with_name("network.npz")
FORMAT = 3
"""A file holds its format, the names of the blocks of inputs that it takes, and its layers. Format 2 has no names."""
FORMAT_2_BLOCKS = list(BLOCKS)[:16]
"""What a file of format 2 takes. New blocks go after these, and none of these may change its meaning."""


@dataclass(frozen=True)
class Network:
    layers: list[tuple[Floats, Floats]]
    """Weights and biases, with a rectifier between one layer and the next. The first takes all the inputs."""

    def __call__(self, features: Floats) -> Floats:
        for weights, biases in self.layers[:-1]:
            features = np.maximum(features @ weights + biases, 0)
        weights, biases = self.layers[-1]
        return (features @ weights + biases)[:, 0].astype(float)

    def save(self, path: Path) -> None:
        """In half precision, each layer as one matrix with the biases in its last row."""
        layers = (np.vstack(each).astype(np.float16) for each in self.layers)
        with path.open("wb") as file:
            np.savez_compressed(file, np.array(FORMAT), *layers, blocks=np.array(list(BLOCKS)))

    @staticmethod
    def load(path: Path) -> "Network":
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                blocks = arrays["blocks"].ravel().tolist() if "blocks" in arrays else FORMAT_2_BLOCKS
                count = len(arrays) - ("blocks" in arrays)
                version, *layers = (arrays[f"arr_{i}"].astype(np.float32) for i in range(count))
        except OSError as error:
            raise InputError(f"cannot read the foreground model {path}: {error.strerror or error}") from None
        except (ValueError, KeyError, TypeError, EOFError, NotImplementedError, RuntimeError, BadZipFile, zlib.error):
            raise InputError(f"{path} is not a foreground model, or is damaged; `make train` writes one") from None
        if unknown := [name for name in blocks if name not in BLOCKS]:
            raise InputError(f"the foreground model {path} takes an input that this release lacks: {unknown[0]!r}")
        taken = [START[name] + column for name in blocks for column in range(BLOCKS[name])]
        widths = [len(taken), *(layer.shape[-1] for layer in layers[:-1] if layer.ndim), 1]
        shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(widths)]
        if version.tolist() not in (2, FORMAT) or [layer.shape for layer in layers] != shapes:
            raise InputError(f"the foreground model {path} is for another release; fit it again with `make train`")
        if not all(np.isfinite(layer).all() for layer in layers):
            raise InputError(f"the foreground model {path} holds weights that are not finite")
        first = np.zeros((INPUTS, widths[1]), np.float32)
        np.add.at(first, taken, layers[0][:-1])
        return Network([(first, layers[0][-1]), *((layer[:-1], layer[-1]) for layer in layers[1:])])


def network_in(path: str) -> Network:
    """The model in this file, or with none the one that is shipped."""
    return Network.load(Path(path)) if path else _shipped()


@cache
def _shipped() -> Network:
    return Network.load(SHIPPED)

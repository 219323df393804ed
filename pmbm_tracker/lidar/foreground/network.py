"""The fitted model: a small perceptron from a piece's features to the log-odds that it is an object's."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.lidar.foreground.features import INPUTS

SHIPPED = Path(__file__).with_name("network.npz")
FORMAT = 2
"""Names the features that a file was fitted on. Raise it when they change."""


@dataclass(frozen=True)
class Network:
    layers: list[tuple[Floats, Floats]]
    """Weights and biases, with a rectifier between one layer and the next."""

    def __call__(self, features: Floats) -> Floats:
        for weights, biases in self.layers[:-1]:
            features = np.maximum(features @ weights + biases, 0)
        weights, biases = self.layers[-1]
        return (features @ weights + biases)[:, 0].astype(float)

    def save(self, path: Path) -> None:
        """In half precision, each layer as one matrix with the biases in its last row."""
        with path.open("wb") as file:
            np.savez_compressed(file, np.array(FORMAT), *(np.vstack(each).astype(np.float16) for each in self.layers))

    @staticmethod
    def load(path: Path) -> "Network":
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                version, *layers = (arrays[f"arr_{i}"].astype(np.float32) for i in range(len(arrays)))
        except OSError as error:
            raise InputError(f"cannot read the foreground model {path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, EOFError, BadZipFile):
            raise InputError(f"{path} is not a foreground model; `make train` writes one") from None
        widths = [INPUTS, *(layer.shape[-1] for layer in layers[:-1] if layer.ndim), 1]
        shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(widths)]
        if not np.array_equal(version, FORMAT) or [layer.shape for layer in layers] != shapes:
            raise InputError(f"the foreground model {path} is for another release; fit it again with `make train`")
        if not all(np.isfinite(layer).all() for layer in layers):
            raise InputError(f"the foreground model {path} holds weights that are not finite")
        return Network([(layer[:-1], layer[-1]) for layer in layers])


def network_in(path: str) -> Network:
    """The model in this file, or with none the one that is shipped."""
    return Network.load(Path(path)) if path else _shipped()


@cache
def _shipped() -> Network:
    return Network.load(SHIPPED)

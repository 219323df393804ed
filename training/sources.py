"""Reads the recordings that the training is given."""

import sys
from pathlib import Path

from pmbm_tracker.errors import InputError
from pmbm_tracker.learning.recordings import Holds, Recording, find_bags, read_all

KINDS = {"people": Holds.PEOPLE, "nobody": Holds.NOBODY, "things": Holds.THINGS, "shapes": Holds.SHAPES}
"""The subfolders of a half."""


def read_halves(
    folders: list[Path] | None, with_people: list[Path], empty: list[Path], left_out: list[Path]
) -> tuple[list[Recording], list[Recording]]:
    """Those of each of the two `folders`, and in both the recordings `with_people` and the `empty` ones."""
    unwanted = {bag.resolve() for path in left_out for bag in find_bags(path)}

    def read(paths: list[Path], holds: Holds) -> list[Recording]:
        recordings = []
        for bag, lidars in read_all(paths, holds, unwanted):
            print(f"Read {bag}." if lidars else f"Left out {bag}: its scans cannot be matched.", file=sys.stderr)
            recordings += lidars
        return recordings

    for folder in folders or []:
        if not any((folder / name).is_dir() for name in KINDS):
            raise InputError(f"{folder} has none of the subfolders {', '.join(KINDS)}")
    both = read(with_people, Holds.PEOPLE) + read(empty, Holds.NOBODY)
    own = [
        [each for name, holds in KINDS.items() if (folder / name).is_dir() for each in read([folder / name], holds)]
        for folder in folders or []
    ]
    return (both + own[0], both + own[1]) if own else (both, both)

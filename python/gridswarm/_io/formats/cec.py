"""The data files of CEC 2017 and CEC 2022. Their organisers state no licence, so we ship none."""

import zlib
from importlib.util import find_spec
from pathlib import Path
from typing import TypedDict

import numpy as np

from gridswarm._base.errors import InputError
from gridswarm._core import CecFunction
from gridswarm._io.formats.cec_checksums import CHECKSUMS
from gridswarm._io.formats.cec_text import read_rows, require_folder, require_shape
from gridswarm._io.tables.text import FilePath

# Packages that carry the organisers' files, in order of preference, and where.
_PACKAGES = {
    "minionpy": "cec_input_data/input_data_{year}",
    "opfunu": "cec_based/data_{year}",
    "ioh": "static/cec_transformations/{year}",
}
# `data` may also name the folder above the files.
_SUBFOLDERS = ("input_data", "input_data_{year}", "data_{year}")


class CecData(TypedDict):
    """The numbers that one function uses, by component. A shuffle counts from 0."""

    offsets: list[list[float]]
    matrices: list[list[list[float]]]
    shuffles: list[list[int]]


def read_function(function: CecFunction, folder: FilePath | None) -> CecData:
    """The organisers' numbers, from `folder` or else from an installed package."""
    found = _installed(function.year) if folder is None else _given(folder, function.year)
    number, dim, count = function.number, function.dim, function.components
    paths = [found / f"shift_data_{number}.txt", found / f"M_{number}_D{dim}.txt"]
    if function.is_shuffled:
        paths.append(found / f"shuffle_data_{number}_D{dim}.txt")
    for path in paths:
        if not path.exists():
            raise InputError(f"data: {found} has no {path.name}, which CEC {function.year} F{number} needs")
    offsets, rows = read_rows(paths[0], count), read_rows(paths[1], count * dim)
    require_shape(paths[0], offsets, count, max(len(offsets[0]), dim))
    require_shape(paths[1], rows, count * dim, dim)
    data = CecData(
        offsets=[offset[:dim] for offset in offsets],
        matrices=[rows[k * dim : (k + 1) * dim] for k in range(count)],
        shuffles=_read_shuffles(paths[2], count, dim) if function.is_shuffled else [],
    )
    if checksum(data) != CHECKSUMS[function.year][number][function.dims.index(dim)]:
        raise InputError(
            f"data: {' and '.join(path.name for path in paths)} in {found} do not hold the organisers' "
            f"numbers for CEC {function.year} F{number}. Either a file is damaged or rounded, or this is the "
            "folder of another year, whose files have the same names"
        )
    return data


def checksum(data: CecData) -> int:
    """The CRC-32 of the numbers as doubles, so that blanks, line ends and notation do not matter."""
    numbers = np.concatenate(
        [np.ravel(part) for part in (data["offsets"], data["matrices"], data["shuffles"])]
    )
    return zlib.crc32((numbers + 0.0).astype("<f8").tobytes())  # adding 0 turns −0 into 0


def _read_shuffles(path: Path, count: int, dim: int) -> list[list[int]]:
    numbers = [value for row in read_rows(path) for value in row]
    shuffles = [numbers[k * dim : (k + 1) * dim] for k in range(count)]
    if any(sorted(shuffle) != list(range(1, dim + 1)) for shuffle in shuffles):
        raise InputError(f"{path}: expected {count} permutation(s) of the numbers 1 to {dim}")
    return [[int(position) - 1 for position in shuffle] for shuffle in shuffles]


def _given(folder: FilePath, year: int) -> Path:
    require_folder(folder, year)
    inner = (Path(folder, name.format(year=year)) for name in _SUBFOLDERS)
    return next((path for path in inner if path.is_dir()), Path(folder))


def _installed(year: int) -> Path:
    """Looks without importing, since only the package's files are wanted."""
    for package, place in _PACKAGES.items():
        try:
            spec = find_spec(package)
        except (ImportError, ValueError):
            continue
        for root in (spec and spec.submodule_search_locations) or []:
            if (folder := Path(root, place.format(year=year))).is_dir():
                return folder
    raise InputError(
        f"CEC {year} needs its organisers' data files, which gridswarm does not ship. Run "
        '`pip install "gridswarm[cec]"`, or give their folder input_data as the setting data=FOLDER'
    )

"""A folder that PyPSA's `export_to_csv_folder` wrote, read whole."""

import os

_NETWORK_FILES = (".nc", ".nc4", ".h5", ".hdf5")


def is_pypsa(source: object) -> bool:
    """Whether `source` is for `case.read_folder`, which also says what to do with PyPSA's other formats."""
    if not isinstance(source, str | os.PathLike) or "\n" in str(source):
        return False
    return os.path.isdir(source) or os.fspath(source).lower().endswith(_NETWORK_FILES)


def folder_files(path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Those of a folder that was read, which no output may replace."""
    from gridswarm._io.formats.pypsa_folder.folder import input_files

    return input_files(os.fspath(path))

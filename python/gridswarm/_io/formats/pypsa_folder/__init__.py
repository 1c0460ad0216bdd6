"""A folder that PyPSA's `export_to_csv_folder` wrote, read whole."""

import os

_NETWORK_FILES = (".nc", ".nc4", ".h5", ".hdf5")


def is_pypsa(source: object) -> bool:
    """Whether `source` is for `case.read_folder`, which also says what to do with PyPSA's other formats."""
    if not isinstance(source, str | os.PathLike) or "\n" in str(source):
        return False
    return os.path.isdir(source) or os.fspath(source).lower().endswith(_NETWORK_FILES)

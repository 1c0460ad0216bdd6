"""The one place where a user's file is opened, unpacked and decoded."""

import codecs
import io
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

from gridswarm._base.errors import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_MB = 100
"""Of a file that is held in memory whole."""
MAX_TEXT_MB = 2_000
"""Of a table in plain text, which is read in pieces."""
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_PIECE_BYTES = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_FOREIGN = {
    b"%PDF": "a PDF; copy the table into a spreadsheet or a text file",
    b"PAR1": "Parquet; write it out with pandas.read_parquet(path).to_csv(...)",
    b"ARROW1": "Feather; write it out with pandas.read_feather(path).to_csv(...)",
    b"\x89HDF": "HDF5 or NetCDF; write one place out with xarray's to_dataframe().to_csv(...)",
    b"CDF\x01": "NetCDF; write one place out with xarray's to_dataframe().to_csv(...)",
    b"CDF\x02": "NetCDF; write one place out with xarray's to_dataframe().to_csv(...)",
    b"GRIB": "GRIB; write one place out with xarray's to_dataframe().to_csv(...)",
    b"MATLAB 5": "a MATLAB workspace; write it out with writetable, or a MATPOWER case with savecase",
    b"SQLite format": "an SQLite database; export the table as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"\x80\x04\x95": "a Python pickle; write it out with to_csv",
    b"\x80\x05\x95": "a Python pickle; write it out with to_csv",
}
_PSS_E = re.compile(
    r"(?i)\A(?:@!.*\n)? *[01] *, *[\d.]+ *,(?:.*/ *(?:pss|raw)|(?s:.*)end of (?:bus|system-wide) data)"
    r'|"caseid" *:'
)
_PANDAPOWER = re.compile(r'"_(?:module|class)": ?"pandapower')
_CODE_PAGES = {
    "cp932": "Shift-JIS",
    "gb18030": "GBK",
    "cp949": "EUC-KR",
    "cp950": "Big5",
    "cp1251": "Windows-1251",
    "cp1253": "Windows-1253",
}
_KOREAN = (
    "가간감강개거격결경계고공관광구국군그금기김나남내너는니다단당대도동드등라량력령로료류리마만매명모목무문물미"
    "바박발방배번보복본부분비사산삼상서석선설성세소속수스시신실아안양어업에여역연열영예오온요용우운울원월위유율"
    "은을음의이인일입자장재저전정제조종주준중지진차천체최출측치태터통트평포표풍하한합해행호화황효"
)
# What "surrogateescape" makes of each byte that is not UTF-8, and that byte's letter in Windows-1252.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@dataclass(frozen=True)
class Text:
    """Decoded text in pieces of whole lines, so that a long file need not be held in memory."""

    name: str
    head: str
    """The first piece, which is all of any but a long file."""
    rest: Callable[[], Iterator[str]] | None = None

    def pieces(self) -> Iterator[str]:
        yield self.head
        yield from self.rest() if self.rest else ()


def read_bytes(path: FilePath, *, head_only: bool = False) -> bytes:
    """The content of a file that exists, is not empty and is within the size limit."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, got {type(path).__name__}")
    name, most = os.fspath(path), MAX_TEXT_MB if head_only else MAX_FILE_MB
    limit = most * 2**20
    if os.path.isdir(name):
        raise InputError(f"{name}: this is a folder, not a file")
    try:
        with open(name, "rb") as file:
            size = os.fstat(file.fileno()).st_size  # pipes have none
            data = b"" if size > limit else _piece(file) if head_only else file.read((size or limit) + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read ({getattr(error, 'strerror', None) or error})") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{name}: the file is larger than the limit of {most:,} MB")
    if not data.strip():
        raise InputError(f"{name}: the file is empty")
    return data


def long_text(path: object, notes: list[str]) -> Text | None:
    """The text of a long file; None if it is short, or must be read whole."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return None
    if os.path.getsize(path) <= 2 * _PIECE_BYTES:
        return None
    head, name = read_bytes(path, head_only=True), os.fspath(path)
    if head.startswith((ZIP, OLE, *_COMPRESSIONS)) or _wide_encoding(head):
        return None
    return Text(name, decode(head, name, notes), partial(_later_pieces, name, len(head), _code_page(head)))


def _later_pieces(name: str, start: int, code_page: str | None) -> Iterator[str]:
    with open(name, "rb") as file:
        file.seek(start)
        while data := _piece(file):
            yield tidy(_narrow_text(data, code_page))


def _piece(file: IO[bytes]) -> bytes:
    return file.read(_PIECE_BYTES) + file.readline(_PIECE_BYTES)


def unpacked(data: bytes, name: str) -> bytes:
    """What a compressed file, or an archive of one file, holds. Anything else comes back as it is."""
    module = next((module for mark, module in _COMPRESSIONS.items() if data.startswith(mark)), None)
    if module is None and not data.startswith(ZIP):
        return data
    import zipfile

    try:
        if module is None:
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = [one for one in archive.namelist() if not re.match(r"__MACOSX|.*/$", one)]
            if any(re.match(r"xl/|content\.xml|\[Content_Types", one) for one in names):
                return data
            if len(names) != 1:
                raise InputError(f"{name}: an archive of {len(names)} files; unpack it, and give one of them")
            stream = archive.open(names[0])
        else:
            stream = __import__(module).open(io.BytesIO(data))
        content = stream.read(MAX_FILE_MB * 2**20 + 1)
    except InputError:
        raise
    except Exception as error:  # each compression has errors of its own
        raise InputError(f"{name}: cannot be read as a workbook or archive ({error})") from None
    if len(content) > MAX_FILE_MB * 2**20:
        raise InputError(f"{name}: unpacks to more than {MAX_FILE_MB} MB; unpack it first")
    return content


def decode(data: bytes, name: str, notes: list[str] | None = None) -> str:
    """Text from UTF-8, UTF-16 or a legacy code page, tidied as by `tidy`."""
    for mark, advice in _FOREIGN.items():
        if data.startswith(mark):
            raise InputError(f"{name}: this is {advice}")
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"{name}: the file looks like {wide.upper()} text but is damaged") from None
        code_page = _code_page(data)
        text = _narrow_text(data, code_page)
        if notes is not None:
            notes.append(f"{name}: not UTF-8, so read as {_CODE_PAGES.get(code_page or '', 'Windows-1252')}")
    if len(re.findall(r"[\x00-\x08]", text[:4096])) > max(len(text[:4096]) // 10, 8):
        raise InputError(f"{name}: this is not a text file")
    _refuse_networks(tidy(text[:4096]), name)
    return tidy(text)


def _refuse_networks(head: str, name: str) -> None:
    is_raw = name.lower().endswith(".raw") and re.match(r"\W*(?:IC,|[01][ ,]+\d+\.\d)", head)
    if is_raw or _PSS_E.search(head):
        raise InputError(
            f"{name}: this is a PSS/E case, which is not read. Export it as a MATPOWER case: load it with "
            "MATPOWER's psse2mpc, give it a gencost, since it has no costs, and write a .m file with savecase"
        )
    if _PANDAPOWER.search(head):
        raise InputError(
            f"{name}: this is a pandapower network, which is not read. "
            "Export it as a MATPOWER case: write it "
            "with pandapower's to_mpc, load that in MATPOWER, and write a .m file with savecase"
        )


def _narrow_text(data: bytes, code_page: str | None) -> str:
    if code_page:
        return data.decode(code_page, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def _code_page(data: bytes) -> str | None:
    """The code page of text in another script. Western text has its accents singly, among plain letters."""
    lines = b"\n".join(line for line in data[: 2**18].splitlines() if not line.isascii())
    foreign = "".join(re.findall("[\udc80-\udcff]+", lines.decode("utf-8", "surrogateescape")))
    accents = re.findall(rb"(?<=[A-Za-z]{2})[\xc0-\xff]{1,2}|[\xc0-\xff]{1,2}(?=[a-z]{2})", lines)
    signs = re.findall(rb"(?<![\x80-\xff])[\x80\x91-\x97\xa0\xa3\xa5\xb0-\xb7\xd7](?![\x80-\xff])", lines)
    if 2 * sum(map(len, accents + signs)) >= len(foreign) or not re.search(rb"[\x80-\xff]{2}", lines):
        return None
    from charset_normalizer import from_bytes

    # A few short headers are too little for the detector alone, so everyday letters have the first say.
    found = [match.encoding for match in from_bytes(lines, cp_isolation=list(_CODE_PAGES), threshold=0.5)]
    ranked = dict.fromkeys([*(page for page in found if page in _CODE_PAGES), *_CODE_PAGES])
    shares = {page: _everyday_share(lines, page) for page in ranked}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] > 0.6 else None


def _everyday_share(data: bytes, code_page: str) -> float:
    """The share of the letters beyond ASCII that are among the common ones of a code page."""
    try:
        letters = [letter.encode(code_page) for letter in data.decode(code_page) if not letter.isascii()]
    except UnicodeError:
        return 0.0
    common = {
        "cp932": rb"[\x81-\x83\x88-\x98].",
        "gb18030": rb"[\xa1-\xa3\xa6\xb0-\xd7][\xa1-\xfe]",
        "cp949": rb"[\xa1-\xa3\xa7\xb0-\xc8][\xa1-\xfe]",
        "cp950": rb"[\xa1-\xc6].",
        "cp1251": rb"[\xa8\xb0\xb8\xb9\xc0-\xff]",
        "cp1253": rb"[\x80\xb0\xb6-\xfe]",
    }[code_page]
    share = sum(bool(re.fullmatch(common, letter, re.DOTALL)) for letter in letters) / len(letters)
    if code_page == "cp949":  # its syllables are Chinese characters too, but few of them are in daily use
        share *= (
            1.01 if 2 * sum(one.decode(code_page) in _KOREAN for one in letters) >= len(letters) else 0.99
        )
    if code_page.startswith("cp125"):  # any bytes are letters there, but words do not change case midway
        share *= bool(re.search(rb"[\xc0-\xff]{3}", data))
        share *= (
            0.5 if re.search(rb"[\xe0-\xff][\xc0-\xdb]{2}|[\xa1-\xa7\xba-\xbf][\xc0-\xff]", data) else 0.95
        )
    return share


def tidy(text: str) -> str:
    """Text with plain line ends and without byte-order marks, NULs or a Markdown code fence."""
    text = text.replace("\ufeff", "").replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text


def read_text(path: FilePath, notes: list[str] | None = None) -> str:
    """The decoded text of a file. What had to be assumed is appended to `notes`."""
    return decode(read_bytes(path), os.fspath(path), notes)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows as a NUL beside most letters."""
    if marked := next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None):
        return marked
    head = data[:2048]
    even, odd, most = head[::2].count(0), head[1::2].count(0), 0.35 * len(head)
    if max(even, odd) > most and min(even, odd) < 0.1 * most:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None

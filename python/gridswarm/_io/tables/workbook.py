"""The visible sheets of a workbook, as rows of typed cells."""

import io
import re
from typing import TYPE_CHECKING, Any, NamedTuple

from gridswarm._base.errors import InputError, quoted
from gridswarm._io.tables.numbers import Percent
from gridswarm._io.tables.text import ZIP

if TYPE_CHECKING:
    from zipfile import ZipFile

MAX_WORKBOOK_CELLS = 20_000_000
MAX_UNPACKED_MB = 1_000

_PERCENT_MARK = "\ue025"
_BUILT_IN_PERCENT_FORMATS = {b"9", b"10"}
# calamine gives #DIV/0! as a blank, which would pass for a rule that a unit does not have, and 40% as a bare
# 0.4. So such cells of xlsx and ods are rewritten as text before it reads them.
_REWRITES = [
    (rb' t="e"', rb' t="str"'),
    (rb' office:string-value=""(?=[^>]*value-type="error")', rb""),
    (
        rb'<table:table-cell(?=[^>]* office:value-type="percentage")(?=[^>]* office:value="([^"]*)")'
        rb'(?=[^>]*( table:number-columns-repeated="\d+")|)[^>]*?(/?)>',
        rb'<table:table-cell\2 office:value-type="string" office:string-value="'
        + _PERCENT_MARK.encode()
        + rb'\1"\3>',
    ),
]


class Sheet(NamedTuple):
    name: str
    label: str
    """As messages give it."""
    rows: list[list[Any]]


def read_sheets(data: bytes, name: str, only: str | None = None) -> list[Sheet]:
    """The visible sheets, or `only` the one of this name or number."""
    import python_calamine as calamine

    found = []
    try:
        file, is_rewritten = _rewritten(data, name) if data.startswith(ZIP) else (io.BytesIO(data), False)
        book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [one for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [one.name for one in sheets if one.visible == calamine.SheetVisibleEnum.Visible]
        if only is not None:
            names = [_named(only, [one.name for one in sheets], name)]
        for title in names:
            sheet = book.get_sheet_by_name(title)
            label = f"{name}, sheet {title!r}" if len(book.sheet_names) > 1 else name
            if (sheet.total_height + 1) * (sheet.total_width + 1) > MAX_WORKBOOK_CELLS:
                raise InputError(f"{label}: more than the limit of {MAX_WORKBOOK_CELLS:,} cells")
            rows = sheet.to_python(skip_empty_area=False)
            found.append(
                Sheet(title, label, [list(map(_restored, row)) for row in rows] if is_rewritten else rows)
            )
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged workbook can make calamine panic, which is no Exception
        raise InputError(f"{name}: cannot be read as a workbook ({error})") from None
    if not found:
        raise InputError(f"{name}: the workbook has no visible sheet")
    return found


def address(row: int, position: int) -> str:
    """A cell as a spreadsheet names it; `position` counts the columns from 0."""
    letters = ""
    while position >= 0:
        letters, position = chr(ord("A") + position % 26) + letters, position // 26 - 1
    return f"{letters}{row}"


def _named(wanted: str, names: list[str], file: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip("' ").casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{file}: has no sheet {quoted(wanted)}; its sheets are {', '.join(map(quoted, names))}")


def _restored(cell: Any) -> Any:
    return Percent(cell[1:]) if isinstance(cell, str) and cell.startswith(_PERCENT_MARK) else cell


def _rewritten(data: bytes, name: str) -> tuple[io.BytesIO, bool]:
    import zipfile

    book = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in book.infolist()) > MAX_UNPACKED_MB * 2**20:
        raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_MB:,} MB")
    rewrites = list(_REWRITES)
    if styles := b"|".join(_percent_styles(book)):
        number = rb'<c(?=[^>]* s="(?:' + styles + rb')")(?![^>]* t="[^n])(?=[^>]*( r="\w+")|)[^>]*(?<!/)>'
        value = rb"\s*(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?\s*<v>([^<]+)</v>"
        rewrites.append((number + value, rb'<c\1 t="str"><v>' + _PERCENT_MARK.encode() + rb"\2</v>"))
    changed = {}
    for part in filter(re.compile(r"xl/worksheets/[^/]+\.xml|content\.xml").fullmatch, book.namelist()):
        content = book.read(part)
        for cell, text in rewrites:
            content, count = re.subn(cell, text, content)
            if count:
                changed[part] = content
    if not changed:
        return io.BytesIO(data), False
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for part in book.namelist():
            copy.writestr(part, changed.get(part) or book.read(part))
    file.seek(0)
    return file, True


def _percent_styles(book: "ZipFile") -> list[bytes]:
    """The numbers of an xlsx file's cell styles that show a figure times 100."""
    styles = book.read("xl/styles.xml") if "xl/styles.xml" in book.namelist() else b""
    formats = set(_BUILT_IN_PERCENT_FORMATS)
    for tag in re.findall(rb"<numFmt [^>]*>", styles):
        if b"%" in re.sub(rb"&quot;.*?&quot;|[\\_*].", b"", tag):  # a quoted % is mere text
            formats.update(re.findall(rb'numFmtId="(\d+)"', tag))
    cells = b"".join(re.findall(rb"(?s)<cellXfs.*?</cellXfs>", styles))
    tags = enumerate(re.findall(rb"<xf\b[^>]*>", cells))
    return [b"%d" % at for at, tag in tags if formats.intersection(re.findall(rb'numFmtId="(\d+)"', tag))]

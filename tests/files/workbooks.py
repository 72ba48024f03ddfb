"""Workbooks for tests. `sheets` maps names to rows, and `number_format` is that of the second column."""

import datetime as dt
import io
import struct
import zipfile
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

ERRORS = {"#DIV/0!": 0x07, "#N/A": 0x2A}
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def xlsx(sheets, number_format="General", from_1904=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(sheets, number_format="General", from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    dated, plain = xlwt.easyxf(num_format_str="dd/mm/yy"), xlwt.easyxf(num_format_str=number_format)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for index, cell in enumerate(row):
                sheet.write(number, index, cell, dated if isinstance(cell, dt.date) else plain)
    book.save(content := io.BytesIO())
    return content.getvalue()


def rewritten(content, part, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return result.getvalue()


def _record(kind, data=b""):
    def varint(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)

    return varint(kind) + varint(len(data)) + data


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _links(*links):
    items = (f'<Relationship Id="{name}" Type="{_OFFICE}/{kind}" Target="{path}"/>' for name, kind, path in links)
    return f"<Relationships>{''.join(items)}</Relationships>"


def _xlsb_cell(column, value, strings, origin):
    if isinstance(value, dt.date):
        moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
        return _record(5, struct.pack("<IId", column, 2, (moment - origin) / dt.timedelta(1)))
    place = struct.pack("<II", column, column == 1)
    if isinstance(value, bool):
        return _record(4, place + bytes([value]))
    if isinstance(value, str):
        strings.append(value)
        in_table = _record(7, place + struct.pack("<I", len(strings) - 1))
        return _record(3, place + bytes([ERRORS[value]])) if value in ERRORS else in_table
    if round(value * 100) / 100 == value:
        return _record(2, place + struct.pack("<i", round(value * 100) << 2 | 3))
    return _record(5, place + struct.pack("<d", value))


def xlsb(sheets, number_format="General", from_1904=False):
    origin, strings, parts = dt.datetime(1904, 1, 1) if from_1904 else dt.datetime(1899, 12, 30), [], {}
    for number, rows in enumerate(sheets.values()):
        cells = b"".join(
            _record(0, struct.pack("<I13x", at))
            + b"".join(_xlsb_cell(column, value, strings, origin) for column, value in enumerate(row))
            for at, row in enumerate(rows)
        )
        extent = _record(148, struct.pack("<4I", 0, len(rows), 0, 9))
        parts[f"xl/worksheets/sheet{number}.bin"] = (
            _record(129) + extent + _record(145) + cells + _record(146) + _record(130)
        )
    names = (
        _record(156, struct.pack("<II", 0, at + 1) + _wide(f"r{at}") + _wide(name)) for at, name in enumerate(sheets)
    )
    formats = _record(615, struct.pack("<I", 1)) + _record(44, struct.pack("<H", 164) + _wide(number_format))
    styles = b"".join(_record(47, struct.pack("<HH12x", 0, code)) for code in (0, 164, 22))
    links = [(f"r{at}", "worksheet", f"worksheets/sheet{at}.bin") for at in range(len(sheets))]
    properties = _record(153, struct.pack("<I8x", from_1904))
    return zipped(
        parts
        | {
            "_rels/.rels": _links(("r", "officeDocument", "xl/workbook.bin")),
            "xl/_rels/workbook.bin.rels": _links(
                *links, ("s", "styles", "styles.bin"), ("t", "sharedStrings", "sharedStrings.bin")
            ),
            "xl/workbook.bin": _record(131) + properties + _record(143) + b"".join(names) + _record(144) + _record(132),
            "xl/styles.bin": formats + _record(616) + _record(617, struct.pack("<I", 3)) + styles + _record(618),
            "xl/sharedStrings.bin": _record(159, struct.pack("<II", len(strings), len(strings)))
            + b"".join(_record(19, b"\0" + _wide(text)) for text in strings)
            + _record(160),
        }
    )


def _ods_cell(value, percent):
    if isinstance(value, dt.date):
        kind = f'"date" office:date-value="{value.isoformat()}"'
    elif isinstance(value, bool):
        kind = f'"boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, str):
        kind = '"float" office:value="0"' if value in ERRORS else '"string"'
    else:
        kind = f'"{"percentage" if percent else "float"}" office:value="{value}"'
    return f"<table:table-cell office:value-type={kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def ods(sheets, number_format="General", from_1904=False):
    """As LibreOffice writes it, with empty cells and rows repeated to the sheet's edge."""
    edge = '<table:table-cell table:number-columns-repeated="16000"/>'

    def table(name, rows):
        cells = ("".join(_ods_cell(value, "%" in number_format) for value in row) for row in rows)
        body = "".join(f"<table:table-row>{row}{edge}</table:table-row>" for row in cells)
        rest = f'<table:table-row table:number-rows-repeated="1000000">{edge}</table:table-row>'
        return f"<table:table table:name={quoteattr(name)}>{body}{rest}</table:table>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    tables = "".join(map(table, sheets, sheets.values()))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )

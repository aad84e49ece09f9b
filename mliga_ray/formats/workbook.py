"""The visible sheets of an xlsx workbook."""

import datetime as dt
import io
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel

from mliga_core.errors import InputError
from mliga_ray.formats.cells import (
    Cell,
    Row,
    Table,
    check_table_size,
    check_unpacked_size,
    filled,
    to_cell,
)

LONGEST_DURATION_DAYS = 365


def read_workbook(data: bytes, source: str) -> list[Table]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked_size(source, sum(part.file_size for part in archive.infolist()))
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(f"{source}: not an xlsx workbook: save it as xlsx or CSV")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [_read_sheet(sheet, source, book.epoch) for sheet in sheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever zip, zlib and XML raise
        raise InputError(f"{source}: the workbook is damaged or cut short ({error})") from None


def _read_sheet(sheet: Any, source: str, epoch: dt.datetime) -> Table:
    sheet.reset_dimensions()  # Some programs state too small a size, which would drop rows.
    table = Table(source, [], sheet=sheet.title)
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        count += len(values)
        check_table_size(source, number, count)
        cells = [_cell(value, epoch) for value in values]
        if filled(cells):
            table.rows.append(Row(number, cells))
    return table


def _cell(value: object, epoch: dt.datetime) -> Cell:
    # In the format h:mm, 25 hours arrive as one o'clock on the calendar's second day.
    if isinstance(value, dt.datetime) and (days := to_excel(value, epoch)) < LONGEST_DURATION_DAYS:
        value = dt.timedelta(days=days)
    return to_cell(value)

"""A workbook's cells, read in a process of their own, with a cap on its memory.

Calamine makes room for every cell up to the farthest, and aborts the process if it cannot.
"""

import io
import pickle
import sys
from contextlib import suppress

if __name__ == "__main__":
    sys.path, data, wanted, room = pickle.load(sys.stdin.buffer)
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with suppress(ImportError, ValueError):  # Windows has no caps, and a lower one may be in force.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (room, room))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        sheets = {}
        for number, title in enumerate(titles, 1):
            if wanted in (None, str(number), title.strip().casefold()):
                sheet = book.get_sheet_by_name(title)
                sheets[title] = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
        pickle.dump((titles, sheets), sys.stdout.buffer)
    except MemoryError:
        sys.exit(2)
    except Exception as error:
        sys.exit(str(error))

# requires: openpyxl
from datetime import datetime

from openpyxl import Workbook, load_workbook
from openpyxl.styles import Font

rows = [("naïve <&>", number / 4, datetime(2024, 2, 29, 12, number), f"=B{number + 1}*2") for number in range(50)]
book = Workbook()
for row in rows:
    book.active.append(row)
book.active["A1"].font = Font(bold=True)
book.save("book.xlsx")
sheet = load_workbook("book.xlsx").active
assert list(sheet.values) == rows and sheet["A1"].font.bold

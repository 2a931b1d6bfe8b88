import io
from datetime import datetime, time, timedelta
from fractions import Fraction

import openpyxl
import pytest

TABLE = [["x", "u"], [0.1, 2], [3, None]]
OTHER = [["x", "u"], [7, 8], [9, None]]


def book(**sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def test_titles_units_and_numbers_stored_as_text(steps, read):
    rows = [["Run 3"], [], [None, "X\n(mm)", "u"], [None, "mm", "V"]]
    content = book(a=[*rows, [None, 0.1, "2,5"], [None, 1.234, True], [None, "4"]])
    assert steps(content, name="run.XLSX") == [[0.1, 2.5, 1.234], [1.234, 1, 4]]
    assert read(content).exact(0)[0][0] == Fraction(1, 10)


def test_the_only_sheet_with_the_columns(steps):
    assert steps(book(notes=[["about", 3]], empty=[], run=TABLE)) == [[0.1, 2, 3]]


def test_a_sheet_by_name(steps, refusal):
    content = book(a=TABLE, b=OTHER)
    assert steps(content, ' sheet "b"') == steps(content, '; sheet "B"') == [[7, 8, 9]]
    assert steps(content, ' sheet "b"; file "run.csv"; sheet "a"') == [[7, 8, 9], [0.1, 2, 3]]
    assert "the sheets a, b each have the columns" in refusal(content)
    assert "Its sheets are: a, b" in refusal(content, ' sheet "c"')


def test_an_empty_row_is_a_gap(read):
    log = read(book(a=[[1, 0], [2, 0], [], [3, 0], [4]]), "; x from column 1; u from column 2")
    assert (log.after.tolist(), log.lost_to_gaps) == ([[2], [4]], 1)


@pytest.mark.parametrize(
    "at",
    [
        lambda s: datetime(2024, 1, 31, 23, 59, 59) + timedelta(seconds=s),
        lambda s: time(8, 0, int(s), int(s % 1 * 1e6)),
        lambda s: timedelta(hours=25, seconds=s),
    ],
)
def test_dates_and_times(at, read):
    rows = [["t", "x", "u"], *([at(s), s, 0] for s in (0, 0.5, 1, 2))]
    log = read(book(a=rows), '; time "t"', sample=0.5)
    assert (log.after.tolist(), log.lost_to_gaps) == ([[0.5], [1]], 1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (book(a=[*TABLE, ["#DIV/0!", 1]], b=[]), "run.csv[a]:4:1: error: '#DIV/0!'"),
        (book(a=[*TABLE, [datetime(2024, 5, 1), 1]]), "'2024-05-01 00:00:00' is not"),
        (book(a=[*TABLE, ["1,234", 1]]), "may have a decimal comma"),
        (book(a=[["x", "u"], [1, "=A2"], [2, "=A3"]]), "formulas"),
        (book(a=[["n", "x", "u"], [1, 1, 1], [2, 2, 2], ["Total", 3, 3]]), "'Total'"),
        (book(a=[]), "is empty"),
        (book(a=TABLE)[:200], "as an .xlsx workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(content, words, refusal):
    assert words in refusal(content)

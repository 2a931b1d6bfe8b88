"""No transition crosses a gap, and the time column must agree with the model."""

import pytest

import zdsl
from tests.helpers import scalar

TIME = '; time "t"'


def timed(*times, header="t"):
    """A log in which x counts the rows."""
    return f"{header};x;u\n" + "".join(f"{time};{row};0\n" for row, time in enumerate(times))


def kept(log):
    return log.before[:, 0].tolist(), log.lost_to_gaps


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (",0", ([0, 3], 2)),
        ("2,", ([0, 1, 3], 1)),
        ("", ([0, 3], 1)),
        (",", ([0, 3], 1)),
        ("# 2,0", ([0, 3], 1)),
    ],
)
def test_an_empty_cell_or_a_blank_row(row, expected, read):
    assert kept(read(f"x,u\n0,0\n1,0\n{row}\n3,0\n4,\n")) == expected


def test_a_time_column_shows_that_a_blank_row_hides_nothing(read):
    assert kept(read("t,x,u\n0,0,0\n\n1,1,0\n,,\n2,2,0\n", TIME)) == ([0, 1], 0)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ((0, 1.04, 2, 2.97, 4.01), ([0, 1, 2, 3], 0)),
        ((0, 1, 3, 4, 5), ([0, 2, 3], 1)),
        ((0, 1, 1, 2, 3), ([0, 2, 3], 1)),
        ((0, 1, 2, 0, 1), ([0, 1, 3], 1)),
        ((0, 1, "", 3, 4), ([0, 3], 2)),
        ((0, 1, 2.2, 3, 4, 5), ([0, 3, 4], 2)),
        ((0, 1, 3, 2, 4, 5, 6, 7), ([0, 4, 5, 6], 3)),
    ],
)
def test_jumps_in_time(times, expected, read):
    assert kept(read(timed(*times), TIME)) == expected


def test_every_drops_each_window_with_a_gap_inside(read):
    every = "; every 3"
    assert kept(read(timed(0, 1, 2, 3, 4, 4, 6, 7, 8, 9), TIME + every)) == ([0, 6], 1)
    assert kept(read(timed(0, 1.3, 2, 3, 4, 5, 6), TIME + every)) == ([0, 3], 0)
    content = timed(*range(10))
    assert kept(read(content.replace("4;4;0\n", "4;4;0\n\n"), every)) == ([0, 6], 1)
    assert kept(read(content.replace("4;4;0", "4;;0"), every)) == ([0, 6], 1)
    log = read(content.replace("3;3;0", "3;3;"), every)
    assert (kept(log), log.input_changes) == (([0, 6], 1), 0)


@pytest.mark.parametrize(
    ("content", "data", "sample"),
    [
        (timed(0, 0.5, 1), TIME, 0.5),
        (timed("0", "0,5", "1"), "; time column 1", 0.5),
        (timed(0, 500, 1000), TIME + " in ms", 0.5),
        (timed(0, 500, 1000, header="T [ms]"), TIME, 0.5),
        (timed(0, 500, 1000, header="t_ms"), "; time column 1", 0.5),
        (timed(0, 500, 1000).replace("\n", "\n(ms);m;V\n", 1), TIME, 0.5),
        (timed(0, 2, 4, header="t (min)"), TIME, 120),
        (timed(0, 2, 4, header="t (min)"), TIME + " in model", 2),
        (timed(1700000000.001, 1700000000.002, 1700000000.003), TIME, 0.001),
        (timed("12:59:59.5", "13:00:00", "13:00:00,5"), TIME, 0.5),
        (timed("11:59:59 AM", "12:00:00 PM", "12:00:01 PM"), TIME, 1),
        (timed("2024-02-29 23:59", "2024-03-01 00:00", "2024-03-01T00:01:00Z"), TIME, 60),
        (timed("2024-03-31T01:59+01:00", "2024-03-31T03:00+02:00", "2024-03-31T01:01Z"), TIME, 60),
        (timed("31.01.2024", "01.02.2024", "02.02.2024"), TIME, 86400),
    ],
)
def test_units_and_stamps(content, data, sample, read):
    assert kept(read(content, data, sample=sample)) == ([0, 1], 0)


def test_a_new_day_is_a_gap_where_the_date_is_in_doubt_or_absent(read):
    clock = ["23:59:58", "23:59:59", "00:00:00", "00:00:01"]
    days = ["01/02/2024 "] * 2 + ["02/02/2024 "] * 2
    assert kept(read(timed(*clock), TIME, sample=1)) == ([0, 2], 1)
    assert kept(read(timed(*map(str.__add__, days, clock)), TIME, sample=1)) == ([0, 2], 1)


def test_sample_counts_every_row_of_a_window(read):
    assert len(read(timed(*range(7)), TIME + "; every 3", sample=3)) == 2


@pytest.mark.parametrize(
    ("content", "data", "sample", "words"),
    [
        (timed(0, 1, 2), TIME, 2, "Write `sample 1`, or `every 2`"),
        (timed(*range(99)), TIME, 1.03, "a row takes 1, but `sample` is 1.03"),
        (timed(*range(7)), TIME + "; every 3", 1, "a transition of 3 rows takes 3"),
        (timed(0, 100, 200), TIME, 0.1, "`in ms`"),
        (timed(0, 10, 20, header="t (ms)"), TIME, 10, "takes 0.01 s"),
        (timed(3, 2, 1, 0), TIME, None, "goes back on line 3"),
        (timed(0, 0, 0, 1, 1, 1, 2), TIME, 1, "repeats on line 3"),
        (timed(0, 1, 3, 5, 6, 8), TIME, None, "no steady step"),
        (timed(5, 5), TIME, None, "never advances"),
        (timed(0, "nan", 2), TIME, None, "run.csv:3:1: error: 'nan'"),
        (timed("12:30", "12:31"), TIME, None, "'12:30' is not a usable"),
        (timed("01/02/2024", "02/02/2024"), TIME, None, "'01/02/2024' is not a usable"),
        (timed("1:00:00", "1:00:01"), TIME + " in ms", None, "Remove `in ms`"),
        (timed(0, 1), TIME + " in msecs", None, "unknown unit of time"),
        (timed(0, 1), '; time "clock"', None, '`time "…"`'),
        (timed(0, 1), '; time from "t"', None, "leave out `from`"),
        (timed(0, 1), TIME + TIME, None, "given twice"),
        ("x,u\n1,\n2,3\n", "", None, "gaps take 1 of 1"),
    ],
)
def test_refused(content, data, sample, words, refusal):
    assert words in refusal(content, data, sample=sample)


def test_files_must_share_one_rate(write, refusal):
    write(timed(0, 2, 4), "slow.csv")
    assert "slow.csv' a row takes 2, but in" in refusal(timed(0, 1, 2), TIME + '; file "slow.csv"')


def test_the_report_counts_the_loss(write, zdsl_cli):
    write("x,u\n0,0\n0,0\n,0\n0,0\n", "run.csv")
    run = zdsl_cli("check", write(scalar(rest='data { file "run.csv" }')))
    assert "1 transition from run.csv; 2 transitions left out at gaps" in run.words


@pytest.mark.parametrize("word", ["time", "column", "sheet", "decimal"])
def test_keywords_remain_names(word, write):
    write("a,b\n0,1\n1,2\n", "run.csv")
    model = f"""system {{ state {word}; next({word}) = {word}/2 }}; safe {{ {word} in [-1, 1] }}
    data {{ file "run.csv"; {word} from column 2; time column 1 }}"""
    assert zdsl.load(write(model))._problem.log.after.tolist() == [[2]]

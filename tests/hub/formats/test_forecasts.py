import io
import random
from datetime import date, datetime

import polars as pl
import pytest

from app.config import Config
from panelscore.errors import InvalidInputError, LimitError, TooLargeError
from panelscore.hub.columns import FAULT, FILE, LEVELS, LINE, VALUES
from panelscore.hub.formats.forecasts import Reading
from panelscore.hub.formats.model_output import read_forecasts, round_and_model
from panelscore.hub.models.flaws import refuse_files
from panelscore.tables.files import SourceFile
from tests.support.release import for_a_release

NAME = "2025-01-04-team-model.csv"
HEADER = "origin_date,horizon,location,output_type,output_type_id,value\n"
TEXT = HEADER + "".join(
    f"2025-01-04,{horizon},01,quantile,{level},{value}\n"
    for horizon in (-1, 2)
    for level, value in ((0.025, 1), (0.5, 2.1), (0.975, 4))
)
FORECASTS = [("2025-01-04", horizon, "01", "0.025 0.5 0.975", [1, 2.1, 4]) for horizon in ("-1", "2")]


def read(*contents, config=None, **options):
    names = [NAME.replace("model", "model" + "x" * number) for number in range(len(contents))]
    files = [SourceFile(n, c.encode() if isinstance(c, str) else c) for n, c in zip(names, contents, strict=True)]
    result = read_forecasts(files, Reading(config or Config(), **options))
    refuse_files(result.flaws)
    return result


def forecasts(*contents):
    return read(*contents).table.select("origin_date", "horizon", "location", LEVELS, VALUES).rows()


def parquet(table=None, **options):
    buffer = io.BytesIO()
    (typed() if table is None else table).write_parquet(buffer, **options)
    return buffer.getvalue()


def arrow(table=None, **options):
    return (typed() if table is None else table).write_ipc(None, **{"compression": "zstd", **options}).getvalue()


def typed():
    return pl.read_csv(TEXT.encode(), schema_overrides={"location": pl.String, "origin_date": pl.Date})


def by_level(text):
    return HEADER + "".join(sorted(text.splitlines(True)[1:], key=lambda line: -float(line.split(",")[4])))


SAME_CSV = {
    "rows by falling level": by_level(TEXT),
    "byte-order mark and CRLF": "\ufeff" + TEXT.replace("\n", "\r\n"),
    "UTF-16": TEXT.encode("utf-16"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in TEXT.splitlines()),
    "spaces": TEXT.replace(",", " , "),
    "spaces in some rows": TEXT.replace(",01,quantile,0.5", ", 01,Quantile,0.5"),
    "blank lines": "\n" + TEXT.replace("4\n", "4\n\n,,,,,\n"),
    "no last line end": TEXT.rstrip(),
    "row numbers": "".join(f"{number or ''},{line}" for number, line in enumerate(TEXT.splitlines(True))),
    "midnight": TEXT.replace("2025-01-04", "2025-01-04T00:00:00Z"),
    "exponents": TEXT.replace("0.025", "2.5E-02"),
}
SAME_PARQUET = {
    "dates and integers": {},
    "small types": {"horizon": pl.Int8, "output_type_id": pl.Float32, "value": pl.Float32},
    "all text": dict.fromkeys(["origin_date", "horizon", "output_type_id", "value"], pl.String),
    "categories": {"location": pl.Categorical, "output_type": pl.Enum(["mean", "quantile"])},
    "timestamps": {"origin_date": pl.Datetime("ns", "UTC")},
    "decimals": {"output_type_id": pl.Decimal(6, 3), "value": pl.Decimal(9, 2)},
}


@pytest.mark.parametrize("content", SAME_CSV.values(), ids=SAME_CSV)
def test_csv_as_people_save_it(content):
    assert forecasts(content) == FORECASTS
    assert forecasts(TEXT, content, content) == FORECASTS * 3


@pytest.mark.parametrize("types", SAME_PARQUET.values(), ids=SAME_PARQUET)
def test_parquet_of_any_types(types):
    content = parquet(typed().cast(types), row_group_size=2)
    assert forecasts(content, content, parquet(), TEXT) == FORECASTS * 4


def test_a_time_of_day_is_kept_and_a_column_of_nulls_is_missing():
    table = typed().with_columns(origin_date=datetime(2025, 1, 4, 6), location=None)
    assert forecasts(parquet(table))[0][:3] == ("2025-01-04 06:00:00.000000", "-1", None)


def test_files_that_are_read_together_keep_their_own_lines():
    bad = TEXT.replace("2,01,quantile,0.975,4", "2,01,quantile,0.975,0")
    table = read(TEXT, HEADER, bad, parquet(), parquet(typed().with_columns(value=-pl.col("value")))).table
    assert table.filter(pl.col(FAULT).is_not_null()).select(FILE, LINE).rows() == [(2, 7), (4, 2), (4, 5)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0.5,NA", "the value 'NA' at level 0.5 is not a number"),
        ("0.5,", "the value '' at level 0.5 is not a number"),
        ("0.5,inf", "the value 'inf' at level 0.5 is not a number"),
        ("0.5,1e308", "the value 1e+308 at level 0.5 is further from 0 than 1e+100"),
        ("50,2", "the level '50' is not a number from 0 to 1"),
        ("median,2", "the level 'median' is not a number from 0 to 1"),
        ("0.025,1", "the level 0.025 is given twice"),
        ("0.5,0.5", "the value 0.5 at level 0.5 is below the value 1 at level 0.025"),
    ],
)
def test_a_faulty_forecast_is_kept_with_its_cause(row, cause):
    assert read(TEXT.replace("0.5,2.1", row, 1)).table.select(LINE, FAULT).rows() == [(3, cause), (5, None)]


def test_other_output_types_are_counted():
    others = "".join(f"2025-01-04,1,01,{kind},x,1\n" for kind in ("pmf", "sample", "pmf", "quantil"))
    result = read(TEXT + others, HEADER + others, output_types=None)
    counts = {"pmf": 2, "sample": 1, "unknown": 1}
    assert [each.rows for each in result.submissions] == [counts | {"quantile": 6}, counts]
    assert len(result.table) == 2


def test_only_the_named_task_ids_count():
    result = read(TEXT, task_ids=["horizon", "location", "age"])
    assert (result.submissions[0].task_ids, result.submissions[0].ignored_columns) == (
        ("horizon", "location"),
        ("origin_date",),
    )


UNREADABLE = {
    "the file is empty": "",
    "line 1: there is no column value": TEXT.replace("value", "prediction"),
    "separated by ';'": TEXT.replace(",", ";"),
    "there are two columns 'horizon'": TEXT.replace("location", "horizon"),
    "a column cannot be called '_file'": TEXT.replace("location", "_file"),
    "line 3: there are 7 cells under 6 headers": TEXT.replace("2.1", "2,1"),
    "line 2: a quotation mark is not closed": TEXT.replace(",01", ',"01', 1),
    "line 8: the header is repeated": TEXT + TEXT,
    "line 8: the row has no output_type": TEXT + "2025-01-04,1\n",
    "line 2: the origin_date '1/4/2025' is not written as YYYY-MM-DD": TEXT.replace("2025-01-04", "1/4/2025"),
    "the origin_date '45661' is not written": TEXT.replace("2025-01-04", "45661"),
    "holds a control character": TEXT.replace(",01", ",0\x1b1"),
    "there is a NUL byte": TEXT.replace(",01", ",0\x001"),
    "the model_id is '01', but the file's name says": TEXT.replace("location", "model_id"),
    "damaged, cut off or encrypted": parquet()[:-20],
    # A footer with a number in the place of a column's metadata.
    "file is damaged": b"PAR1" + bytes.fromhex("290c 1600 191c 191c 360000 260000 00 0f000000") + b"PAR1",
    "Parquet file is damaged": parquet(typed().with_columns(origin_date=pl.lit(2**31 - 1, pl.Int32).cast(pl.Date))),
    "the column 'location' holds List": parquet(typed().with_columns(location=[date(2025, 1, 1)])),
}


@pytest.mark.parametrize(("cause", "content"), UNREADABLE.items(), ids=UNREADABLE)
def test_an_unreadable_file_is_named_among_good_ones(cause, content):
    with pytest.raises(InvalidInputError, match=cause) as refusal:
        read(TEXT, content, TEXT)
    assert [fault.file for fault in refusal.value.faults] == ["2025-01-04-team-modelx.csv"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("hub/model-output/a-b.2/2025-01-04-a-b.2.CSV", ("2025-01-04", "a-b.2")),
        ("4cast-m/2025-4cast-m.arrow", ("2025", "4cast-m")),
        ("round_7-team-model.gz.parquet", ("round_7", "team-model")),
    ],
)
def test_names(name, expected):
    assert round_and_model(name) == expected


@pytest.mark.parametrize(
    "name", ["model.csv", "2025-1-4-a.csv", "2025-01-04-a.xlsx", "model-output/b/2025-01-04-a.csv"]
)
def test_names_that_do_not_say_round_and_model(name):
    with pytest.raises(InvalidInputError, match="the name"):
        round_and_model(name)


def test_files_of_many_layouts_keep_their_order_and_all_their_faults():
    contents = [
        (TEXT if n % 2 else parquet(typed().with_columns(horizon=pl.col("horizon") + 10 * n))) for n in range(20)
    ]
    horizons = [str(horizon + (0 if n % 2 else 10 * n)) for n in range(20) for horizon in (-1, 2)]
    assert read(*contents).table["horizon"].to_list() == horizons

    contents[3], contents[9], contents[17] = TEXT + HEADER, "", TEXT + HEADER
    with pytest.raises(InvalidInputError) as refusal:
        read(*contents)
    assert [fault.file.count("x") for fault in refusal.value.faults] == [3, 9, 17]


def test_two_files_for_one_model_and_round_are_refused():
    files = [SourceFile(NAME, TEXT.encode()), SourceFile(NAME.replace("csv", "parquet"), parquet())]
    with pytest.raises(InvalidInputError, match="is for the same model and round"):
        refuse_files(read_forecasts(files, Reading(Config())).flaws)


def repeated(rows, **columns):
    constant = {"output_type": "quantile", "output_type_id": 0.5, "value": 1.0, **columns}
    return pl.select(pl.repeat(value, rows).alias(name) for name, value in constant.items())


@pytest.mark.parametrize(
    "table",
    [
        lambda: repeated(200_000),
        lambda: repeated(1, location="x" * 3_000_000),
        lambda: repeated(2000, location="x" * 2000),
        lambda: repeated(2000, location="x" * 2000).cast({"location": pl.Categorical}),
    ],
    ids=["many rows", "one huge cell", "a long entry in many cells", "a long category in many cells"],
)
@pytest.mark.parametrize("write", [parquet, arrow])
def test_a_small_file_that_unpacks_past_the_limit(table, write):
    content = write(table())
    assert len(content) < 100_000
    with pytest.raises(TooLargeError, match="PANELSCORE_MAX_HUB_UNPACKED_BYTES"):
        read(content, config=Config(max_hub_unpacked_bytes=2_000_000))


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
@pytest.mark.parametrize("level", ["oldest", "newest"])
def test_an_arrow_file_of_several_batches(compression, level):
    table = typed().cast({"output_type": pl.Categorical})
    options = {"compression": compression, "compat_level": getattr(pl.CompatLevel, level)(), "record_batch_size": 4}
    assert forecasts(arrow(table, **options), parquet(table)) == FORECASTS * 2


@pytest.mark.parametrize("level", ["oldest", "newest"])
def test_an_arrow_buffer_is_not_unpacked_past_the_length_that_it_declares(level):
    content = arrow(repeated(1, location="x" * 3_000_000), compat_level=getattr(pl.CompatLevel, level)())
    start = b"\x28\xb5\x2f\xfd"  # of a zstd frame
    lying = content.replace((3_000_000).to_bytes(8, "little") + start, (8).to_bytes(8, "little") + start)
    assert lying != content
    with pytest.raises(InvalidInputError, match="the Arrow file is damaged"):
        read(lying, config=Config(max_hub_unpacked_bytes=2_000_000))


def test_short_lines_cannot_take_many_times_their_size():
    with pytest.raises(TooLargeError):
        read(HEADER + "\n" * 100_000, config=Config(max_hub_unpacked_bytes=2_000_000))


def test_endless_sets_of_levels_are_refused():
    text = HEADER + "".join(f"2025-01-04,{number},01,quantile,0.{number},1\n" for number in range(1, 5))
    with pytest.raises(LimitError, match="4 different sets of levels"):
        read(text, config=Config(max_levels=3))


@pytest.mark.slow
@pytest.mark.parametrize(
    "content", [TEXT.encode(), parquet(compression="uncompressed"), arrow()], ids=["csv", "parquet", "arrow"]
)
@pytest.mark.parametrize("trials", [40, *for_a_release(150)])
def test_damage_is_read_or_refused_but_never_a_crash(content, trials):
    rng, refused = random.Random(1), 0
    for _ in range(trials):
        damaged = bytearray(content)
        damaged[rng.randrange(len(content))] = rng.randrange(256)
        try:
            read(bytes(damaged))
        except InvalidInputError:
            refused += 1
    assert 0 < refused < trials

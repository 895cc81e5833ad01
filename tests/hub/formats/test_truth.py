from datetime import date

import pytest

from app.config import Config
from panelscore.errors import InvalidInputError
from panelscore.hub.columns import AS_OF, OBSERVED
from panelscore.hub.formats.open_tables import open_table
from panelscore.hub.formats.truth import TruthReading, read_truth, require_observations
from panelscore.hub.models.flaws import refuse_files
from panelscore.tables.files import SourceFile


def read(text, as_of=None, **options):
    table = open_table(SourceFile("truth.csv", text.encode()), Config())
    truth = read_truth(table, TruthReading(Config(), **options), as_of)
    refuse_files(truth.flaws)
    require_observations([truth])
    return truth.table


def test_given_versions_and_targets_stand_in_for_columns():
    table = read("location,observation\n01,3\n02,NA\n", as_of=date(2025, 1, 8), target="cases")
    assert table.select("location", "target", AS_OF, OBSERVED).rows() == [
        ("01", "cases", date(2025, 1, 8), 3),
        ("02", "cases", date(2025, 1, 8), None),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("location,count\n01,3", "there is no column oracle_value or observation"),
        ("location,observation\n", "there are no observations"),
        ('location,observation\n01,3\n02,"1,200"', "line 3: the observation '1,200' is not a number"),
        ("location,observation\n01,inf", "is further from 0"),
        ("as_of,observation\n2025-02-30,1", "the as_of '2025-02-30' is not a date"),
        ("date,observation\n11.01.2025,1", "is not written as YYYY-MM-DD"),
        ("output_type,output_type_id,value\nquantile,0.5,1", "this is model output"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(text)


def test_a_given_version_must_agree_with_the_file():
    with pytest.raises(InvalidInputError, match="is not the '2025-01-15' that was given"):
        read("as_of,observation\n2025-01-08,1", as_of=date(2025, 1, 15))

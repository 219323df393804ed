import csv

import numpy as np
import pytest

from pmbm_tracker import InputError, Result
from pmbm_tracker.io.recordings.tables import TrackWriter, read_points, read_table
from pmbm_tracker.result import TRACK_DTYPE, TRACK_FIELDS

CLEAN = "stamp,x,y\n0.5,1.25,-2\n0.5,3,4\n1.5,5,6.125\n"
EXPECTED = [(0.5, [[1.25, -2], [3, 4]]), (1.5, [[5, 6.125]])]
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": b'stamp,x,y\n"0,5","1,25",-2\n"0,5",3,4\n"1,5",5,"6,125"\n',
    "carriage returns": CLEAN.replace("\n", "\r").encode(),
    "blank rows": CLEAN.replace("\n", "\r\n\r\n,,\r\n").encode(),
    "title": ("Läufe: stamp x y, March\n\n" + CLEAN).encode("cp1252"),
    "case, spaces and units": CLEAN.replace("stamp,x,y", " Stamp [s], X (m) ,Y").encode(),
    "numpy.savetxt": ("# " + CLEAN.replace(",", "  ")).encode(),
    "extra columns, unsorted": b',y,note,x,stamp\n0,6.125,"a,\nb",5,1.5\n1,-2,,1.25,0.5\n2,4,c,3,0.5\n',
    "two files joined": CLEAN.replace("1.5,", "stamp,x,y\n1.5,").encode(),
}


def points_in(tmp_path, content):
    (tmp_path / "points.csv").write_bytes(content)
    return [(points.stamp, points.xy.tolist()) for points in read_points(tmp_path / "points.csv")]


@pytest.mark.parametrize("form", SAVED_AS)
def test_points_read_the_same_however_they_were_saved(tmp_path, form):
    assert points_in(tmp_path, SAVED_AS[form]) == EXPECTED


def test_a_stamp_alone_is_a_scan_with_no_points(tmp_path):
    assert points_in(tmp_path, (CLEAN + "2.5,,\n").encode()) == [*EXPECTED, (2.5, [])]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "must name stamp, x, y"),
        ("title\nstamp,x,z\n1,2,3\n", "line 2: .* lacks y"),
        ("stamp,x (mm),y\n1,2,3\n", "lacks x"),
        ("stamp,x,y,X\n1,2,3,4\n", "two columns named x"),
        ("stamp,x,y\n", "no points"),
        (CLEAN + "2,abc,1\n", "line 5: x .* 'abc'"),
        (CLEAN + "2,1,nan\n", "line 5: y .* 'nan'"),
        (CLEAN + "#REF!,1,2\n", "line 5: stamp .* '#REF!'"),
        (CLEAN + "2,1", "line 5: y .* empty"),
        (CLEAN + "2,1,5,3,5\n", "line 5: 5 values for 3 columns"),
        (CLEAN + '2,"1,234",3\n', "line 5: x is '1,234'"),
        ('stamp,x,y\n2,"1,234",3\n', "thousands"),
        ("stamp;x;y\n2;1.234.567;3\n", "line 2: x .* '1.234.567'"),
        ("PK\3\4\0\0", "not a text file"),
        pytest.param("stamp,x,y\n" + "1,2,3\n" * 50_001, "has 50001 points; the limit is", id="too many points"),
    ],
)
def test_a_file_that_cannot_be_read_for_sure_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        points_in(tmp_path, content.encode())


def test_optional_columns_are_there_only_if_the_file_has_them(tmp_path):
    (tmp_path / "table.csv").write_text(CLEAN)
    table = read_table(tmp_path / "table.csv", ["x"], ["y", "vx"])
    assert {name: column.tolist() for name, column in table.items()} == {"x": [1.25, 3, 5], "y": [-2, 4, 6.125]}


def test_a_column_may_be_named_with_a_space_for_its_underscore(tmp_path):
    (path := tmp_path / "a.csv").write_text("X,Extent XX\n1,2\n")
    assert read_table(path, ["x"], ["extent_xx"])["extent_xx"].tolist() == [2.0]


def test_tracks_are_written_to_the_microsecond_with_whole_ids(tmp_path):
    tracks = np.zeros(1, TRACK_DTYPE).view(np.recarray)
    tracks.stamp, tracks.id, tracks.x, tracks.cov_xx = 1700000000.123456, 12345678901, 5412345.678, 1.5e-9
    with TrackWriter(tmp_path / "tracks.csv") as writer:
        writer.add_tracks(Result(0.0, tracks, np.zeros((0, 2)), np.zeros(0)))
    [row] = csv.DictReader((tmp_path / "tracks.csv").read_text().splitlines())
    assert tuple(row) == TRACK_FIELDS
    assert (row["stamp"], row["id"]) == ("1700000000.123456", "12345678901")
    assert (float(row["x"]), float(row["cov_xx"])) == (5412345.678, 1.5e-9)


@pytest.mark.parametrize(
    "row",
    [
        "1,700,000,000.5;-1,234.25",
        "1.700.000.000,5;-1.234,25",
        "1\xa0700\xa0000\xa0000,5;-1 234,25",
        "1'700'000'000.5;-1'234.25",
    ],
)
def test_thousands_that_a_spreadsheet_has_grouped_are_read(tmp_path, row):
    assert points_in(tmp_path, f"stamp;x;y\n{row};2\n".encode()) == [(1700000000.5, [[-1234.25, 2]])]


def test_an_optional_column_may_be_blank_in_every_row_but_not_in_some(tmp_path):
    (path := tmp_path / "a.csv").write_text("x,vx,vy\n1,,2\n3,,\n")
    assert list(read_table(path, ["x"], ["vx"])) == ["x"]
    with pytest.raises(InputError, match="line 3: vy is empty"):
        read_table(path, ["x"], ["vy"])

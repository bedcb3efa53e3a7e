import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import InputError
from planner.results.path_files import read_path

POINTS = [[1.5, 2, 3], [-4, 5.25, 6000]]


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2,3\n-4,5.25,6000",
        "x,y,z\r\n1.5, 2, 3\r\n\r\n-4, 5.25, 6e3\r\n,,\r\n",
        "Route of 3 May\n\nX (m);Y (m);Z (m)\n1,5;2;3\n\u22124;5,25;6000\n",
        'sep=,\n"time","Z","y","x",note\n0,3,2,"1.5",go\n1,6000,5.25,-4,\n',
        "# x y z\n1.5  2 3\n-4 5.25 6000\n",
        ",x,y,z\n0,1.5,2,3\n1,-4,5.25,6000\n",
        "x\ty\tz\n1.5\t2\t3\n-4\t5.25\t6000\n",
        '{"path": [[1.5, 2, 3], [-4, 5.25, 6000]]}',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "path.csv").write_bytes(text.encode(encoding))
    assert read_path(tmp_path / "path.csv", 3).path.tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "at least two points"),
        ("1,2,3\n", "found 1 of 3 values"),
        ("1,2\n3,4\n", "line 1 has 2 values"),
        ("0,1,2,3\n1,4,5,6\n", "name them all in a header"),
        ("x,y\n1,2\n3,4\n", "column 'z'"),
        ("1,2,3\n4,five,6\n7,8,9\n", "line 2: y = 'five'"),
        ("1,?,?\n4,5,6\n7,8,9\n", "line 1"),
        ("x,y,z\n1,2,3\n#N/A,5,6\n7,8,9\n", "line 3: x = '#N/A'"),
        ("1,2,3\n4,nan,6\n", "line 2: y = 'nan'"),
        ("x,y,z\n1,2,3\n4,5,6,000\n", "line 3 has 4 values"),
        ("lat,lon,alt\n1,2,3\n4,5,6\n", "degrees"),
        ('{"path": [[1, 2, NaN], [4, 5, 6]]}', "point 1"),
        ('{"path": [[1, 2', "not valid JSON"),
    ],
)
def test_a_doubtful_file_is_refused_by_line(tmp_path, text, words):
    (tmp_path / "path.csv").write_text(text)
    with pytest.raises(InputError, match=r"path\.csv") as error:
        read_path(tmp_path / "path.csv", 3)
    assert words in str(error.value)


@given(
    st.lists(st.tuples(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7)), min_size=2, max_size=6), st.sampled_from(",; \t")
)
def test_what_numpy_writes_reads_back(tmp_path, points, delimiter):
    np.savetxt(tmp_path / "path.txt", points, delimiter=delimiter)
    assert np.array_equal(read_path(tmp_path / "path.txt", 2).path, points)

"""Maps as people save them."""

import numpy as np
import pandas as pd
import pytest

from ecotone import InputError
from ecotone.individuals import read_raster

ROWS = [[1.5, 2, 3], [4, 5, -6.25]]
ESRI = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n"
SAME = {
    "plain": "1.5,2,3\n4,5,-6.25\n",
    "spaces": " 1.5  2  3\r\n 4  5  -6.25\r\n",
    "decimal commas": "\ufeff1,5;2;3\n4;5;-6,25\n",
    "R": '"","V1","V2","V3"\n"1",1.5,2,3\n"2",4,5,-6.25\n',
    "R table": '"V1" "V2" "V3"\n"1" 1.5 2 3\n"2" 4 5 -6.25\n',
    "pandas": ",0,1,2\n0,1.5,2,3\n1,4,5,-6.25\n",
    "header": "a,b,c\n1.5,2,3\n4,5,-6.25\n",
    "title": "Optimum of the valley\n\n1.5,2,3\n4,5,-6.25\n",
    "places": "X,Y,value\n10,5,4\n20,5,5\n30,5,-6.25\n30,7,3\n20,7,2\n10,7,1.5\n",
    "esri": f"{ESRI}1.5 2 3\n4 5 -6.25\n",
}
WRONG = {
    "no value in 1 cell, first in row 2, column 1": f"{ESRI}1 2 3\n-9999 5 6\n",
    "promises 2 rows of 3": f"{ESRI}1 2 3\n",
    "line 2": "7,2,3\n4,x,6\n",
    "first cell is empty": ",0.5,3\n4,5,6\n",
    "column of the map is empty": "1,,3\n4,,6\n",
    "earlier row": "x,y,z\n0,0,1\n0,0,2\n",
    "not evenly spaced": "x,y,z\n0,0,1\n1,0,2\n5,0,2\n",
    "x, y and one value": "x,y,a,b\n0,0,1,2\n",
    "binary raster": "II*\0",
    "because it is empty": "",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_every_layout_gives_the_same_map(tmp_path, text):
    (path := tmp_path / "map.txt").write_text(text, encoding="utf-8")
    assert read_raster(path).rows == ROWS


@pytest.mark.parametrize(("message", "text"), WRONG.items(), ids=WRONG)
def test_faults_are_named(tmp_path, message, text):
    (path := tmp_path / "map.txt").write_text(text)
    with pytest.raises(InputError, match=f"map.txt.*{message}"):
        read_raster(path)


def test_arrays_and_frames_read_as_files_do():
    places = pd.DataFrame({"x": [0, 1, 2] * 2, "y": [1] * 3 + [0] * 3, "value": np.ravel(ROWS)})
    for given in (ROWS, np.array(ROWS), pd.DataFrame(ROWS), places):
        assert read_raster(given).field.tolist() == [[4, 1.5], [5, 2], [-6.25, 3]]


def test_other_cells_hold_the_means_of_what_they_cover():
    random = np.random.default_rng(0)
    for old, new in random.integers(1, 9, (20, 2, 2)):
        raster = read_raster(random.random(old[::-1]))
        fine = np.kron(raster.field, np.ones(new))
        np.testing.assert_allclose(raster.on(tuple(new)), fine.reshape(new[0], old[0], new[1], old[1]).mean((1, 3)))


def test_columns_and_rows_of_a_table_can_be_named():
    table = {"E": [0, 1, 0, 1], "N": [5] * 4, "cover": [1, 2, 3, 4], "depth": [0] * 4, "year": [1, 1, 2, 2]}
    raster = read_raster(table, columns={"x": "E", "y": "N", "value": "cover"}, where={"year": 2})
    assert raster.rows == [[3, 4]]

"""A formation's points, from files as people and programs save them."""

import contextlib
import io
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import InputError, make_scenario
from agreement_2dof.scenario.formats.shape_files import read_points

POINTS = [[0, -1.5], [2, 0.25], [0.5, 3]]

SAVED = {
    "bare": "0,-1.5\n2,0.25\n.5,+3.",
    "spaces after commas": "0, -1.5\n2, 0.25\n0.5, 3\n",
    "tabs after commas": "0,\t-1.5\n2,\t0.25\n0.5,\t3\n",
    "aligned": "   0   -1.5\n   2 \t 0.25\n 0.5      3\n",
    "decimal commas": "0;-1,5\n2;0,25\n0,5;3\n",
    "decimal commas and spaces": "0 -1,5\n2 0,25\n0,5 3\n",
    "decimal commas in quotes": '"0","-1,5"\n"2","0,25"\n"0,5","3"\n',
    "declared": "sep=:\nx:y\n0:-1.5\n2:0.25\n0.5:3\n",
    "unicode minus": "0,\u22121.5\n2,25e\u22122\n0.5,3\n",
    "y first": "Y,X\n-1.5,0\n0.25,2\n3,0.5\n",
    "units": "x [cm],y_mm\n0,-1500\n200,250\n50,3000\n",
    "units between spaces": "y (mm)  x (mm)\n-1500 0\n250 200e1\n3000 500\n",
    "units in words": "X in mm;Y in mm\n0;-1500\n2000;250\n500;3000\n",
    "metres once": "x (m),y\n0,-1.5\n2,0.25\n0.5,3\n",
    "poses": "orientation.x,position.y,position.x\n9,-1.5,0\n9,0.25,2\n9,3,0.5\n",
    "camel case": "posX,posY,yaw\n0,-1.5,90\n2,0.25\n0.5,3,\n",
    "names": "robot 1,0,-1.5\nrobot #2,2,0.25\nc,0.5,3\n",
    "names last": "0,-1.5,a\n2,0.25,b\n0.5,3,c\n",
    "z": "0,-1.5,0.1\n2,0.25,0.1\n0.5,3,0.2\n",
    "names and yaw": "a 0 -1.5 0\nb 2 0.25 1\nc 0.5 3 2\n",
    "numbered": "#,x,y\n1,0,-1.5\n2,2,0.25\n3,0.5,3\n",
    "pandas": ",x,y\n0,0.0,-1.5\n1,2.0,0.25\n2,0.5,3.0\n",
    "pandas, unnamed": ",0,1\n0,0.0,-1.5\n1,2.0,0.25\n2,0.5,3.0\n",
    "R": '"","V1","V2"\n"1",0,-1.5\n"2",2,0.25\n"3",0.5,3\n',
    "MATLAB": "Var1,Var2\n0,-1.5\n2,0.25\n0.5,3\n",
    "comments": "# 50 cm apart\n% x is east, y is north\n0,-1.5 # first\n\n// 1,1\n2,0.25\n0.5,3",
    "title": "Wedge of 3 robots\n0,-1.5\n2,0.25\n0.5,3\n",
    "title between spaces": "The wedge of 3 robots\n0 -1.5\n2 0.25\n0.5 3\n",
    "spreadsheet": "Wedge;;;;\n;;;;\n;x;y;;\n;0;-1,5;;\n;2;0,25;;\n;0,5;3;;\n;;;;\n",
    "spreadsheet, no headings": "Wedge,,,,\n,0,,-1.5,\n,2,,0.25,\n,0.5,,3,\n,,,,\n",
    "in rows": "y,-1.5,0.25,3\nx,0,2,0.5\n",
    "printed": "[[0, -1.5],\n [2, 0.25],\n [0.5, 3]]\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_each_form_gives_the_same_points(write, form):
    assert read_points(write(SAVED[form], "shape.csv")) == POINTS


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize(
    ("header", "table"),
    [
        ("", POINTS),
        ("y x", np.fliplr(POINTS)),
        ("columns: y,x", np.fliplr(POINTS)),
        ("x (mm), y (mm)", np.multiply(POINTS, 1000)),
        ("id x y", np.column_stack([range(3), POINTS])),
    ],
)
def test_what_numpy_saves(write, delimiter, header, table):
    np.savetxt(text := io.StringIO(), table, delimiter=delimiter, header=header)
    assert read_points(write(text.getvalue(), "shape.txt")) == POINTS


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("x (in),y (ft)\n10,10\n", [[0.254, 3.048]]),
        ("0;0\n1;1,732\n", [[0, 0], [1, 1.732]]),
        ("0,0\n1,1.732\n", [[0, 0], [1, 1.732]]),
        ("0\t0,866\n1\t1,732\n", [[0, 0.866], [1, 1.732]]),
        ("0,0,0\n1,0,0\n0,1,0\n", [[0, 0], [1, 0], [0, 1]]),
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
    ],
)
def test_what_only_looks_doubtful(write, text, points):
    np.testing.assert_allclose(read_points(write(text, "shape.csv")), points)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("x,y\n", 1, "no points"),
        ("1\n2\n", 1, "no y"),
        ("1,\n2,3\n", 1, "no y"),
        ("x,y\n1,2\n3,four\n", 3, "y is 'four'"),
        ("x,y\n1,nan\n", 2, "no finite number"),
        ("x,y\n1,1e999\n", 2, "no finite number"),
        ("x,y\n1_0,1\n", 2, "no finite number"),
        ("#DIV/0!,1\n2,3\n", 1, "'#DIV/0!'"),
        ("1,0,0\n2,1,0\n3,2,0\n", 1, "which of the 3 numbers"),
        ("0,5,1\n0,5,2\n", 1, "which of the 3 numbers"),
        ("0,5,1,5\n1,5,1,5\n", 1, "which of the 4 numbers"),
        ("0,1\n0,5,1\n", 2, "3 numbers, unlike line 1"),
        ("x,y\n0,5,1,5\n", 2, "do not match the 2 headings"),
        ("name x y z\n1 2 3\n", 2, "do not match the 4 headings"),
        ("0,1\n0.0,0.5\n1.0,0.5\n", 1, "headings that pandas writes"),
        ("north,east\n1,2\n", 1, "which is x"),
        ("x,z\n1,2\n", 1, "which is x"),
        ("x,y,X\n1,2,3\n", 1, "could each be x"),
        ("x (px),y (px)\n1,2\n", 1, "is not known"),
        ("# x (rods),y (rods)\n1,2\n", 1, "is not known"),
        ("x (mm),y\n1,2\n", 1, "only one of x and y has a unit"),
        ("Wedge in mm\nx,y\n1,2\n", 1, "'mm' may be the unit"),
        ("# all in feet\n1,2\n", 1, "'feet' may be the unit"),
        ("# x and y in pixels\n1,2\n", 1, "'pixels' may be the unit"),
        ("x,y,unit\n1,2,cm\n", 2, "'cm' may be the unit"),
        ("1 2 cm\n3 4 cm\n", 1, "'cm' may be the unit"),
        ("x,y\nmm,mm\n1,2\n", 2, "unit in the headings"),
        ("# first y and then x\n1,2\n", 1, "y comes before x"),
        ("0\t0\n1\t1,200\n", 2, "decimals or for thousands"),
        ("0;0,5\n1;1.200\n", 2, "decimals or for thousands"),
        ("x (mm),y (mm)\n0,-1.200\n", 2, "decimals or for thousands"),
        ("n,x,y\na,1,2\nTotal,1,2\n", 3, "summary"),
    ],
)
def test_a_bad_or_doubtful_file_is_refused_with_its_line(write, text, line, cause):
    with pytest.raises(InputError) as error:
        read_points(write(text, "shape.csv"))
    assert f"shape.csv:{line}: " in str(error.value)
    assert cause in str(error.value)


@st.composite
def saved_tables(draw):
    """Return points in metres, and the bytes of some program's file of them."""
    millimetres = st.integers(-2000, 2000).map(lambda number: 10 * number)
    points = draw(st.lists(st.tuples(millimetres, millimetres), min_size=1, max_size=30))
    delimiter = draw(st.sampled_from([",", ", ", ";", "\t", " ", "|"]))
    mark = "." if "," in delimiter else draw(st.sampled_from(".,"))
    quote, minus = draw(st.sampled_from(["", '"'])), draw(st.sampled_from("-\u2212"))
    headed = draw(st.booleans())
    units = [("", 1000), (" (m)", 1000), ("_cm", 10), (" [mm]", 1)]
    unit, size = draw(st.sampled_from(units if headed else units[:1]))
    if headed:
        extras = draw(st.lists(st.sampled_from(["name", "id", "z", "yaw"]), unique=True))
        order = draw(st.permutations(["x", "y", *extras]))
    else:
        order = draw(st.sampled_from([["x", "y"], ["name", "x", "y"], ["name", "x", "y", "z"]]))
    case = draw(st.sampled_from([str.lower, str.upper]))
    rows = [[case(key) + unit * (key in "xy") for key in order]] * headed
    for at, point in enumerate(points):
        x, y = (f"{each / size:.2f}".replace(".", mark).replace("-", minus) for each in point)
        cells = {"x": x, "y": y, "name": f"rö{at}", "id": str(at), "z": "0", "yaw": "90"}
        rows.append([cells[key] for key in order])
    margin = delimiter * draw(st.integers(0, 2))
    lines = [delimiter.join(quote + cell + quote for cell in row) + margin for row in rows]
    for aside in draw(st.lists(st.sampled_from(["", margin, "# a remark, 1, 2"]), max_size=3)):
        lines.insert(draw(st.integers(0, len(lines))), aside)
    lines[:0] = draw(st.sampled_from([[], ["Wedge" + margin], [f"sep={delimiter[0]}"]]))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines)
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-32"] + ["cp1252"] * (minus == "-")
    return np.divide(points, 1000), text.encode(draw(st.sampled_from(encodings)))


@given(table=saved_tables())
def test_any_mix_of_habits_reads_back(tmp_path_factory, table):
    path = tmp_path_factory.getbasetemp() / "habits.csv"
    path.write_bytes(table[1])
    np.testing.assert_allclose(read_points(path), table[0], atol=1e-12)


PIECES = [
    *'xy,;\t \n\n\n"#()[]-.012\0',
    "mm",
    "in",
    "sep=",
    "e9",
    "1,2\n",
    "x,y\n",
    "\xb2",
    "\u0663",
]


@given(pieces=st.lists(st.sampled_from(PIECES), max_size=25))
def test_any_text_gives_finite_points_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces), encoding="utf-8")
    with contextlib.suppress(InputError):
        points = np.array(read_points(path))
        assert points.shape[1:] == (2,)
        assert np.isfinite(points).all()


@pytest.mark.parametrize(
    "keys", [{"formation": "s.csv"}, {"events": [{"at": 1, "formation": "s.csv"}]}], ids=str
)
def test_a_bare_file_name_in_a_scenario_is_shown_its_key(keys):
    with pytest.raises(InputError, match=r"formation: .* \{file: 's\.csv'\}"):
        make_scenario(agents=3, **keys)


def test_reading_points_imports_no_large_library():
    code = (
        "import sys, agreement_2dof.scenario.formats.shape_files;"
        "sys.exit(bool({'numpy', 'networkx'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

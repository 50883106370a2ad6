"""Nav2's maps. Expected cells follow from nav2_map_server's rules, worked by hand."""

import math
import zlib
from base64 import b64decode, b64encode

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from agreement_2dof import InputError, load_scenario, make_scenario, read_trace, simulate
from agreement_2dof.scenario.load import to_yaml
from agreement_2dof.scenario.occupancy import FREE, OCCUPIED, UNKNOWN

KEYS = {
    "resolution": 1,
    "origin": [0, 0, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.25,
}
FLEET = {"agents": {"a": {"robot": "turtlebot3_burger", "pose": [0.5, 0.5, 0]}}}
GREYS = np.array([[254, 0, 89, 90, 100, 191, 192, 205, 255]], np.uint8)
F, X, U = FREE, OCCUPIED, UNKNOWN


@pytest.fixture
def saved(tmp_path):
    def save(pixels=GREYS, name="floor.pgm", **changes):
        (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(
            tmp_path / name
        )
        keys = {k: v for k, v in {"image": name, **KEYS, **changes}.items() if v is not None}
        (tmp_path / "floor.yaml").write_text(
            yaml.safe_dump(keys, sort_keys=False, default_flow_style=None)
        )
        return tmp_path / "floor.yaml"

    return save


def cells(path):
    return make_scenario(**FLEET, map=path).map.cells.tolist()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [F, X, X, U, U, U, F, U, F]),  # 205 is under free_thresh, but was never seen
        ({"mode": "scale"}, [F, X, X, U, U, U, F, F, F]),
        ({"mode": "Trinary", "negate": True}, [X, F, U, U, U, X, X, X, X]),
        ({"mode": "raw"}, [U, F, U, U, X, U, U, U, U]),
        ({"free_thresh": 0.1, "saved_by": "me"}, [F, X, X, U, U, U, U, U, F]),
    ],
)
def test_greys_become_cells(saved, changes, expected):
    assert cells(saved(**changes)) == [expected]


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.tiff"])
@pytest.mark.parametrize("mode", ["L", "RGB", "P"])
def test_other_formats_give_the_same_cells(saved, name, mode):
    assert cells(saved(Image.fromarray(GREYS).convert(mode), name)) == cells(saved())


def test_sixteen_bits_are_scaled_and_what_is_transparent_is_unknown(saved):
    assert cells(saved(GREYS.astype(np.int32) * 257, "deep.tiff")) == cells(saved())
    pixels = np.array([[[255, 255, 255, 255], [255, 255, 255, 254], [0, 0, 0, 0]]], np.uint8)
    assert cells(saved(pixels, "clear.png")) == [[F, U, U]]


def test_the_top_row_is_the_highest_and_the_origin_turns_the_map(saved):
    path = saved(
        np.array([[0, 254, 254], [254, 254, 205]], np.uint8),
        resolution=0.5,
        origin=[2, 3, math.pi / 2],
    )
    found = make_scenario(**FLEET, map=path).map
    assert (found.size, found.origin) == ((3, 2), (2, 3, math.pi / 2))
    points = np.array([1.75 + 3.25j, 1.25 + 3.25j, 1.75 + 4.25j, 1.25 + 4.25j, 2.1 + 3.25j])
    assert found.at(points).tolist() == [F, X, U, F, U]


@given(st.integers(0, 10**6))
def test_the_outline_has_the_length_of_the_floors_edge(seed):
    free = np.random.default_rng(seed).random((7, 9)) < 0.6
    packed = b64encode(zlib.compress((~free).tobytes())).decode()
    inline = {"resolution": 0.5, "origin": [1, 2, 0.3], "size": [9, 7], "cells": packed}
    found, padded = make_scenario(**FLEET, map=inline).map, np.pad(free, 1)
    sides = (padded[1:] != padded[:-1]).sum() + (padded[:, 1:] != padded[:, :-1]).sum()
    start, end = found.edges(FREE).T
    assert np.abs(end - start).sum() == pytest.approx(0.5 * sides)
    across = 0.1j * (end - start) / np.abs(end - start)
    inside = start + 0.25 * (end - start) / np.abs(end - start)
    assert ((found.at(inside + across) == F) != (found.at(inside - across) == F)).all()


def test_a_scenario_and_a_recording_hold_the_map_itself(saved, write, tmp_path):
    saved()
    first = load_scenario(write(yaml.safe_dump({**FLEET, "map": "floor.yaml", "duration": 0.1})))
    simulate(first, csv=tmp_path / "run.csv")
    with pytest.raises(InputError, match="an input"):
        simulate(first, csv=tmp_path / "floor.pgm")
    (tmp_path / "floor.pgm").unlink()
    assert load_scenario(write(to_yaml(first), "whole.yaml")) == first
    assert read_trace(tmp_path / "run.csv").scenario == first


def test_the_fingerprint_goes_by_the_cells_and_not_by_their_compression(saved):
    first = make_scenario(**FLEET, map=saved())
    inline = first.document["map"]
    stored = b64encode(zlib.compress(zlib.decompress(b64decode(inline["cells"])), 0)).decode()
    assert make_scenario(**FLEET, map={**inline, "cells": stored}).fingerprint == first.fingerprint
    assert make_scenario(**FLEET, map=saved(free_thresh=0.1)).fingerprint != first.fingerprint


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"image": "gone.pgm"}, r"floor.yaml:1: image: there is no file .*gone.pgm"),
        ({"image": "floor.yaml"}, "floor.yaml is no image"),
        ({"resolution": None}, "the key 'resolution' is missing"),
        ({"resolution": None, "resolutoin": 1}, "resolutoin: unknown key.*resolution"),
        ({"mdoe": "raw"}, "mdoe: unknown key.*mode"),
        ({"resolution": "5 cm"}, "floor.yaml:2: resolution: '5 cm' is not a finite number"),
        ({"resolution": -1}, "out of range"),
        ({"origin": [0, 0]}, "floor.yaml:3: origin: expected 3 entries"),
        ({"mode": "binary"}, "'binary' is not a choice"),
        ({"free_thresh": 25}, "Give 0 to 1"),
        ({"free_thresh": 0.9}, "above occupied_thresh"),
        ({"pixels": np.zeros((2, 2), np.uint8)}, "no cell is free"),
        ({"pixels": np.full((2, 201), 254, np.uint8)}, "201 m by 2 m passes the limit of 200 m"),
    ],
)
def test_a_bad_map_is_named_with_its_place(saved, changes, message):
    with pytest.raises(InputError, match=message):
        cells(saved(**changes))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"P5 5001 5000 255\n", "5,001 by 5,000 cells pass the limit of 25,000,000"),
        (b"P5 90000 90000 255\n", "limit of 25,000,000"),
        (b"P5 50 50 255\nabc", "cannot be read"),
        (b"", "is no image"),
    ],
)
def test_a_huge_or_broken_image_is_refused_unread(saved, content, message):
    path = saved()
    path.with_suffix(".pgm").write_bytes(content)
    with pytest.raises(InputError, match=message):
        cells(path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"map": "nowhere.yaml"}, "map: there is no file"),
        (
            {"map": {"resolution": 1, "origin": [0, 0, 0], "size": [2, 2], "cells": "abcd"}},
            "map.cells",
        ),
        ({"obstacles": [{}]}, r"obstacles\[0\]: give one of"),
        ({"obstacles": [{"circle": [0, 0, -1]}]}, "radius above 0"),
        ({"obstacles": [{"box": [0, 0, 0, 1]}]}, "no area"),
        ({"obstacles": [{"cirlce": [0, 0, 1]}]}, "circle"),
        ({"obstacles": [], "agents": 2}, "obstacles: this is for robots only"),
        ({"defaults": {"simulated_robot": {"lidar": {"range": [2, 1]}}}}, "a greater most"),
        ({"defaults": {"scan_topic": "a b"}}, "no topic name"),
    ],
)
def test_bad_keys_of_a_floor(keys, message):
    with pytest.raises(InputError, match=message):
        make_scenario(**{**FLEET, **keys})


def test_the_image_in_place_of_its_file_gets_a_hint(saved):
    with pytest.raises(InputError, match="Give the YAML file that names it"):
        cells(saved().with_suffix(".pgm"))

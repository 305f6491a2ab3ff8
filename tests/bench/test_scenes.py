from itertools import combinations

import numpy as np
import pytest
import shapely

from vitl.bench.lots import simple_lot
from vitl.bench.streets import street_scenes
from vitl.model.scene_file import load_scene, save_scene


def test_a_lot_has_cars_of_the_papers_size_that_lie_apart_and_in_its_ranges():
    centres = []
    for number in range(20):
        cars = [shapely.Polygon(obstacle.points) for obstacle in simple_lot(10, number).obstacles[:10]]
        assert [car.area for car in cars] == pytest.approx([4.084 * 1.771] * 10)
        assert not any(a.intersects(b) for a, b in combinations(cars, 2))
        centres += [car.centroid.coords[0] for car in cars]
    assert np.min(centres, axis=0) == pytest.approx([10.5, -14.5], abs=0.5)
    assert np.max(centres, axis=0) == pytest.approx([29.5, 14.5], abs=0.5)


def test_a_lot_depends_on_its_number_and_the_seed_alone():
    assert simple_lot(5, 7).obstacles == simple_lot(5, 7, to_pose=True).obstacles
    assert (
        len({simple_lot(5, 7).obstacles, simple_lot(5, 8).obstacles, simple_lot(5, 7, seed=2).obstacles}) == 3
    )


@pytest.mark.parametrize("scene", street_scenes(), ids=lambda scene: scene.name)
def test_a_street_scene_is_a_valid_scene_with_an_empty_slot(scene, tmp_path):
    save_scene(scene, tmp_path / "scene.toml")
    loaded = load_scene(tmp_path / "scene.toml")
    shapes = [shapely.Polygon(obstacle.points) for obstacle in loaded.obstacles]
    assert not shapely.intersects(shapely.Polygon(loaded.slot.corners), shapes).any()

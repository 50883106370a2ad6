"""Renders the README's animation with a camera in Gazebo: `make docs-gazebo`."""

import os
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

from agreement_2dof import load_scenario, run_fleet
from agreement_2dof.ros.gazebo.installation import native_environment, on_loopback
from agreement_2dof.simulation.gazebo import sdf
from agreement_2dof.simulation.gazebo.gui import overview_pose
from agreement_2dof.simulation.gazebo.sdf_files import read_sdf
from agreement_2dof.simulation.gazebo.world import WORLD_FILE, build_world

#: The size of a frame in pixels. It is rendered twice as large, which smooths its edges.
SIZE = 720, 470
#: Frames for each simulated second, and milliseconds for which each is shown.
RATE, FRAME_TIME = 1.5, 110


def add_camera(world_file, scenario, frames):
    image = {"width": 2 * SIZE[0], "height": 2 * SIZE[1]}
    lens = {"horizontal_fov": 1.3, "image": image, "save": {"path": str(frames)}}
    sensor = sdf.element("sensor", "camera", update_rate=RATE, topic="overview/image", camera=lens)
    sensor.set("type", "camera")
    sensor.find("camera/save").set("enabled", "true")
    link = sdf.element("link", "link", sensor)
    root, world = read_sdf(world_file, "world")
    world.append(sdf.element("model", "a-camera", link, static=True, pose=overview_pose(scenario)))
    world_file.write_text(sdf.to_text(root))


def main():
    scenario = load_scenario("office", duration=44)
    with tempfile.TemporaryDirectory() as folder:
        world_file, frames = Path(folder, WORLD_FILE), Path(folder, "frames")
        world_file.write_text(build_world(scenario).files[WORLD_FILE])
        add_camera(world_file, scenario, frames)
        os.environ.update(on_loopback(os.environ))
        # Gazebo renders a camera only while one of its topics has a subscriber.
        listen = "gz", "topic", "--echo", "--topic", "/overview/camera_info"
        listener = subprocess.Popen(
            listen, env=native_environment(os.environ), stdout=subprocess.DEVNULL
        )
        try:
            run_fleet(scenario, gazebo=True, world=world_file)
        finally:
            listener.kill()
        paths = sorted(frames.iterdir(), key=lambda path: int(path.stem.rpartition("_")[2]))
        images = [Image.open(path).resize(SIZE, Image.LANCZOS) for path in paths[:-1]]
    palette = images[-1].quantize(128, method=Image.MAXCOVERAGE)
    first, *rest = (each.quantize(palette=palette, dither=Image.NONE) for each in images)
    target = Path(__file__).with_name("gazebo.gif")
    first.save(target, save_all=True, append_images=rest, duration=FRAME_TIME, loop=0)


if __name__ == "__main__":
    main()

"""Installs with pip or colcon."""

import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "agreement_2dof"
MESSAGES = [
    "std-msgs",
    "std-srvs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "diagnostic-msgs",
    "visualization-msgs",
]
# The wheels exist for this platform alone. Elsewhere, rclpy comes from a ROS install.
HAS_WHEELS = (
    "; sys_platform == 'linux' and platform_machine == 'x86_64' and python_version < '3.14'"
)

setup(
    name=NAME,
    version=re.search('__version__ = "(.+)"', Path(NAME, "__init__.py").read_text("utf-8"))[1],
    description="The two-degrees-of-freedom agreement protocol for fleets of ROS 2 robots",
    license="Apache-2.0",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: [
            "py.typed",
            "console/page/*",
            "report/*.html",
            "report/*.js",
            "ros/*.xml",
            "scenario/*.yaml",
        ]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/maps", glob("config/maps/*")),
        # `ros2 run` looks here. As entry points, names such as `agent` would land on the PATH.
        (f"lib/{NAME}", glob("scripts/*")),
    ],
    entry_points={"console_scripts": [f"agreement = {NAME}.cli.main:main"]},
    python_requires=">=3.10",
    install_requires=[
        "aiohttp>=3.8",
        "control>=0.9.4",
        "jinja2>=3.0",
        "matplotlib>=3.5",
        "networkx>=2.4",
        "numpy>=1.21",
        "pillow>=9.0",
        "pyyaml>=5.4",
        "scipy>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={
        "ros": [f"ros-{name}{HAS_WHEELS}" for name in ["rclpy[fastrtps]", *MESSAGES]],
        "bags": ["rosbags>=0.10"],
        "test": [
            "hypothesis",
            "jsonschema",
            "mujoco",
            "pandas",
            "pytest",
            "pytest-timeout",
            "pytest-xdist",
            "rosbags>=0.10",
            "selenium",
        ],
        "bench": ["ir-sim>=2.12"],
        "dev": ["cvxopt", "import-linter>=2.18", "mypy", "ruff", "types-PyYAML"],
    },
    zip_safe=False,
)

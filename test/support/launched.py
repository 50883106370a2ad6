"""What the launch_testing tests share."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import launch_testing
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from support.lab import claim_domain, confine_this_process


def scratch_folder():
    folder = Path(tempfile.mkdtemp(prefix="agreement-launch-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def including(file, **arguments):
    """Describe a test of an installed launch file, on a domain of its own."""
    confine_this_process()
    domain, lock = claim_domain()
    atexit.register(lock.close)
    os.environ["ROS_DOMAIN_ID"] = str(domain)
    path = Path(get_package_share_directory("agreement_2dof"), "launch", file)
    source = PythonLaunchDescriptionSource(str(path))
    given = [(name, str(value)) for name, value in arguments.items()]
    included = IncludeLaunchDescription(source, launch_arguments=given)
    return LaunchDescription([included, launch_testing.actions.ReadyToTest()])


def wait_for_the_end(proc_output):
    proc_output.assertWaitFor("ended with disagreement", timeout=200)


def assert_clean_exits(proc_info, count):
    assert len(list(proc_info)) == count
    launch_testing.asserts.assertExitCodes(proc_info)

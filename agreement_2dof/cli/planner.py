"""Plans ``agreement run`` in a child process: options in and processes out, both as JSON."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from typing import Any

from ..errors import InputError, RunError
from ..ros.bringup.gazebo_plan import gazebo_options
from ..ros.bringup.plan import plan
from ..ros.bringup.supervisor import progress_style
from .common import check_output_files, scenario_of

_SWITCHES = "real", "start", "only", "force", "use_sim_time", "namespace"


def _answer(options: Namespace, csv: str | None) -> dict[str, Any]:
    try:
        scenario = scenario_of(options)
        check_output_files(options, scenario)
        switches = {name: getattr(options, name) for name in _SWITCHES}
        progress = progress_style(options.progress or None)
        gazebo = gazebo_options(options.gazebo, options.gui, options.speed, options.world)
        processes = plan(scenario, csv=csv, progress=progress, gazebo=gazebo, **switches)
    except (InputError, RunError, OSError) as error:
        return {"error": str(error), "bad_input": isinstance(error, InputError)}
    return {"processes": [vars(process) for process in processes]}


if __name__ == "__main__":
    given, recording = json.loads(sys.argv[1])
    print(json.dumps(_answer(Namespace(**given), recording)))

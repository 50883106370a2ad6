"""The ``watch`` command."""

from __future__ import annotations

import os
from argparse import Namespace

from ..console.address import open_address
from ..ros.bringup.requirements import require_ros
from ..ros.names import checked_namespace


def watch(options: Namespace) -> int:
    """Serve the console until Ctrl-C, and return 0.

    The console shows whichever fleet is running or starts later. Ending it does not stop the fleet.
    """
    namespace = checked_namespace(options.namespace)
    require_ros()
    address = open_address(options.host, options.port)
    with address.listening:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        from ..console.main import serve

        address.announce()
        serve(address, namespace)
    return 0

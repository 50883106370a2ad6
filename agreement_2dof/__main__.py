"""``python -m agreement_2dof`` is the ``agreement`` command."""

import sys

from .cli.main import main

sys.exit(main())

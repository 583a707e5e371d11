"""asv.conf.json has asv call `setup` before each command. Only `asv publish` gets to see the history."""

import sys
from pathlib import Path
from typing import Any

from asv.commands.continuous import Continuous
from asv.commands.publish import Publish

sys.path.append(str(Path(__file__).parent))  # asv imports this file from outside its folder
from archive import asv_site


def setup() -> None:
    continuous = Continuous.run

    def with_advice(*arguments: Any, **options: Any) -> int:
        print("On a busy machine this can fail on identical code. Prefer `make regress`.", flush=True)
        return continuous(*arguments, **options)

    Continuous.run, Publish.run = staticmethod(with_advice), staticmethod(asv_site.publish)

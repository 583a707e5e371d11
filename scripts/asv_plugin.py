"""asv.conf.json has asv call `setup` before each command. Only `asv publish` gets to see the history."""

import sys
from pathlib import Path

from asv.commands.publish import Publish

sys.path.append(str(Path(__file__).parent))  # asv imports this file from outside its folder
from archive import asv_site


def setup() -> None:
    Publish.run = staticmethod(asv_site.publish)

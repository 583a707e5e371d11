"""What the compiled kernels are made of. Nothing here knows of finance."""

from . import sources as sources  # first of all, so that it sees the files from which the rest is imported

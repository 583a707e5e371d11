"""What the compiled kernels are made of. Nothing here knows of finance."""

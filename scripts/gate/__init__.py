"""Runs the benchmarks on two commits, and judges what one lost against the other."""

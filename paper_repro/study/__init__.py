"""Experiments. They measure, and return plain data: tables of rows."""

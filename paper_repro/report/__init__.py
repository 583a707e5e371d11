"""Stored measurements to tables and figures. Nothing here measures."""

"""The stored history: its files, its figure and its site."""

"""The last stage: from sums to what the user asked for. There is a file for each kind of result."""

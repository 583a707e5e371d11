"""Tables and figures, in each format, and the writing of a file that is ours. Nothing here knows a study."""

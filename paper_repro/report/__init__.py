"""What the pages of all the studies are made of, and how they are written to files and to the screen."""

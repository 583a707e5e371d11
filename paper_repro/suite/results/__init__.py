"""What knows every study: the stored results, the folder of pages, and the screen."""

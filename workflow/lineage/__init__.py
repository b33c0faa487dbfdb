"""What each result is made from. Nothing here needs a numerical library."""

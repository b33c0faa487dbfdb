"""Read and check the config before any job starts. Nothing here needs a numerical library."""

"""What every search stands on: its contract, the loop, the archive and the cache."""

"""What a track does outside its keys, and how converted curves can do the same."""

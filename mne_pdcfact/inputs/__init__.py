"""From MNE objects and arrays to clean, named stretches of signal."""

"""What all pictures share: their style, and how they become files."""

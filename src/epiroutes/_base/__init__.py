"""What every layer needs: errors, limits, array types, safe text and files, progress."""

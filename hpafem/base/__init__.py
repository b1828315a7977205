"""What every layer needs: array types, errors, and reading and writing files."""

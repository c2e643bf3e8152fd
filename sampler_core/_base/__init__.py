"""What every other room needs: errors, checks of input, limits and types."""

"""The equation and its conditions, as the user gave them."""

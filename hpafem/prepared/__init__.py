"""The problem that the fast method works on, made from the one that the user gave."""

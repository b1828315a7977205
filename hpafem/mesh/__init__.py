"""The user's geometry: the root mesh, built-in domains, file readers and checks."""

"""The claims of section 4, on an interval."""

"""`measure`: its intervals, against known and published values."""

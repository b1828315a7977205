"""The league: hp strategies scored against the best possible hp-partition."""

"""The asv suites. They import only hpafem, so that they can measure any installed commit."""

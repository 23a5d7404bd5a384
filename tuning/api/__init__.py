"""Studies and configurations as Python and the commands use them."""

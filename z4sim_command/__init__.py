"""The `z4sim` command. This package has no public names."""

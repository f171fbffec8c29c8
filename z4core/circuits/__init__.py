"""The shared IR, the ways into it, and the way from it to a form."""

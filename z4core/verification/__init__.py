"""The logic of both adapters' `testing` modules."""

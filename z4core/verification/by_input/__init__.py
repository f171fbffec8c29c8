"""Methods that follow inputs through both circuits: a few, each in turn, or all at once.

The *miter* of a and b is the circuit a†b. It is a global phase exactly when they are equivalent.
"""

"""A noisy or dynamic program as linear maps on the means of Pauli strings.

- A mixed state is the list of those means. A string's index has a bit for each *slot*: wire w has
  slot 2w for its X part and 2w + 1 for its Z part. A classical bit is a wire with only the second.
- A *transfer* is the real matrix of a gate, a channel or a classical step, on some slots.
- A slot is *live* where an answer depends on the strings that have it set.
- A *cone* is the transfers that some live slots depend on. Noise keeps the identity, so it ends.
"""

from z4core.transfers.cones import Cone, Density, Pass, slots_of
from z4core.transfers.matrices import Transfer, slots_on, superoperator_of, walsh_signs

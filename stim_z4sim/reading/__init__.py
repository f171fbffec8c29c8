"""Reads Stim's circuits into the core's IR.

- A *tag* marks a Clifford gate, its *stand-in*, as another gate. Stim itself runs the stand-in.
- The *shorthand* names those gates directly, and is rewritten as tags before Stim parses it.
- A *record* is one measurement's result. It is the parity of the measured bit and of any error's.
"""

from stim_z4sim.reading.instructions import Reading, read
from stim_z4sim.reading.programs import for_detectors, for_measurements
from stim_z4sim.reading.text import read_text

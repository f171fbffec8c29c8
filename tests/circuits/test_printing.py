"""The IR prints in a form that a person can read."""

from fractions import Fraction

import numpy as np

from z4core import circuits as ir
from z4core.numbers import Phase


def test_bare_operations_print_one_to_a_line():
    rows = [(ir.Y, 0, 0), (int(ir.PRODUCT[ir.H, ir.S]) + 3, 1, 0), (ir.CX, 1, 0), (ir.TDG, 0, 0)]
    rows += [
        *ir.phase_gate(ir.TURN // 8, [0, 1]),
        (ir.PROJECT, 2, 1),
        (ir.NOISE, 0, 4),
        (250, 1, 2),
    ]
    assert ir.format_ops(ir.as_ops(rows)).splitlines() == [
        "y q0",
        "s,h q1 * exp(3i*pi/4)",
        "cx q1 q0",
        "tdg q0",
        "control q0",
        "phase(0.25*pi) q1",
        "control q0",
        "project q2 [1]",
        "noise q0 [4]",
        "code250 1 2",
    ]


PROGRAM = """\
program(qubits=2, bits=2):
  noise q0 (Pauli error with probability 0.03)
  noise q1 (same channel)
  noise q0 (2 Kraus operators)
  measure q0 -> c1
  global phase 0.25*pi
  if c0 == 0 and c1 == 1:
    x q1
  scope:
    while c1 == 1:
      switch f(c0, c1):
        case 0:
          pass
        case 1:
          exit 1
  c0 = random f(c1)
  mark 'end' c0
  restart"""


def test_a_program_prints_its_steps_indented():
    noise = ir.NoiseTable()
    pauli = noise.add(["XX", "ZI"], [0.01, 0.02])
    kraus = noise.add_kraus(np.array([np.diag([1, 0]), np.diag([0, 1])], complex))
    switch = ir.Branch(ir.by_pattern([0, 1], any), [[], [ir.Exit(1)]])
    steps = [
        ir.Block(ir.join([pauli, kraus, ir.layer(ir.MEASURE, [0], 1)]), Phase(Fraction(1, 4))),
        ir.Branch(ir.matching([0, 1], [0, 1]), [[], [ir.Block(ir.layer(ir.X, [1]))]]),
        ir.Scope([ir.Loop(ir.matching([1], [1]), [switch], "a loop")]),
        ir.Assign([1], [0], lambda bits, rng: bits, is_random=True),
        ir.Mark("end", [0]),
        ir.Restart(),
    ]
    assert str(ir.Program(2, 2, steps, noise)) == PROGRAM

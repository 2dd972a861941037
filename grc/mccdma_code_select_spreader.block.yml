# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_code_select_spreader
label: Code-Select Spreader
category: '[MC-CDMA]/Stages/Code-Select'
flags: [python]

parameters:
- {id: tx_antennas, label: Transmit Antennas, dtype: int, default: 2}
- id: assignment
  label: Assignment
  dtype: string
  default: permutation
  options: [conventional, parity, permutation]
  option_labels: [Conventional, Parity, Permutation]
- id: family
  label: Code Family
  dtype: string
  default: gold
  options: [hadamard, gold, scrambled]
  option_labels: [Hadamard, Gold, Scrambled Hadamard]
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 32}
- {id: user, label: User, dtype: int, default: 0}

inputs:
- {domain: stream, dtype: byte}
outputs:
- {domain: stream, dtype: complex, multiplicity: '${ tx_antennas }'}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.code_select_spreader(${tx_antennas}, ${assignment}, ${family},
        ${spreading_factor}, ${user})

documentation: |-
  Sends a bit from each antenna in each period, in BPSK, on codes that those bits select. Together the outputs have a power of 1. Bits are one to a byte, in its lowest bit.

  Assignment: Conventional gives each antenna a fixed code. With Parity the bits pick one code for all antennas, and with Permutation a different one for each, which gives transmit diversity. Both need 2, 4 or 8 codes a user for 2, 3 or 4 antennas.

  Spreading Factor: the chips in a period, a power of two. Gold codes have one chip fewer, and exist for 32, 64, 128, 512 and 1024.

  User: counts from 0. Users take consecutive codes, out of Spreading Factor Hadamard codes or one more Gold codes. With Scrambled Hadamard, each user has a scrambler of its own.

file_format: 1

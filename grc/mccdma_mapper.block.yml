# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_mapper
label: Symbol Mapper
category: '[MC-CDMA]/Stages/Coding'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16QAM, 64QAM]

inputs:
- {domain: stream, dtype: byte}
outputs:
- {domain: stream, dtype: complex}

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.mapper('${modulation}')

documentation: |-
  Maps bits, one in the lowest bit of each byte, to Gray-coded symbols of unit mean power.

  A symbol's first bit is the sign of I (0 is positive) and its second the sign of Q. In QAM the third and fourth choose the outer half of the levels on I and on Q, and in 64QAM the fifth and sixth choose the levels 1 and 7 rather than 3 and 5.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_demapper
label: Soft Demapper
category: '[MC-CDMA]/Stages/Coding'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16QAM, 64QAM]
- {id: noise, label: Noise Variance, dtype: real, default: 1}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: noise, optional: true}
outputs:
- {domain: stream, dtype: float}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.demapper('${modulation}', noise=${noise})
  callbacks:
  - set_noise(${noise})

documentation: |-
  Gives the max-log LLR, ln(P(0) / P(1)), of each bit of the Symbol Mapper's symbols.

  Noise Variance: complex, per symbol. A "noise" message replaces it, and so does a "noise" tag from its symbol on. The FDE Equalizer and the Rake Combiner send such tags.

file_format: 1

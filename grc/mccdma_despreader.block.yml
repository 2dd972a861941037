# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_despreader
label: Multicode Despreader
category: '[MC-CDMA]/Stages/FDE'
flags: [python]

parameters:
- id: spreading_factor
  label: Spreading Factor
  dtype: int
  default: 16
  options: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]
- {id: codes, label: Codes, dtype: int, default: 16}
- id: powers
  label: Powers
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if len(powers) else 'part' }
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1}

inputs:
- {domain: stream, dtype: complex}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ spreading_factor in [2**n for n in range(11)] }
- ${ 1 <= codes <= spreading_factor }
- ${ len(powers) in (0, codes) and all(power > 0 for power in powers) }
- ${ scrambling >= 0 }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.despreader(${spreading_factor}, ${codes}, powers=${powers}, scrambling=${scrambling})
  callbacks:
  - set_powers(${powers})

documentation: |-
  Undoes a Multicode Spreader with the same parameters: Spreading Factor chips in, Codes symbols out. The input must start at the spreader's first chip.

  A "noise" tag is scaled from a chip's variance to a symbol's, for the Soft Demapper.

file_format: 1

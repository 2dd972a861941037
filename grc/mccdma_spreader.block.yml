# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_spreader
label: Multicode Spreader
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
    mccdma.spreader(${spreading_factor}, ${codes}, powers=${powers}, scrambling=${scrambling})
  callbacks:
  - set_powers(${powers})

documentation: |-
  Spreads each group of Codes symbols over Spreading Factor chips: symbol k on Walsh row k, summed and scrambled. Symbols of unit power give chips of unit power. An incomplete last group is filled with zeros.

  Spreading Factor: a power of two, 1 to 1024.

  Powers: a relative power for each code, or [] for equal ones.

  Scrambling Code: the number of the complex scrambling code, or 0 for none. It starts at the stream's first chip.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_mimo_spreader
label: MIMO Spreader
category: '[MC-CDMA]/Stages/MIMO-SIC'
flags: [python]

parameters:
- {id: tx_antennas, label: Transmit Antennas, dtype: int, default: 2}
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 32}
- {id: codes, label: Codes, dtype: int, default: 16}
- {id: guard, label: Guard (chips), dtype: int, default: 8}
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1, hide: part}
- {id: powers, label: Powers, dtype: real_vector, default: '[]', hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: powers, optional: true}
outputs:
- {domain: stream, dtype: complex, multiplicity: '${ tx_antennas }'}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.mimo_spreader(${tx_antennas}, ${spreading_factor}, ${codes}, ${guard},
        ${scrambling}, powers=${powers})
  callbacks:
  - set_powers(${powers})

documentation: |-
  Sends each antenna's own symbols on the same scrambled Walsh codes. A period of Codes times Transmit Antennas symbols, listed by code and then by antenna, becomes Spreading Factor chips and Guard zeros on each output. Together the outputs have a mean power of 1.

  Guard: keeps the periods apart if it is as long as the longest echo.

  Scrambling Code: 0 is none, which suits only a channel without echoes.

  Powers: relative, one for each symbol of a period; [] means equal. A "powers" message or tag replaces them, as from a Power Allocator. A tag applies from the start of the period that it is in.

  After each change the outputs have a "powers" tag, which the Two-Stage SIC Detector follows.

file_format: 1

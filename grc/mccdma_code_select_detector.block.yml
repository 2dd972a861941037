# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_code_select_detector
label: Code-Select Detector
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
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 2}
- {id: delay_spread, label: Delay Spread (chips), dtype: int, default: 8}
- id: detector
  label: Detector
  dtype: string
  default: ml
  options: [paper, ml]
  option_labels: [Correlators, Maximum likelihood]
- id: output
  label: Output
  dtype: enum
  default: llrs
  options: [llrs, bits]
  option_labels: [LLRs, Bits]
  option_attributes:
    dtype: [float, byte]
- id: users
  label: Users in Channel
  dtype: int
  default: 1
  hide: ${ 'part' if users == 1 else 'none' }
- {id: channel, label: Channel, dtype: raw, default: '[]', hide: part}
- {id: noise, label: Noise Variance, dtype: real, default: 0, hide: part}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_antennas }'}
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: '${ output.dtype }'}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.code_select_detector(${tx_antennas}, ${assignment}, ${family},
        ${spreading_factor}, ${user}, rx_antennas=${rx_antennas}, delay_spread=${delay_spread},
        detector=${detector}, output='${output}', users=${users}, channel=${channel},
        noise=${noise})
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Undoes a Code-Select Spreader with the same first five parameters. Each period gives an LLR (positive means 0) for each transmit antenna, or the bits of the best message.

  Delay Spread: the last tap that a channel may have.

  Detector: Maximum likelihood ('ml') picks the message whose chips, through the channel, lie closest to those received. Correlators ('paper') is D'Amours and Dahmane's detector, which takes the codes and their echoes to be orthogonal.

  Channel: chip-spaced impulse responses, as [receive antenna][transmit antenna][tap]. With [] the output is 0 until a "channel" message or tag comes, as from a MIMO Fading Channel. A tag on the first input applies from the start of the period that it is in. Noise Variance: complex, per input chip.

  Users in Channel: with 1, the channel is this user's alone, and the noise should include any others. With more, it has each user's transmit antennas in turn, as from a MIMO Fading Channel with that many Users, and the block adds the others' power to the noise.

file_format: 1

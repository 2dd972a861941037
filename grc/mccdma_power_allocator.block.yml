# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_power_allocator
label: Power Allocator
category: '[MC-CDMA]/Stages/MIMO-SIC'
flags: [python]

parameters:
- {id: tx_antennas, label: Transmit Antennas, dtype: int, default: 2}
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 32}
- {id: codes, label: Codes, dtype: int, default: 16}
- {id: guard, label: Guard (chips), dtype: int, default: 8}
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1, hide: part}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 2}
- id: power
  label: Power Rule
  dtype: string
  default: two-stage
  options: [equal, constant-ratio, variable-ratio, two-stage, joint]
  option_labels: [Equal power, Constant ratio, Variable ratio, Two-stage, Joint]
- id: ratio
  label: Ratio
  dtype: real
  default: 0
  hide: ${ 'none' if ratio or power == 'constant-ratio' else 'all' }
- id: least_ratio
  label: Least Ratio
  dtype: real
  default: 0
  hide: ${ 'none' if least_ratio else 'part' }
- {id: channel, label: Channel, dtype: raw, default: '[]', hide: part}
- {id: noise, label: Noise Variance, dtype: real, default: 0, hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: powers, optional: true}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.power_allocator(${tx_antennas}, ${spreading_factor}, ${codes}, ${guard},
        ${scrambling}, rx_antennas=${rx_antennas}, power=${power}, ratio=${ratio},
        least_ratio=${least_ratio}, channel=${channel}, noise=${noise})
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Works out the powers that suit a Two-Stage SIC Detector. Put it in front of a MIMO Spreader with the same first five parameters. The symbols pass unchanged, with a "powers" tag after each change, which the port powers repeats.

  Power Rule: the ratio rules give each code a fraction of the power of the one before. Two-stage also levels the SINRs of each code's antennas, and Joint those of all streams.

  Ratio: the constant one, up to 1; 0 derives it from the noise, for a channel of mean gain 1.

  Least Ratio: no code gets less than this share of the power of the one before. If echoes outlast the guard, use about 0.7 for 8 codes, or 0.8 for 16.

  Channel and Noise Variance: as in the detector. With [] the powers are equal, or follow a fixed Ratio, until a "channel" message or tag comes, as from a MIMO Fading Channel's port. A tag applies from the start of the period that it is in.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_two_stage_sic_detector
label: Two-Stage SIC Detector
category: '[MC-CDMA]/Stages/MIMO-SIC'
flags: [python]

parameters:
- {id: tx_antennas, label: Transmit Antennas, dtype: int, default: 2}
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 32}
- {id: codes, label: Codes, dtype: int, default: 16}
- {id: guard, label: Guard (chips), dtype: int, default: 8}
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1, hide: part}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 2}
- {id: delay_spread, label: Delay Spread (chips), dtype: int, default: 8}
- id: detector
  label: Detector
  dtype: string
  default: two-stage
  options: [space, two-stage, group]
  option_labels: [Space only, Two-stage, Group]
- id: nulling
  label: Nulling
  dtype: string
  default: mmse
  options: [zf, mmse]
  option_labels: [ZF, MMSE]
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16QAM, 64QAM]
- id: decisions
  label: Decisions
  dtype: string
  default: soft
  options: [soft, hard]
  option_labels: [Soft, Hard]
  hide: part
- id: output
  label: Output
  dtype: enum
  default: llrs
  options: [llrs, symbols, bits]
  option_labels: [LLRs, Symbols, Bits]
  option_attributes:
    dtype: [float, complex, byte]
- {id: channel, label: Channel, dtype: raw, default: '[]', hide: part}
- {id: noise, label: Noise Variance, dtype: real, default: 0, hide: part}
- {id: powers, label: Powers, dtype: real_vector, default: '[]', hide: part}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_antennas }'}
- {domain: message, id: channel, optional: true}
- {domain: message, id: powers, optional: true}
outputs:
- {domain: stream, dtype: '${ output.dtype }'}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.two_stage_sic_detector(${tx_antennas}, ${spreading_factor}, ${codes}, ${guard},
        ${scrambling}, rx_antennas=${rx_antennas}, delay_spread=${delay_spread},
        detector=${detector}, nulling=${nulling}, modulation=${modulation},
        decisions=${decisions}, output='${output}', channel=${channel}, noise=${noise},
        powers=${powers})
  callbacks:
  - set_channel(${channel}, ${noise})
  - set_powers(${powers})

documentation: |-
  Undoes a MIMO Spreader with the same first five parameters. It separates the antennas within a code by ordered nulling and cancelling, then cancels that code from the rest. Each period gives the LLRs (positive means 0), estimates or bits of its symbols.

  Delay Spread: the last tap that a channel may have. Receive Antennas times the taps must reach Transmit Antennas.

  Detector: Space only leaves the other codes as interference. Group also nulls the codes that are still to come, at cubic cost.

  Nulling: zero forcing, or MMSE, which also weighs the noise and the other codes. Decisions: a symbol's expected value (Soft) or the nearest point (Hard) is cancelled. Soft is better ahead of a decoder.

  Channel: chip-spaced impulse responses, as [receive antenna][transmit antenna][tap]. With [] the output is 0 until a "channel" message or tag comes, as from a MIMO Fading Channel. Noise Variance: complex, per input chip.

  Powers: the spreader's, whose "powers" tags replace them; [] means equal.

  A tag on the first input applies from the start of the period that it is in.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_fde_canceller
label: FDE Canceller
category: '[MC-CDMA]/Stages/FDE'
flags: [python]

parameters:
- {id: block, label: Block (chips), dtype: int, default: 256}
- {id: prefix, label: Prefix (chips), dtype: int, default: 32}
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 256}
- {id: codes, label: Codes, dtype: int, default: 256}
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1}
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16QAM, 64QAM]
- {id: cancellations, label: Cancellations, dtype: int, default: 3}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 1}
- {id: channel, label: Channel, dtype: raw, default: '[]'}
- {id: noise, label: Noise Variance, dtype: real, default: 0.1}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_antennas }'}
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: float}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.fde_canceller(${block}, ${prefix}, ${spreading_factor}, ${codes},
        scrambling=${scrambling}, modulation='${modulation}', cancellations=${cancellations},
        rx_antennas=${rx_antennas}, channel=${channel}, noise=${noise})
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Takes the place of an FDE Equalizer, a Multicode Despreader and a Soft Demapper: prefixed blocks of chips in, LLRs out. It detects each block again and again, each time less the inter-chip interference that its last soft decisions predict. The input must start at the transmitter's first prefix, and the codes must have equal powers.

  Cancellations: passes after the first. 0 is the plain MMSE receiver.

  Channel: a chip-spaced impulse response for each antenna, nested or end to end; [] is gain 1.

  Noise Variance: complex, per input chip. It says how far decisions can be trusted, so give the true value.

  A "channel" message, or tag on the first input, replaces both, as in the FDE Equalizer. A tag applies from the start of the frame that it is in: one block, or Spreading Factor chips if that is more.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_transmit_fde
label: Transmit FDE
category: '[MC-CDMA]/Stages/FDE'
flags: [python]

parameters:
- {id: block, label: Block (chips), dtype: int, default: 256}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 1}
- id: equalizer
  label: Equalise At
  dtype: enum
  default: joint
  options: [receive, transmit, joint]
  option_labels: [Receiver, Transmitter, Both]
- id: criterion
  label: Criterion
  dtype: enum
  options: [mmse, zf]
  option_labels: [MMSE, Zero forcing]
- {id: channel, label: Channel, dtype: raw, default: '[]'}
- {id: noise, label: Noise Variance, dtype: real, default: 0}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.transmit_fde(${block}, rx_antennas=${rx_antennas},
        criterion='${criterion}', channel=${channel}, noise=${noise}, equalizer='${equalizer}')
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Weighs each block's frequencies for the channel ahead, and keeps the mean power. It goes between the Multicode Spreader and the Cyclic Prefix Adder. Give the FDE Equalizer the same parameters and channel state.

  Equalise At: Both shares the work with the receiver for the least error. Transmitter leaves the receiver only to scale, and to combine its antennas. Receiver passes the chips through.

  Channel: a chip-spaced impulse response for each receive antenna, nested or end to end; [] is gain 1.

  Noise Variance: complex, per chip at the receiver.

  A "channel" message or tag replaces both: it is a pair of a dict with "noise" and a c32vector, or the c32vector alone. A tag applies from the start of its block, and travels on, so that the FDE Equalizer changes on the same block.

file_format: 1

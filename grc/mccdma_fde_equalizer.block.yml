# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_fde_equalizer
label: FDE Equalizer
category: '[MC-CDMA]/Stages/FDE'
flags: [python]

parameters:
- {id: block, label: Block (chips), dtype: int, default: 256}
- {id: prefix, label: Prefix (chips), dtype: int, default: 32}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 1}
- id: equalizer
  label: Equalise At
  dtype: enum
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
- domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.fde_equalizer(${block}, ${prefix}, rx_antennas=${rx_antennas},
        criterion='${criterion}', channel=${channel}, noise=${noise}, equalizer='${equalizer}')
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Removes each block's cyclic prefix, equalises it with one tap per frequency and combines the antennas. The chips come out with gain 1. The input must start at a prefix.

  Equalise At: choose Transmitter or Both behind a Transmit FDE block, and give the two the same parameters and channel state.

  Channel: a chip-spaced impulse response for each antenna, nested or end to end; [] is gain 1.

  Noise Variance: complex, per input chip.

  A "channel" message, or tag on the first input, replaces both: it is a pair of a dict with "noise" and a c32vector, or the c32vector alone. A tag takes effect on its exact chip, also within a block; in a prefix it applies to that whole block.

  After each change the output has a "noise" tag with its variance of noise plus interference.

file_format: 1

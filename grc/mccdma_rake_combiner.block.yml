# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_rake_combiner
label: Rake Combiner
category: '[MC-CDMA]/Stages/MDMC'
flags: [python]

parameters:
- {id: delay_spread, label: Delay Spread (chips), dtype: int, default: 32}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 1}
- {id: channel, label: Channel, dtype: raw, default: '[]'}
- {id: noise, label: Noise Variance, dtype: real, default: 0.1}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_antennas }'}
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.rake_combiner(${delay_spread}, rx_antennas=${rx_antennas}, channel=${channel},
        noise=${noise})
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Maximal-ratio combining over paths and antennas. Output n is the estimate of sent chip n, with gain 1: the block looks ahead, so it adds no offset.

  Delay Spread: the last tap that a channel may have.

  Channel: a chip-spaced impulse response for each antenna, nested or end to end; [] is gain 1. For paths between chips, enter mccdma.kernels.rake_taps(delays, gains, delay_spread).

  Noise Variance: complex, per input chip.

  A "channel" message, or tag on the first input, replaces both, as in the FDE Equalizer. A tag takes effect on its exact chip.

  After each change the output has a "channel" tag, which an MDMC Decoder follows, and a "noise" tag with its variance of noise plus echoes.

file_format: 1

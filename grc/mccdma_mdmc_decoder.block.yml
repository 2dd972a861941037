# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_mdmc_decoder
label: MDMC Decoder
category: '[MC-CDMA]/Stages/MDMC'
flags: [python]

parameters:
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 128, options: [32, 64, 128]}
- {id: scrambling, label: Scrambling Code, dtype: int, default: 1}
- id: detector
  label: Detector
  dtype: string
  default: ml
  options: [conventional, sml, multistage, ml, canceller]
  option_labels: [Conventional, Selective ML, Multistage, ML, Canceller]
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 1}
- {id: channel, label: Channel, dtype: raw, default: '[]', hide: part}
- {id: noise, label: Noise Variance, dtype: real, default: 1, hide: part}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: float}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.mdmc_decoder(${spreading_factor}, scrambling=${scrambling}, detector=${detector},
        rx_antennas=${rx_antennas}, channel=${channel}, noise=${noise})
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  A Rake Combiner's chips in, an LLR for each bit out; positive means 0. The input must start at the MDMC Precoder's first chip.

  Detector: Conventional decides each symbol alone. Selective ML lets a group's weakest symbol follow from the other three. Multistage also cancels each group's echoes. ML searches all 16 channels, and makes the fewest errors. Canceller is Conventional after twice cancelling the groups whose parity holds.

  Receive Antennas: as many as the Rake Combiner has.

  Channel and Noise Variance: those in front of the Rake. A Rake Combiner's "channel" tags set them, so they matter only without one. A tag applies from the start of the frame that it is in.

file_format: 1

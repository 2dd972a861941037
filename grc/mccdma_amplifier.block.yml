# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_amplifier
label: Saturating Amplifier
category: '[MC-CDMA]/Channels'
flags: [python]

parameters:
- {id: saturation_db, label: Saturation (dBFS), dtype: real, default: -9}
- {id: smoothness, label: Smoothness, dtype: real, default: 2}

inputs:
- {domain: stream, dtype: complex}
outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: mccdma.amplifier(${saturation_db}, ${smoothness})
  callbacks:
  - set_saturation_db(${saturation_db})
  - set_smoothness(${smoothness})

documentation: |-
  Rapp's model of a solid-state power amplifier: y = x / (1 + (|x| / A)^2p)^(1 / 2p). Weak signals pass unchanged, strong ones are compressed, and the phase and tags are kept. Use one for each antenna. Both parameters can change while running.

  Saturation: the greatest output power, 20 log10(A). The Transmitter's mean power is -12 dBFS by default, so -9 is an input back-off of 3 dB.

  Smoothness: p. Real amplifiers have about 2 to 3, and a large value gives an ideal limiter.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_mc_cdma_demodulator
label: MC-CDMA Demodulator
category: '[MC-CDMA]/Stages/Multicarrier'
flags: [python]

parameters:
- {id: subcarriers, label: Subcarriers, dtype: int, default: 16, options: [16, 32, 64, 128, 256]}
- {id: prefix, label: Prefix (chips), dtype: int, default: 8}
- id: access
  label: Access
  dtype: string
  default: mfsl
  options: [ufsl, cfsl, mfsl, vsl]
  option_labels: [UFSL, CFSL, MFSL, VSL]
- {id: rates, label: Rates, dtype: int_vector, default: '[16]'}
- {id: chirp, label: Chirp, dtype: bool, default: 'True', hide: part}
- id: direction
  label: Direction
  dtype: string
  default: downlink
  options: [downlink, uplink]
  option_labels: [Downlink, Uplink]
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: 1
  hide: ${ 'part' if rx_antennas == 1 else 'none' }
- {id: channel, label: Channel, dtype: raw, default: '[]'}
- {id: noise, label: Noise Variance, dtype: real, default: 0}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_antennas }'}
- {domain: message, id: channel, optional: true}
outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: signatures, optional: true}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.mc_cdma_demodulator(${subcarriers}, prefix=${prefix}, access=${access}, rates=${rates},
        chirp=${chirp}, direction=${direction}, rx_antennas=${rx_antennas}, channel=${channel},
        noise=${noise})
  callbacks:
  - set_channel(${channel}, ${noise})

documentation: |-
  Chips in from each antenna, starting at the MC-CDMA Modulator's first. For each frame, Receive Antennas times Subcarriers values come out, for a SIC Detector with as many Rows. The first five parameters are the Modulator's.

  Direction: in a downlink all users come through one channel. In an uplink each has its own.

  Channel: a chip-spaced impulse response for each antenna and, in an uplink, within that for each user; [] means gain 1. Noise Variance: complex, per chip. A "channel" message or tag replaces both. A tag applies from the start of the frame that it is in.

  After each change the output has a "signatures" tag, which the SIC Detector follows. The port signatures repeats it, for a Power Control block.

file_format: 1

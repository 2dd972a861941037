# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_fading_channel
label: MIMO Fading Channel
category: '[MC-CDMA]/Channels'
flags: [python]

parameters:
- {id: tx_antennas, label: Transmit Antennas, dtype: int, default: 1, hide: part}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 1, hide: part}
- {id: users, label: Users, dtype: int, default: 1, hide: part}
- {id: sps, label: Samples per Chip, dtype: int, default: 1}
- {id: noise, label: Noise Variance, dtype: real, default: 0}
- id: carrier_offset
  label: Carrier Offset (cycles/chip)
  dtype: real
  default: 0
  hide: ${ 'none' if carrier_offset else 'part' }
- {id: seed, label: Seed, dtype: int, default: 1, hide: part}
- id: state
  label: Channel State
  dtype: enum
  options: [none, exact, estimate]
  option_labels: [Not given, Exact, Estimated]
- id: nmse
  label: Estimate's NMSE
  dtype: real
  default: 0
  hide: ${ 'none' if state == 'estimate' else 'all' }
- id: refresh
  label: Repeat State (samples)
  dtype: int
  default: 0
  hide: ${ 'all' if state == 'none' else 'part' }
- {id: paths, label: Rayleigh Paths, category: Fading, dtype: int, default: 8}
- id: decay
  label: Power Decay (per path)
  category: Fading
  dtype: real
  default: 0
  hide: ${ 'none' if decay else 'part' }
- {id: spacing, label: Spacing (chips), category: Fading, dtype: int, default: 1, hide: part}
- id: delays
  label: Delays
  category: Fading
  dtype: enum
  options: [whole, fractional]
  option_labels: [Whole chips, Fractional]
  hide: part
- {id: doppler, label: Doppler (cycles/chip), category: Fading, dtype: real, default: 0}
- id: correlation
  label: Antenna Correlation
  category: Fading
  dtype: real
  default: 0
  hide: ${ 'none' if correlation else 'part' }
- id: redraw
  label: Redraw Every (samples)
  category: Fading
  dtype: int
  default: 0
  hide: ${ 'none' if redraw else 'part' }
- id: length_tag
  label: Redraw at Tag
  category: Fading
  dtype: string
  default: ''
  hide: ${ 'none' if length_tag else 'part' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ users * tx_antennas }
outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }
- domain: message
  id: channel
  optional: true
  hide: ${ state == 'none' }

asserts:
- ${ 1 <= tx_antennas <= 8 }
- ${ 1 <= rx_antennas <= 8 }
- ${ 1 <= users <= 64 }
- ${ 1 <= sps <= 32 }
- ${ noise >= 0 }
- ${ -0.5 <= carrier_offset <= 0.5 }
- ${ seed >= 0 }
- ${ 0 <= nmse <= 10 }
- ${ refresh >= 0 }
- ${ 0 <= paths <= 256 }
- ${ 0 <= decay <= 20 }
- ${ 1 <= spacing <= 256 }
- ${ 0 <= doppler <= 0.01 }
- ${ 0 <= correlation <= 1 }
- ${ redraw >= 0 }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.fading_channel(tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas},
        users=${users}, sps=${sps}, noise=${noise}, carrier_offset=${carrier_offset},
        paths=${paths}, decay=${decay}, spacing=${spacing}, delays='${delays}',
        doppler=${doppler}, correlation=${correlation}, seed=${seed}, redraw=${redraw},
        length_tag=${length_tag}, state='${state}', nmse=${nmse}, refresh=${refresh})
  callbacks:
  - set_noise(${noise})
  - set_carrier_offset(${carrier_offset})

documentation: |-
  The simulator's channel, with an input for each transmit antenna of each user in turn and an output for each receive antenna. Tags of the first input go to every output.

  Noise Variance: complex, per output sample. It and the carrier offset can change while running.

  Rayleigh Paths: of total mean power 1 for each antenna pair; 0 is no fading. Path l has a power in proportion to exp(-decay l) and arrives l times the spacing late. Fractional delays add a random part of a chip to each.

  Doppler: the greatest shift. With 0, the channel holds still until it is redrawn.

  Antenna Correlation: between any two antenna pairs of one user. Users fade independently.

  Redraw Every, Redraw at Tag: block fading, after so many samples (0 for never) or at each tag of that name, such as packet_len.

  Channel State: a "channel" tag and message with the sample-spaced responses and the noise, as the FDE Equalizer takes them at one sample per chip. They come with each redraw or change of noise. With Doppler or a carrier offset, set Repeat State too.

file_format: 1

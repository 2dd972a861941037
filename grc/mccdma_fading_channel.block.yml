# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: mccdma_fading_channel
label: MIMO Fading Channel
category: '[MC-CDMA]/Channels'
flags:
- python
parameters:
- {id: settings, label: Profile, category: General, dtype: raw, default: None, hide: '${ ''none'' if settings else ''part'' }'}
- {id: look_up, label: Look Up, category: General, dtype: '${ __import__(''gnuradio.mccdma'').mccdma._grc.look_up_channel(locals()) }', default: '', hide: all}
- {id: tx_antennas, label: Transmit Antennas, category: General, dtype: int, default: 1, hide: '${ ''all'' if settings else ''part'' }'}
- {id: rx_antennas, label: Receive Antennas, category: General, dtype: int, default: 1, hide: '${ ''all'' if settings else ''part'' }'}
- {id: users, label: Users, category: General, dtype: int, default: 1, hide: part}
- {id: sps, label: '${ mccdma._grc.sps_label(locals()) }', category: General, dtype: int, default: 1, hide: '${ ''all'' if settings and not mccdma._grc.other_sps(locals()) else ''none'' }'}
- {id: noise, label: Noise Variance, category: General, dtype: real, default: 0, hide: none}
- {id: carrier_offset, label: Carrier Offset (cycles/chip), category: General, dtype: real, default: 0, hide: '${ ''part'' if carrier_offset == 0 else ''none'' }'}
- {id: seed, label: Seed, category: General, dtype: int, default: 1, hide: part}
- {id: state, label: Channel State, category: General, dtype: enum, default: none, options: [none, exact, estimate], option_labels: [Not given, Exact, Estimated], hide: none}
- {id: nmse, label: Estimate's NMSE, category: General, dtype: real, default: 0, hide: '${ ''none'' if state == ''estimate'' else ''all'' }'}
- {id: refresh, label: Repeat State (samples), category: General, dtype: int, default: 0, hide: '${ ''all'' if state == ''none'' else ''part'' }'}
- {id: paths, label: Rayleigh Paths, category: Fading, dtype: int, default: 8, hide: none}
- {id: decay, label: Power Decay (per path), category: Fading, dtype: real, default: 0, hide: '${ ''part'' if decay == 0 else ''none'' }'}
- {id: spacing, label: Spacing (chips), category: Fading, dtype: int, default: 1, hide: part}
- {id: delays, label: Delays, category: Fading, dtype: enum, default: whole, options: [whole, fractional], option_labels: [Whole chips, Fractional], hide: part}
- {id: doppler, label: Doppler (cycles/chip), category: Fading, dtype: real, default: 0, hide: none}
- {id: correlation, label: Antenna Correlation, category: Fading, dtype: real, default: 0, hide: '${ ''part'' if correlation == 0 else ''none'' }'}
- {id: redraw, label: Redraw Every (samples), category: Fading, dtype: int, default: 0, hide: '${ ''part'' if redraw == 0 else ''none'' }'}
- {id: length_tag, label: Redraw at Tag, category: Fading, dtype: string, default: '', hide: '${ ''part'' if length_tag == '''' else ''none'' }'}
inputs:
- {domain: stream, dtype: complex, multiplicity: '${ users * tx_antennas }'}
outputs:
- {domain: stream, dtype: complex, multiplicity: '${ rx_antennas }'}
- domain: message
  id: channel
  optional: true
  hide: ${ state == 'none' }
asserts:
- ${ mccdma._grc.builds(locals()) }
- ${ mccdma._grc.warn_of_sps(locals()) }
templates:
  imports: from gnuradio import mccdma
  callbacks:
  - set_noise(${noise})
  - set_carrier_offset(${carrier_offset})
  make: |-
    mccdma.fading_channel(
    % if settings():
        ${settings},
    % else:
        tx_antennas=${tx_antennas}, rx_antennas=${rx_antennas}, sps=${sps},
    % endif
        users=${users}, noise=${noise}, carrier_offset=${carrier_offset}, seed=${seed},
        state='${state}', nmse=${nmse}, refresh=${refresh}, paths=${paths}, decay=${decay},
        spacing=${spacing}, delays='${delays}', doppler=${doppler}, correlation=${correlation},
        redraw=${redraw}, length_tag=${length_tag})
documentation: |-
  The simulator's channel, with an input for each transmit antenna of each user in turn and an output for each receive antenna. Tags of the first input go to every output.

  Profile: That of the Transmitter and Receiver, which then gives the antennas and Samples per Chip; or None, between stages.

  Transmit Antennas: Range: 1 to 8, whole.

  Receive Antennas: Range: 1 to 8, whole.

  Users: Users that share the channel. They fade independently. Range: 1 to 64, whole.

  Samples per Chip: Samples per chip of the streams. Range: 1 to 32, whole.

  Noise Variance: Complex, per output sample. It can change while running.

  Carrier Offset (cycles/chip): It can change while running. Range: -0.5 to 0.5.

  Seed: Fixes the paths, noise and estimation errors.

  Channel State: A "channel" tag and message with the sample-spaced responses and the noise, as the FDE Equalizer takes them at one sample per chip. They come with each redraw or change of noise.

  Estimate's NMSE: Variance of the error in each path's estimate, over the path's mean power. Range: 0 to 10.

  Repeat State (samples): Gives the state again this often, to follow Doppler or a carrier offset.

  Rayleigh Paths: Rayleigh paths, of total mean power 1 for each antenna pair; 0 means no fading. Range: 0 to 256, whole.

  Power Decay (per path): Path l has a mean power in proportion to exp(-decay l). Range: 0 to 20.

  Spacing (chips): Chips from one path to the next. Range: 1 to 256, whole.

  Delays: fractional delays each path by a further random part of a chip.

  Doppler (cycles/chip): Greatest Doppler shift of the paths, in cycles a chip. With 0 the channel holds still until it is redrawn. Range: 0 to 0.01.

  Antenna Correlation: Correlation between any two antenna pairs of a user, on each path. Range: 0 to 1.

  Redraw Every (samples): Block fading after so many samples; 0 for never.

  Redraw at Tag: Block fading at each tag of this name, such as packet_len.
file_format: 1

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
- {id: pilot_boost, label: Pilot Boost (dB), category: General, dtype: raw, default: '''none''', options: ['''none'''], option_labels: [None], hide: '${ ''part'' if state == ''estimate'' else ''all'' }'}
- {id: pilot_offset, label: Pilot Offset, category: General, dtype: real, default: 0, hide: '${ ''part'' if state == ''estimate'' else ''all'' }'}
- {id: refresh, label: Repeat State (samples), category: General, dtype: int, default: 0, hide: '${ ''all'' if state == ''none'' else ''part'' }'}
- {id: channel, label: Measured Channel, category: Fading, dtype: file_open, default: '', hide: '${ ''none'' if channel else ''part'' }'}
- {id: paths, label: Rayleigh Paths, category: Fading, dtype: int, default: 8, hide: '${ ''part'' if channel else ''none'' }'}
- {id: decay, label: Power Decay (per path), category: Fading, dtype: real, default: 0, hide: '${ ''part'' if decay == 0 else ''none'' }'}
- {id: spacing, label: Spacing (chips), category: Fading, dtype: int, default: 1, hide: part}
- {id: delays, label: Delays, category: Fading, dtype: enum, default: whole, options: [whole, fractional], option_labels: [Whole chips, Fractional], hide: part}
- {id: doppler, label: Doppler (cycles/chip), category: Fading, dtype: real, default: 0, hide: none}
- {id: correlation, label: Antenna Correlation, category: Fading, dtype: real, default: 0, hide: '${ ''part'' if correlation == 0 else ''none'' }'}
- {id: k_factor, label: Rician K, category: Fading, dtype: real, default: 0, hide: '${ ''part'' if k_factor == 0 else ''none'' }'}
- {id: taps, label: Taps, category: Fading, dtype: string, default: none, hide: '${ ''part'' if taps == ''none'' else ''none'' }'}
- {id: delay_profile, label: Delay Profile, category: Fading, dtype: raw, default: '''none''', options: ['''none''', '''epa''', '''eva''', '''etu''', '''tdl-a''', '''tdl-b''', '''tdl-c'''], option_labels: [None, EPA, EVA, ETU, TDL-A, TDL-B, TDL-C], hide: '${ ''part'' if delay_profile == ''none'' else ''none'' }'}
- {id: chip_rate, label: Chip Rate (Hz), category: Fading, dtype: raw, default: '''none''', options: ['''none'''], option_labels: [None], hide: '${ ''part'' if chip_rate == ''none'' else ''none'' }'}
- {id: tdl_spread, label: TDL Delay Spread (ns), category: Fading, dtype: real, default: 100, hide: '${ ''part'' if tdl_spread == 100 else ''none'' }'}
- {id: redraw, label: Redraw Every (samples), category: Fading, dtype: int, default: 0, hide: '${ ''part'' if redraw == 0 else ''none'' }'}
- {id: length_tag, label: Redraw at Tag, category: Fading, dtype: string, default: '', hide: '${ ''part'' if length_tag == '''' else ''none'' }'}
- {id: interference, label: Interference, category: Impairments, dtype: string, default: none, hide: '${ ''part'' if interference == ''none'' else ''none'' }'}
- {id: signal_power, label: Signal Power, category: Impairments, dtype: raw, default: None, hide: part}
- {id: linewidth, label: Linewidth (cycles/chip), category: Impairments, dtype: real, default: 0, hide: '${ ''part'' if linewidth == 0 else ''none'' }'}
- {id: drift, label: Drift, category: Impairments, dtype: string, default: none, hide: '${ ''part'' if drift == ''none'' else ''none'' }'}
- {id: key_up, label: Key-up Pulling, category: Impairments, dtype: string, default: none, hide: '${ ''part'' if key_up == ''none'' else ''none'' }'}
- {id: clock_ppm, label: Clock Error (ppm), category: Impairments, dtype: real, default: 0, hide: '${ ''part'' if clock_ppm == 0 else ''none'' }'}
- {id: iq_imbalance, label: IQ Imbalance, category: Impairments, dtype: string, default: none, hide: '${ ''part'' if iq_imbalance == ''none'' else ''none'' }'}
- {id: dc, label: DC Offset (dB), category: Impairments, dtype: raw, default: '''none''', options: ['''none'''], option_labels: [None], hide: '${ ''part'' if dc == ''none'' else ''none'' }'}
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
        state='${state}', nmse=${nmse}, pilot_boost=${pilot_boost},
        pilot_offset=${pilot_offset}, refresh=${refresh}, channel=${channel}, paths=${paths},
        decay=${decay}, spacing=${spacing}, delays='${delays}', doppler=${doppler},
        correlation=${correlation}, k_factor=${k_factor}, taps=${taps},
        delay_profile=${delay_profile}, chip_rate=${chip_rate}, tdl_spread=${tdl_spread},
        redraw=${redraw}, length_tag=${length_tag}, interference=${interference},
        signal_power=${signal_power}, linewidth=${linewidth}, drift=${drift}, key_up=${key_up},
        clock_ppm=${clock_ppm}, iq_imbalance=${iq_imbalance}, dc=${dc})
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

  Pilot Boost (dB): Adds the error of estimating the paths from a pilot of as many chips, this many dB louder than the data. Range: -20 to 60.

  Pilot Offset: With pilot_boost, the carrier offset during that pilot, in subcarrier spacings. Range: 0 to 0.5.

  Repeat State (samples): Gives the state again this often, to follow Doppler or a carrier offset.

  Measured Channel: A file from mccdma sound. It takes the place of the paths, their profile, Doppler and correlation.

  Rayleigh Paths: Rayleigh paths, of total mean power 1 for each antenna pair; 0 means no fading. Range: 0 to 256, whole.

  Power Decay (per path): Path l has a mean power in proportion to exp(-decay l). Range: 0 to 20.

  Spacing (chips): Chips from one path to the next. Range: 1 to 256, whole.

  Delays: fractional delays each path by a further random part of a chip.

  Doppler (cycles/chip): Greatest Doppler shift of the paths, in cycles a chip. With 0 the channel holds still until it is redrawn. Range: 0 to 0.01.

  Antenna Correlation: Correlation between any two antenna pairs of a user, on each path. Range: 0 to 1.

  Rician K: Rician K, or the power of a direct ray that arrives with the first path over that of all the fading paths. Range: 0 to 1000000.

  Taps: Up to 24 paths, each as delay:db[:degrees] with the delay in chips; fixed with paths=0, and fading if paths is their number.

  Delay Profile: A 3GPP profile of Rayleigh paths, in place of paths, decay, spacing, delays, rms_delay and bands; it needs chip_rate.

  Chip Rate (Hz): Chips a second, which turn the delays of delay_profile into chips. Range: 1000 to 100000000.

  TDL Delay Spread (ns): RMS delay spread of tdl-a, tdl-b and tdl-c, in nanoseconds. Range: 1 to 4000.

  Redraw Every (samples): Block fading after so many samples; 0 for never.

  Redraw at Tag: Block fading at each tag of this name, such as packet_len.

  Interference: Up to 16 of tone, fsk, fm, chirps, band, pulses and spikes, such as tone:30:0.14,spikes:50, in dB over the signal and cycles a chip.

  Signal Power: Of a burst, for Interference and DC Offset. None is the Profile's, or else 1.

  Linewidth (cycles/chip): Phase noise: the carrier's width at -3 dB, in cycles a chip. Range: 0 to 0.1.

  Drift: slope[:turn]: the carrier moves by slope cycles a chip in each chip, and reverses every turn chips.

  Key-up Pulling: frequency[:settle]: a burst starts so many cycles a chip off, with a time constant of settle chips.

  Clock Error (ppm): Parts per million by which the receiver's sample clock is fast. Range: -1000 to 1000.

  IQ Imbalance: db[:degrees]: the gain and phase error of the receiver's Q against I.

  DC Offset (dB): The receiver's DC offset, in dB over the signal. Range: -60 to 100.
file_format: 1

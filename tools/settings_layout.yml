# SPDX-License-Identifier: GPL-3.0-or-later
# How generate_settings.py presents the keys. What a key is, means and accepts stands in the C
# tables, and no key, word or scheme needs an entry here.
#
# A field may have:
#   label   in place of the key in title case
#   shown_as  an expression for the label, where that changes
#   words   labels for its choices, beyond the shared `words`
#   hide    as in GRC, or `unless-changed`; the default is `part`
#   note    what the block's documentation adds to the key's help
#   see     where the manual's table links the key to
#   kind    the manual's last column, where the key's flags do not give it
# A block may have `fields` and `tabs`, which go before the shared ones, and keys that it does
# `without`. A key in no tab goes to General if live, Frame if on air, Fading if it is the channel's,
# and otherwise Receiver. A scheme's `used_by` names the blocks that take it.
# Whatever else a block has is copied to its description.

words: {auto: Automatic, conv: Convolutional, log-map: Log-MAP, ml: ML, mmse: MMSE, zf: ZF,
        bpsk: BPSK, qpsk: QPSK}

fields:
  modulation: {hide: none}
  fec: {label: FEC, hide: none, see: fec.md}
  code_rate: {hide: "${ 'all' if fec == 'none' else 'none' }"}
  sps: {label: Samples per Chip, hide: none, kind: signal}
  backoff: {label: Back-off (dB)}
  preamble: {label: Preamble Factor, see: ../frame-format.md#stretch}
  pilot_interval: {label: Pilot Interval (chips)}
  rolloff: {label: Roll-off, hide: "${ 'all' if sps == 1 else 'part' }", kind: signal}
  tx_antennas: {label: Transmit Antennas, hide: none}
  rx_antennas: {label: Receive Antennas, hide: unless-changed}
  iterations: {label: Turbo Iterations}
  decoder: {label: Turbo Decoder}
  retries: {see: ../schemes/fde.md#retries}
  feedback_age: {see: feedback.md}
  false_alarm: {label: False Alarms per Chip}
  codes: {hide: none}
  spreading_factor: {hide: none}
  detector: {hide: none}
  prefix: {label: Prefix (chips)}
  delay_spread: {label: Delay Spread (chips)}
  rms_delay: {see: '#what-is-modelled'}
  amplifier_backoff: {see: '#the-amplifier'}

tabs:
  General: [modulation, fec, code_rate, sps, backoff]
  Frame: [delay_spread, prefix, preamble, pilot_interval, rolloff, user]
  Receiver: [rx_antennas, detector, iterations, decoder, retries, false_alarm]

schemes:
  fde:
    label: FDE Profile
    documentation: >-
      Settings for multicode DS-CDMA with a cyclic prefix and frequency-domain equalisation.
    without: [tx_antennas, users]
    tabs:
      General: [modulation, fec, code_rate, codes, spreading_factor, equalizer]
      Frame: [block]
      Receiver: [rx_antennas, criterion, cancellations]
    fields:
      block: {label: Block (chips)}
      equalizer:
        label: Equalise At
        words: {receive: Receiver, transmit: Transmitter, joint: Both}
        hide: unless-changed
        note: &loop Connect the Receiver's feedback port to the Transmitter's for that.
        see: ../reference/feedback.md
      criterion: {words: {zf: Zero forcing}}
      cancellations: {see: '#cancelling-interference'}

  mdmc:
    label: MDMC Profile
    documentation: Settings for 16 code channels that are precoded to a constant envelope.
    without: [tx_antennas, users, modulation, feedback_age]
    tabs:
      General: [fec, code_rate, spreading_factor]
      Frame: [signalling]
      Receiver: [detector, rx_antennas, combiner]
    fields:
      sps: {note: With 1 the whole burst has a constant envelope.}
      detector: {words: {sml: Selective ML}, see: '#detectors'}
      signalling: {words: {vsf: Variable spreading factor}, hide: unless-changed}
      combiner: {words: {mmse: Rake and MMSE filter}}

  mc-cdma:
    label: MC-CDMA Profile
    documentation: Settings for mc-cdma, the scheme that is multi-rate multicarrier CDMA.
    without: [tx_antennas]
    tabs:
      General: [modulation, fec, code_rate, subcarriers, detector]
      Users: [direction, access, inner_code, users, user, rates, multiplex, slot, training,
              scrambling]
      Power: [power, user_backoff, constraint, power_cap, feedback_age]
      Receiver: [rx_antennas, receiver_mode, ordering, decisions]
    fields:
      subcarriers: {hide: none}
      detector:
        words: {mf: MF, mf-sic: MF-SIC, zf-sic: ZF-SIC, mmse-sic: MMSE-SIC}
        see: '#detectors'
      direction: {hide: none, note: The profiles of an uplink differ only in User.}
      access: {words: {ufsl: UFSL, cfsl: CFSL, mfsl: MFSL, vsl: VSL}, see: '#rates-and-codes'}
      inner_code: {words: {conv: Convolutional, rcpc: RCPC}, see: '#rates-and-codes'}
      receiver_mode: {words: {low-rate: Low-rate, high-rate: High-rate}, see: '#detectors'}
      users: {hide: none}
      user: {hide: none, note: This scheme is the exception and does need it below Users.}
      rates: {hide: none, note: "Type a list as text, such as '4,2,1'."}
      slot: {label: Slot (frames)}
      scrambling: {words: {uplink: On an uplink}, see: '#scrambling'}
      power:
        label: Power Rule
        words: {equal: Equal power, equal-received: Equal received power, equal-ber: Equal BER}
        hide: unless-changed
        note: >-
          Connect the Receiver's feedback port to the Transmitter's for that. Equal BER needs a SIC
          detector and Optimal needs ZF-SIC, both with the last code first.
        see: '#power-control'
      constraint:
        words: {short: Short-term, long: Long-term, long-each: 'Long-term, same BER on each channel'}
      ordering: {words: {none: Last code first, power: Strongest first, sinr: Best SINR first}}

  mimo-sic:
    label: MIMO-SIC Profile
    documentation: >-
      Settings for multicode MIMO, where each antenna sends its own data on the same codes.
    without: [users]
    tabs:
      General: [modulation, fec, code_rate, tx_antennas, rx_antennas, spreading_factor, codes]
      Power: [power, ratio, feedback_age]
      Frame: [delay_spread, guard]
      Receiver: [detector, nulling, ordering, code_ordering]
    fields:
      rx_antennas:
        hide: none
        note: There may be fewer than Transmit Antennas only if echoes tell the streams apart.
      power:
        label: Power Rule
        words: {equal: Equal power, constant-ratio: Constant ratio, variable-ratio: Variable ratio}
        hide: unless-changed
        note: *loop
        see: '#power-allocation'
      ratio: {hide: unless-changed}
      guard: {label: Guard (chips), see: '#the-guard'}
      detector: {words: {space: Space only}, see: '#from-chips-to-llrs'}
      ordering: {words: {sinr: Best SINR first, norm: Least norm first}, hide: unless-changed}
      code_ordering: {words: {none: In turn}, hide: unless-changed}

  code-select:
    label: Code-Select Profile
    documentation: Settings for MIMO-CDMA in which the data selects the spreading codes.
    without: [users, feedback_age]
    tabs:
      General: [assignment, family, fec, code_rate, tx_antennas, rx_antennas, spreading_factor, user]
    fields:
      assignment: {hide: none, note: Permutation gives transmit diversity., see: '#from-bits-to-chips'}
      family:
        label: Code Family
        words: {scrambled: Scrambled Hadamard}
        hide: none
        note: Gold needs a Spreading Factor of 32, 64, 128, 512 or 1024.
        see: '#families'
      rx_antennas: {hide: none}
      user: {hide: none, note: Links that share a channel need different users.}
      detector:
        words: {paper: Correlators, ml: Maximum likelihood}
        note: Maximum likelihood is the more sensitive where there are echoes.
        see: '#from-chips-to-llrs'

  raw:
    label: Raw Profile
    documentation: Settings for bursts that carry chips of your own.
    used_by: ['Burst ', Framer, Synchroniser]
    without: [modulation, fec, code_rate, iterations, decoder, retries, feedback_age, users]
    tabs:
      General: [unit, delay_spread, tx_antennas, rx_antennas]
    fields:
      unit: {label: Unit (chips), hide: none}
      delay_spread: {hide: none}
      tx_antennas: {hide: unless-changed}
      sps: {note: With 1 a constant envelope stays constant.}

named:
  id: variable_mccdma_profile
  label: Named Profile
  category: '[MC-CDMA]/Profiles'
  flags: [show_id, python]
  parameters:
  - {id: profile, label: Name or File, dtype: file_open, default: fde}
  - {id: overrides, label: Overrides, dtype: raw, default: '{}',
     hide: "${ 'none' if overrides else 'part' }"}
  value: ${ mccdma._grc.named_value(locals()) }
  asserts: ['${ mccdma._grc.named_check(locals()) }']
  templates:
    imports: from gnuradio import mccdma
    var_make: self.${id} = ${id} = mccdma.settings(${profile}, ${overrides})
    callbacks: ['self.set_${id}(mccdma.settings(${profile}, ${overrides}))']
  documentation: >-
    Settings for the MC-CDMA Transmitter and Receiver: enter this block's ID as their Profile.


    Name or File: a built-in profile or preset (PROFILES), or a file of "key = value" lines.


    Overrides: a dict such as {'modulation': '16qam', 'codes': codes}. Live settings may use
    variables that change while the flowgraph runs.

# It has the channel's keys and what its tabs name. A field that is no key gives its `dtype`.
fading:
  id: mccdma_fading_channel
  label: MIMO Fading Channel
  category: '[MC-CDMA]/Channels'
  flags: [python]
  without: [rms_delay, bands, user_fading, desired, isr, amplifier_backoff, amplifier_smoothness,
            feedback_delay, feedback_loss]
  tabs:
    General: [settings, look_up, tx_antennas, rx_antennas, users, sps, noise, carrier_offset, seed,
              state, nmse, pilot_boost, pilot_offset, refresh]
    Fading: [channel, paths, decay, spacing, delays, doppler, correlation, k_factor, taps,
             delay_profile, chip_rate, tdl_spread, redraw, length_tag]
    Impairments: [interference, signal_power, linewidth, drift, key_up, clock_ppm, iq_imbalance, dc]
  fields:
    settings:
      label: Profile
      dtype: raw
      default: None
      hide: "${ 'none' if settings else 'part' }"
      help: >-
        That of the Transmitter and Receiver, which then gives the antennas and Samples per Chip;
        or None, between stages
    look_up: {default: '', hide: all,
              dtype: "${ __import__('gnuradio.mccdma').mccdma._grc.look_up_channel(locals()) }"}
    tx_antennas: {hide: "${ 'all' if settings else 'part' }"}
    rx_antennas: {hide: "${ 'all' if settings else 'part' }"}
    users: {note: They fade independently.}
    sps: {default: 1, help: Samples per chip of the streams,
          shown_as: '${ mccdma._grc.sps_label(locals()) }',
          hide: "${ 'all' if settings and not mccdma._grc.other_sps(locals()) else 'none' }"}
    noise: {label: Noise Variance, dtype: real, default: 0, hide: none,
            help: 'Complex, per output sample. It can change while running'}
    carrier_offset: {label: Carrier Offset (cycles/chip), default: 0, hide: unless-changed,
                     help: It can change while running}
    seed: {dtype: int, default: 1, help: 'Fixes the paths, noise and estimation errors'}
    state:
      label: Channel State
      dtype: enum
      default: none
      choices: [none, exact, estimate]
      words: {none: Not given, estimate: Estimated}
      hide: none
      help: >-
        A "channel" tag and message with the sample-spaced responses and the noise, as the FDE
        Equalizer takes them at one sample per chip. They come with each redraw or change of noise
    nmse: {label: Estimate's NMSE, hide: "${ 'none' if state == 'estimate' else 'all' }"}
    pilot_boost: {label: Pilot Boost (dB), hide: "${ 'part' if state == 'estimate' else 'all' }"}
    pilot_offset: {hide: "${ 'part' if state == 'estimate' else 'all' }"}
    refresh: {label: Repeat State (samples), dtype: int, default: 0,
              hide: "${ 'all' if state == 'none' else 'part' }",
              help: 'Gives the state again this often, to follow Doppler or a carrier offset'}
    channel: {label: Measured Channel, dtype: file_open, default: '',
              hide: "${ 'none' if channel else 'part' }",
              help: 'A file from mccdma sound. It takes the place of the paths, their profile,
                     Doppler and correlation'}
    paths: {label: Rayleigh Paths, default: 8, hide: "${ 'part' if channel else 'none' }"}
    decay: {label: Power Decay (per path), hide: unless-changed}
    spacing: {label: Spacing (chips)}
    delays: {dtype: enum, words: {whole: Whole chips}}
    doppler: {label: Doppler (cycles/chip), hide: none,
              note: With 0 the channel holds still until it is redrawn.}
    correlation: {label: Antenna Correlation, hide: unless-changed}
    k_factor: {label: Rician K, hide: unless-changed}
    taps: {dtype: string, choices: [], hide: unless-changed}
    delay_profile:
      hide: unless-changed
      words: {epa: EPA, eva: EVA, etu: ETU, tdl-a: TDL-A, tdl-b: TDL-B, tdl-c: TDL-C}
    chip_rate: {label: Chip Rate (Hz), hide: unless-changed}
    tdl_spread: {label: TDL Delay Spread (ns), hide: unless-changed}
    interference: {dtype: string, choices: [], hide: unless-changed}
    signal_power: {dtype: raw, default: None, hide: part,
                   help: "Of a burst, for Interference and DC Offset. None is the Profile's,
                          or else 1"}
    linewidth: {label: Linewidth (cycles/chip), hide: unless-changed}
    drift: {dtype: string, choices: [], hide: unless-changed}
    key_up: {label: Key-up Pulling, dtype: string, choices: [], hide: unless-changed}
    clock_ppm: {label: Clock Error (ppm), hide: unless-changed}
    iq_imbalance: {label: IQ Imbalance, dtype: string, choices: [], hide: unless-changed}
    dc: {label: DC Offset (dB), hide: unless-changed}
    redraw: {label: Redraw Every (samples), dtype: int, default: 0, hide: unless-changed,
             help: Block fading after so many samples; 0 for never}
    length_tag: {label: Redraw at Tag, dtype: string, default: '', hide: unless-changed,
                 help: 'Block fading at each tag of this name, such as packet_len'}
  inputs:
  - {domain: stream, dtype: complex, multiplicity: '${ users * tx_antennas }'}
  outputs:
  - {domain: stream, dtype: complex, multiplicity: '${ rx_antennas }'}
  - {domain: message, id: channel, optional: true, hide: "${ state == 'none' }"}
  asserts:
  - ${ mccdma._grc.builds(locals()) }
  - ${ mccdma._grc.warn_of_sps(locals()) }
  templates:
    imports: from gnuradio import mccdma
    callbacks: ['set_noise(${noise})', 'set_carrier_offset(${carrier_offset})']
  documentation: >-
    The simulator's channel, with an input for each transmit antenna of each user in turn and an
    output for each receive antenna. Tags of the first input go to every output.

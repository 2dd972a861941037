# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: variable_mccdma_mc_cdma_profile
label: MC-CDMA Profile
category: '[MC-CDMA]/Profiles'
flags:
- show_id
- python
parameters:
- {id: modulation, label: Modulation, category: General, dtype: raw, default: '''qpsk''', options: ['''bpsk''', '''qpsk''', '''16qam''', '''64qam'''], option_labels: [BPSK, QPSK, 16QAM, 64QAM], hide: none}
- {id: fec, label: FEC, category: General, dtype: raw, default: '''turbo''', options: ['''none''', '''conv''', '''turbo'''], option_labels: [None, Convolutional, Turbo], hide: none}
- {id: code_rate, label: Code Rate, category: General, dtype: raw, default: '''1/2''', options: ['''1/4''', '''1/3''', '''1/2''', '''2/3''', '''3/4''', '''5/6'''], option_labels: [1/4, 1/3, 1/2, 2/3, 3/4, 5/6], hide: '${ ''all'' if fec == ''none'' else ''none'' }'}
- {id: subcarriers, label: Subcarriers, category: General, dtype: int, default: 16, options: [16, 32, 64, 128, 256], hide: none}
- {id: detector, label: Detector, category: General, dtype: raw, default: '''mmse-sic''', options: ['''mf''', '''zf''', '''mmse''', '''mf-sic''', '''zf-sic''', '''mmse-sic'''], option_labels: [MF, ZF, MMSE, MF-SIC, ZF-SIC, MMSE-SIC], hide: none}
- {id: sps, label: Samples per Chip, category: General, dtype: int, default: 2, hide: none}
- {id: backoff, label: Back-off (dB), category: General, dtype: real, default: 12, hide: part}
- {id: direction, label: Direction, category: Users, dtype: raw, default: '''downlink''', options: ['''downlink''', '''uplink'''], option_labels: [Downlink, Uplink], hide: none}
- {id: access, label: Access, category: Users, dtype: raw, default: '''mfsl''', options: ['''ufsl''', '''cfsl''', '''mfsl''', '''vsl'''], option_labels: [UFSL, CFSL, MFSL, VSL], hide: part}
- {id: inner_code, label: Inner Code, category: Users, dtype: raw, default: '''conv''', options: ['''conv''', '''rcpc'''], option_labels: [Convolutional, RCPC], hide: part}
- {id: users, label: Users, category: Users, dtype: int, default: 1, hide: none}
- {id: user, label: User, category: Users, dtype: int, default: 0, hide: none}
- {id: rates, label: Rates, category: Users, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: none}
- {id: multiplex, label: Multiplex, category: Users, dtype: raw, default: '''off''', options: ['''off''', '''on'''], option_labels: ['Off', 'On'], hide: part}
- {id: slot, label: Slot (frames), category: Users, dtype: int, default: 256, hide: part}
- {id: training, label: Training, category: Users, dtype: raw, default: '''long''', options: ['''long''', '''short'''], option_labels: [Long, Short], hide: part}
- {id: scrambling, label: Scrambling, category: Users, dtype: raw, default: '''uplink''', options: ['''uplink''', '''none'''], option_labels: [On an uplink, None], hide: part}
- {id: power, label: Power Rule, category: Power, dtype: raw, default: '''equal''', options: ['''equal''', '''equal-received''', '''equal-ber''', '''optimal'''], option_labels: [Equal power, Equal received power, Equal BER, Optimal], hide: '${ ''part'' if power == ''equal'' else ''none'' }'}
- {id: user_backoff, label: User Backoff, category: Power, dtype: raw, default: '''none''', options: ['''none'''], option_labels: [None], hide: part}
- {id: constraint, label: Constraint, category: Power, dtype: raw, default: '''short''', options: ['''short''', '''long''', '''long-each'''], option_labels: [Short-term, Long-term, 'Long-term, same BER on each channel'], hide: part}
- {id: power_cap, label: Power Cap, category: Power, dtype: real, default: 10, hide: part}
- {id: feedback_age, label: Feedback Age, category: Power, dtype: int, default: 32, hide: part}
- {id: prefix, label: Prefix (chips), category: Frame, dtype: int, default: 8, hide: part}
- {id: preamble, label: Preamble Factor, category: Frame, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: part}
- {id: pilot_interval, label: Pilot Interval (chips), category: Frame, dtype: int, default: 1536, hide: part}
- {id: rolloff, label: Roll-off, category: Frame, dtype: real, default: 0.25, hide: '${ ''all'' if sps == 1 else ''part'' }'}
- {id: rx_antennas, label: Receive Antennas, category: Receiver, dtype: int, default: 1, hide: '${ ''part'' if rx_antennas == 1 else ''none'' }'}
- {id: receiver_mode, label: Receiver Mode, category: Receiver, dtype: raw, default: '''low-rate''', options: ['''low-rate''', '''high-rate'''], option_labels: [Low-rate, High-rate], hide: part}
- {id: ordering, label: Ordering, category: Receiver, dtype: raw, default: '''none''', options: ['''none''', '''power''', '''sinr'''], option_labels: [Last code first, Strongest first, Best SINR first], hide: part}
- {id: decisions, label: Decisions, category: Receiver, dtype: raw, default: '''soft''', options: ['''soft''', '''hard'''], option_labels: [Soft, Hard], hide: part}
- {id: iterations, label: Turbo Iterations, category: Receiver, dtype: int, default: 8, hide: part}
- {id: decoder, label: Turbo Decoder, category: Receiver, dtype: raw, default: '''max-log''', options: ['''max-log''', '''log-map'''], option_labels: [Max-log, Log-MAP], hide: part}
- {id: retries, label: Retries, category: Receiver, dtype: int, default: 3, hide: part}
- {id: false_alarm, label: False Alarms per Chip, category: Receiver, dtype: real, default: 1e-8, hide: part}
- {id: front_end, label: Front End, category: Receiver, dtype: raw, default: '''on''', options: ['''on''', '''off'''], option_labels: ['On', 'Off'], hide: part}
value: ${ mccdma._grc.value('mc-cdma', locals()) }
asserts:
- ${ mccdma._grc.check('mc-cdma', locals()) }
templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('mc-cdma', {
        'modulation': ${modulation}, 'fec': ${fec}, 'code_rate': ${code_rate},
        'subcarriers': ${subcarriers}, 'detector': ${detector}, 'sps': ${sps},
        'backoff': ${backoff}, 'direction': ${direction}, 'access': ${access},
        'inner_code': ${inner_code}, 'users': ${users}, 'user': ${user}, 'rates': ${rates},
        'multiplex': ${multiplex}, 'slot': ${slot}, 'training': ${training},
        'scrambling': ${scrambling}, 'power': ${power}, 'user_backoff': ${user_backoff},
        'constraint': ${constraint}, 'power_cap': ${power_cap}, 'feedback_age': ${feedback_age},
        'prefix': ${prefix}, 'preamble': ${preamble}, 'pilot_interval': ${pilot_interval},
        'rolloff': ${rolloff}, 'rx_antennas': ${rx_antennas}, 'receiver_mode': ${receiver_mode},
        'ordering': ${ordering}, 'decisions': ${decisions}, 'iterations': ${iterations},
        'decoder': ${decoder}, 'retries': ${retries}, 'false_alarm': ${false_alarm},
        'front_end': ${front_end}})
  callbacks:
  - 'self.set_${id}(self.get_${id}().changed({ ''modulation'': ${modulation}, ''fec'': ${fec}, ''code_rate'': ${code_rate}, ''backoff'': ${backoff}, ''user_backoff'': ${user_backoff}, ''feedback_age'': ${feedback_age}, ''preamble'': ${preamble}}))'
documentation: |-
  Settings for mc-cdma, the scheme that is multi-rate multicarrier CDMA. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver, which get a port for each antenna.

  Modulation, FEC, Code Rate, Back-off (dB), User Backoff, Feedback Age and Preamble Factor are live: type a variable's name into the field, and the Transmitter changes between bursts while the Receiver follows the header. The other fields are read once, at the start.

  Modulation: Constellation of each code.

  FEC: Error-correcting code.

  Code Rate: Information bits per coded bit; 1/4 needs fec=conv, and fec=none ignores the rate.

  Subcarriers: Chips of a frame, over which the slowest symbol is spread. Range: a power of two from 16 to 256.

  Detector: Matched, zero-forcing or MMSE filter, alone or with cancellation.

  Samples per Chip: Samples per chip; 1 means no pulse shaping. Range: 1 to 32, whole.

  Back-off (dB): Mean power below full scale, in dB. Range: 0 to 40.

  Direction: An uplink has a transmitter for each user, and one receiver for all. The profiles of an uplink differ only in User.

  Access: A slow user repeats, codes, has fewer codes, or has a longer code.

  Inner Code: A slow CFSL user's code; rcpc has no tail, and gives soft bits.

  Users: Users that share the codes. Range: 1 to 64, whole.

  User: Which user this is; selects the preamble and the scrambling code, and need not be below users. This scheme is the exception and does need it below Users. Range: 0 to 63, whole.

  Rates: Each user's symbols a frame, as in 4,2,1; auto shares equally. Type a list as text, such as '4,2,1'. Range: a list of whole numbers from 1 to 256.

  Multiplex: Whether a downlink's burst carries packets for several users.

  Slot (frames): Frames in every burst of an uplink. Range: 16 to 16384, whole.

  Training: An uplink's preambles and pilots; short ones are sent 6 dB louder.

  Scrambling: Gives an uplink's users their own phases, so delays cannot merge codes.

  Power Rule: How the codes share the power; all but equal need feedback. Connect the Receiver's feedback port to the Transmitter's for that. Equal BER needs a SIC detector and Optimal needs ZF-SIC, both with the last code first.

  User Backoff: With multiplex, the dB by which each user is weaker, as in 0,6,3. Range: a list of whole numbers from 0 to 30.

  Constraint: Whether the power is fixed on each channel, or only on average.

  Power Cap: The most power under a long-term constraint, over the mean. Range: 1 to 1000000.

  Feedback Age: Bursts for which feedback is used before the loop opens. Range: 0 to 255, whole.

  Prefix (chips): Chips of cyclic prefix; should cover the echoes and the users' delays. Range: 0 to 256, whole.

  Preamble Factor: Multiplies the length of preamble and header; auto follows the information bits per chip. For a receiver, the longest that it listens for at full sensitivity. Range: a power of two from 1 to 1024.

  Pilot Interval (chips): Chips between pilots. Range: 64 to 65536, whole.

  Roll-off: Excess bandwidth of the root-raised-cosine pulse. Range: 0.1 to 1.

  Receive Antennas: Range: 1 to 8, whole.

  Receiver Mode: Whether UFSL is detected by the frame, or by the OFDM symbol.

  Ordering: What SIC takes next: the last code, the strongest, or the clearest.

  Decisions: What SIC cancels: a symbol's expected value, or the nearest point.

  Turbo Iterations: The most turbo iterations. Range: 1 to 64, whole.

  Turbo Decoder: Turbo decoder; log-map is a little more sensitive, and slower.

  Retries: Decoder-aided passes after a failed CRC; scales their budget; 0 for no retry. Range: 0 to 16, whole.

  False Alarms per Chip: Chance per chip that noise is taken for a preamble. Range: 1e-15 to 0.001.

  Front End: Whether a receiver removes narrowband interference and pulses.
file_format: 1

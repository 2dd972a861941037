# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: variable_mccdma_mimo_sic_profile
label: MIMO-SIC Profile
category: '[MC-CDMA]/Profiles'
flags:
- show_id
- python
parameters:
- {id: modulation, label: Modulation, category: General, dtype: raw, default: '''qpsk''', options: ['''bpsk''', '''qpsk''', '''16qam''', '''64qam'''], option_labels: [BPSK, QPSK, 16QAM, 64QAM], hide: none}
- {id: fec, label: FEC, category: General, dtype: raw, default: '''turbo''', options: ['''none''', '''conv''', '''turbo'''], option_labels: [None, Convolutional, Turbo], hide: none}
- {id: code_rate, label: Code Rate, category: General, dtype: raw, default: '''1/2''', options: ['''1/4''', '''1/3''', '''1/2''', '''2/3''', '''3/4''', '''5/6'''], option_labels: [1/4, 1/3, 1/2, 2/3, 3/4, 5/6], hide: '${ ''all'' if fec == ''none'' else ''none'' }'}
- {id: tx_antennas, label: Transmit Antennas, category: General, dtype: int, default: 2, hide: none}
- {id: rx_antennas, label: Receive Antennas, category: General, dtype: int, default: 2, hide: none}
- {id: spreading_factor, label: Spreading Factor, category: General, dtype: int, default: 32, options: [4, 8, 16, 32, 64, 128, 256], hide: none}
- {id: codes, label: Codes, category: General, dtype: int, default: 16, hide: none}
- {id: sps, label: Samples per Chip, category: General, dtype: int, default: 2, hide: none}
- {id: backoff, label: Back-off (dB), category: General, dtype: real, default: 12, hide: part}
- {id: power, label: Power Rule, category: Power, dtype: raw, default: '''equal''', options: ['''equal''', '''constant-ratio''', '''variable-ratio''', '''two-stage''', '''joint'''], option_labels: [Equal power, Constant ratio, Variable ratio, Two-stage, Joint], hide: '${ ''part'' if power == ''equal'' else ''none'' }'}
- {id: ratio, label: Ratio, category: Power, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: '${ ''part'' if ratio == ''auto'' else ''none'' }'}
- {id: feedback_age, label: Feedback Age, category: Power, dtype: int, default: 32, hide: part}
- {id: delay_spread, label: Delay Spread (chips), category: Frame, dtype: int, default: 8, hide: part}
- {id: guard, label: Guard (chips), category: Frame, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: part}
- {id: preamble, label: Preamble Factor, category: Frame, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: part}
- {id: pilot_interval, label: Pilot Interval (chips), category: Frame, dtype: int, default: 1536, hide: part}
- {id: rolloff, label: Roll-off, category: Frame, dtype: real, default: 0.25, hide: '${ ''all'' if sps == 1 else ''part'' }'}
- {id: user, label: User, category: Frame, dtype: int, default: 0, hide: part}
- {id: detector, label: Detector, category: Receiver, dtype: raw, default: '''two-stage''', options: ['''space''', '''two-stage''', '''group'''], option_labels: [Space only, Two-stage, Group], hide: none}
- {id: nulling, label: Nulling, category: Receiver, dtype: raw, default: '''mmse''', options: ['''zf''', '''mmse'''], option_labels: [ZF, MMSE], hide: part}
- {id: ordering, label: Ordering, category: Receiver, dtype: raw, default: '''sinr''', options: ['''sinr''', '''norm'''], option_labels: [Best SINR first, Least norm first], hide: '${ ''part'' if ordering == ''sinr'' else ''none'' }'}
- {id: code_ordering, label: Code Ordering, category: Receiver, dtype: raw, default: '''none''', options: ['''none''', '''max-min'''], option_labels: [In turn, Max-min], hide: '${ ''part'' if code_ordering == ''none'' else ''none'' }'}
- {id: iterations, label: Turbo Iterations, category: Receiver, dtype: int, default: 8, hide: part}
- {id: decoder, label: Turbo Decoder, category: Receiver, dtype: raw, default: '''max-log''', options: ['''max-log''', '''log-map'''], option_labels: [Max-log, Log-MAP], hide: part}
- {id: retries, label: Retries, category: Receiver, dtype: int, default: 3, hide: part}
- {id: false_alarm, label: False Alarms per Chip, category: Receiver, dtype: real, default: 1e-8, hide: part}
- {id: front_end, label: Front End, category: Receiver, dtype: raw, default: '''on''', options: ['''on''', '''off'''], option_labels: ['On', 'Off'], hide: part}
value: ${ mccdma._grc.value('mimo-sic', locals()) }
asserts:
- ${ mccdma._grc.check('mimo-sic', locals()) }
templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('mimo-sic', {
        'modulation': ${modulation}, 'fec': ${fec}, 'code_rate': ${code_rate},
        'tx_antennas': ${tx_antennas}, 'rx_antennas': ${rx_antennas},
        'spreading_factor': ${spreading_factor}, 'codes': ${codes}, 'sps': ${sps},
        'backoff': ${backoff}, 'power': ${power}, 'ratio': ${ratio},
        'feedback_age': ${feedback_age}, 'delay_spread': ${delay_spread}, 'guard': ${guard},
        'preamble': ${preamble}, 'pilot_interval': ${pilot_interval}, 'rolloff': ${rolloff},
        'user': ${user}, 'detector': ${detector}, 'nulling': ${nulling}, 'ordering': ${ordering},
        'code_ordering': ${code_ordering}, 'iterations': ${iterations}, 'decoder': ${decoder},
        'retries': ${retries}, 'false_alarm': ${false_alarm}, 'front_end': ${front_end}})
  callbacks:
  - 'self.set_${id}(self.get_${id}().changed({ ''modulation'': ${modulation}, ''fec'': ${fec}, ''code_rate'': ${code_rate}, ''backoff'': ${backoff}, ''feedback_age'': ${feedback_age}, ''preamble'': ${preamble}}))'
documentation: |-
  Settings for multicode MIMO, where each antenna sends its own data on the same codes. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver, which get a port for each antenna.

  Modulation, FEC, Code Rate, Back-off (dB), Feedback Age and Preamble Factor are live: type a variable's name into the field, and the Transmitter changes between bursts while the Receiver follows the header. The other fields are read once, at the start.

  Modulation: Constellation of each code.

  FEC: Error-correcting code.

  Code Rate: Information bits per coded bit; 1/4 needs fec=conv, and fec=none ignores the rate.

  Transmit Antennas: Transmit antennas, each with its own data. Range: 1 to 8, whole.

  Receive Antennas: There may be fewer than Transmit Antennas only if echoes tell the streams apart. Range: 1 to 8, whole.

  Spreading Factor: Chips per symbol. Range: a power of two from 4 to 256.

  Codes: Walsh codes that every antenna sends at once, up to spreading_factor. Range: 1 to 256, whole.

  Samples per Chip: Samples per chip; 1 means no pulse shaping. Range: 1 to 32, whole.

  Back-off (dB): Mean power below full scale, in dB. Range: 0 to 40.

  Power Rule: How power is shared among codes and antennas; all but equal use feedback. Connect the Receiver's feedback port to the Transmitter's for that.

  Ratio: For constant-ratio, a code's power over that of the one before; a number needs no feedback. Range: 0.01 to 1.

  Feedback Age: Bursts for which feedback is used before the loop opens. Range: 0 to 255, whole.

  Delay Spread (chips): The longest echo, with the tails of its pulse, in chips. Range: 0 to 64, whole.

  Guard (chips): Silent chips after each symbol; auto is delay_spread. Range: 0 to 64, whole.

  Preamble Factor: Multiplies the length of preamble and header; auto follows the information bits per chip. For a receiver, the longest that it listens for at full sensitivity. Range: a power of two from 1 to 1024.

  Pilot Interval (chips): Chips between pilots. Range: 64 to 65536, whole.

  Roll-off: Excess bandwidth of the root-raised-cosine pulse. Range: 0.1 to 1.

  User: Which user this is; selects the preamble and the scrambling code, and need not be below users. Range: 0 to 63, whole.

  Detector: Cancels within each code, also across codes, or nulls all codes at once.

  Nulling: The paper's zero forcing, or least mean square error with soft decisions.

  Ordering: Which antenna zf takes next: the best SINR, or the least filter norm.

  Code Ordering: Which code two-stage takes next; max-min has the best worst stream.

  Turbo Iterations: The most turbo iterations. Range: 1 to 64, whole.

  Turbo Decoder: Turbo decoder; log-map is a little more sensitive, and slower.

  Retries: Decoder-aided passes after a failed CRC; scales their budget; 0 for no retry. Range: 0 to 16, whole.

  False Alarms per Chip: Chance per chip that noise is taken for a preamble. Range: 1e-15 to 0.001.

  Front End: Whether a receiver removes narrowband interference and pulses.
file_format: 1

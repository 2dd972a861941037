# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: variable_mccdma_fde_profile
label: FDE Profile
category: '[MC-CDMA]/Profiles'
flags:
- show_id
- python
parameters:
- {id: modulation, label: Modulation, category: General, dtype: raw, default: '''qpsk''', options: ['''bpsk''', '''qpsk''', '''16qam''', '''64qam'''], option_labels: [BPSK, QPSK, 16QAM, 64QAM], hide: none}
- {id: fec, label: FEC, category: General, dtype: raw, default: '''turbo''', options: ['''none''', '''conv''', '''turbo'''], option_labels: [None, Convolutional, Turbo], hide: none}
- {id: code_rate, label: Code Rate, category: General, dtype: raw, default: '''1/2''', options: ['''1/4''', '''1/3''', '''1/2''', '''2/3''', '''3/4''', '''5/6'''], option_labels: [1/4, 1/3, 1/2, 2/3, 3/4, 5/6], hide: '${ ''all'' if fec == ''none'' else ''none'' }'}
- {id: codes, label: Codes, category: General, dtype: raw, default: '''all''', options: ['''all'''], option_labels: [All], hide: none}
- {id: spreading_factor, label: Spreading Factor, category: General, dtype: int, default: 256, options: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024], hide: none}
- {id: equalizer, label: Equalise At, category: General, dtype: raw, default: '''receive''', options: ['''receive''', '''transmit''', '''joint'''], option_labels: [Receiver, Transmitter, Both], hide: '${ ''part'' if equalizer == ''receive'' else ''none'' }'}
- {id: sps, label: Samples per Chip, category: General, dtype: int, default: 2, hide: none}
- {id: backoff, label: Back-off (dB), category: General, dtype: real, default: 12, hide: part}
- {id: feedback_age, label: Feedback Age, category: General, dtype: int, default: 32, hide: part}
- {id: block, label: Block (chips), category: Frame, dtype: int, default: 256, options: [16, 32, 64, 128, 256, 512, 1024, 2048, 4096], hide: part}
- {id: prefix, label: Prefix (chips), category: Frame, dtype: int, default: 32, hide: part}
- {id: preamble, label: Preamble Factor, category: Frame, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: part}
- {id: pilot_interval, label: Pilot Interval (chips), category: Frame, dtype: int, default: 1536, hide: part}
- {id: rolloff, label: Roll-off, category: Frame, dtype: real, default: 0.25, hide: '${ ''all'' if sps == 1 else ''part'' }'}
- {id: user, label: User, category: Frame, dtype: int, default: 0, hide: part}
- {id: rx_antennas, label: Receive Antennas, category: Receiver, dtype: int, default: 1, hide: '${ ''part'' if rx_antennas == 1 else ''none'' }'}
- {id: criterion, label: Criterion, category: Receiver, dtype: raw, default: '''mmse''', options: ['''mmse''', '''zf'''], option_labels: [MMSE, Zero forcing], hide: part}
- {id: cancellations, label: Cancellations, category: Receiver, dtype: int, default: 0, hide: part}
- {id: iterations, label: Turbo Iterations, category: Receiver, dtype: int, default: 8, hide: part}
- {id: decoder, label: Turbo Decoder, category: Receiver, dtype: raw, default: '''max-log''', options: ['''max-log''', '''log-map'''], option_labels: [Max-log, Log-MAP], hide: part}
- {id: retries, label: Retries, category: Receiver, dtype: int, default: 3, hide: part}
- {id: false_alarm, label: False Alarms per Chip, category: Receiver, dtype: real, default: 1e-8, hide: part}
- {id: front_end, label: Front End, category: Receiver, dtype: raw, default: '''on''', options: ['''on''', '''off'''], option_labels: ['On', 'Off'], hide: part}
value: ${ mccdma._grc.value('fde', locals()) }
asserts:
- ${ mccdma._grc.check('fde', locals()) }
templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('fde', {
        'modulation': ${modulation}, 'fec': ${fec}, 'code_rate': ${code_rate}, 'codes': ${codes},
        'spreading_factor': ${spreading_factor}, 'equalizer': ${equalizer}, 'sps': ${sps},
        'backoff': ${backoff}, 'feedback_age': ${feedback_age}, 'block': ${block},
        'prefix': ${prefix}, 'preamble': ${preamble}, 'pilot_interval': ${pilot_interval},
        'rolloff': ${rolloff}, 'user': ${user}, 'rx_antennas': ${rx_antennas},
        'criterion': ${criterion}, 'cancellations': ${cancellations}, 'iterations': ${iterations},
        'decoder': ${decoder}, 'retries': ${retries}, 'false_alarm': ${false_alarm},
        'front_end': ${front_end}})
  callbacks:
  - 'self.set_${id}(self.get_${id}().changed({ ''modulation'': ${modulation}, ''fec'': ${fec}, ''code_rate'': ${code_rate}, ''codes'': ${codes}, ''backoff'': ${backoff}, ''feedback_age'': ${feedback_age}, ''preamble'': ${preamble}}))'
documentation: |-
  Settings for multicode DS-CDMA with a cyclic prefix and frequency-domain equalisation. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver, which get a port for each antenna.

  Modulation, FEC, Code Rate, Codes, Back-off (dB), Feedback Age and Preamble Factor are live: type a variable's name into the field, and the Transmitter changes between bursts while the Receiver follows the header. The other fields are read once, at the start.

  Modulation: Constellation of each code.

  FEC: Error-correcting code.

  Code Rate: Information bits per coded bit; 1/4 needs fec=conv, and fec=none ignores the rate.

  Codes: Walsh codes sent at once, up to spreading_factor; fewer reach further. Range: 1 to 1024, whole.

  Spreading Factor: Chips per symbol. Range: a power of two from 1 to 1024.

  Equalise At: Which ends equalise; transmit and joint need feedback. Connect the Receiver's feedback port to the Transmitter's for that.

  Samples per Chip: Samples per chip; 1 means no pulse shaping. Range: 1 to 32, whole.

  Back-off (dB): Mean power below full scale, in dB. Range: 0 to 40.

  Feedback Age: Bursts for which feedback is used before the loop opens. Range: 0 to 255, whole.

  Block (chips): Chips that are equalised together. Range: a power of two from 16 to 4096.

  Prefix (chips): Chips of cyclic prefix, up to block; should cover the longest echo. Range: 0 to 256, whole.

  Preamble Factor: Multiplies the length of preamble and header; auto follows the information bits per chip. For a receiver, the longest that it listens for at full sensitivity. Range: a power of two from 1 to 1024.

  Pilot Interval (chips): Chips between pilots. Range: 64 to 65536, whole.

  Roll-off: Excess bandwidth of the root-raised-cosine pulse. Range: 0.1 to 1.

  User: Which user this is; selects the preamble and the scrambling code, and need not be below users. Range: 0 to 63, whole.

  Receive Antennas: Range: 1 to 8, whole.

  Criterion: Equaliser weights: least mean square error or zero forcing.

  Cancellations: Passes that cancel inter-chip interference with soft decisions. Range: 0 to 16, whole.

  Turbo Iterations: The most turbo iterations. Range: 1 to 64, whole.

  Turbo Decoder: Turbo decoder; log-map is a little more sensitive, and slower.

  Retries: Decoder-aided passes after a failed CRC; scales their budget; 0 for no retry. Range: 0 to 16, whole.

  False Alarms per Chip: Chance per chip that noise is taken for a preamble. Range: 1e-15 to 0.001.

  Front End: Whether a receiver removes narrowband interference and pulses.
file_format: 1

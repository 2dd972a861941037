# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: variable_mccdma_code_select_profile
label: Code-Select Profile
category: '[MC-CDMA]/Profiles'
flags:
- show_id
- python
parameters:
- {id: assignment, label: Assignment, category: General, dtype: raw, default: '''permutation''', options: ['''conventional''', '''parity''', '''permutation'''], option_labels: [Conventional, Parity, Permutation], hide: none}
- {id: family, label: Code Family, category: General, dtype: raw, default: '''gold''', options: ['''hadamard''', '''gold''', '''scrambled'''], option_labels: [Hadamard, Gold, Scrambled Hadamard], hide: none}
- {id: fec, label: FEC, category: General, dtype: raw, default: '''turbo''', options: ['''none''', '''conv''', '''turbo'''], option_labels: [None, Convolutional, Turbo], hide: none}
- {id: code_rate, label: Code Rate, category: General, dtype: raw, default: '''1/2''', options: ['''1/4''', '''1/3''', '''1/2''', '''2/3''', '''3/4''', '''5/6'''], option_labels: [1/4, 1/3, 1/2, 2/3, 3/4, 5/6], hide: '${ ''all'' if fec == ''none'' else ''none'' }'}
- {id: tx_antennas, label: Transmit Antennas, category: General, dtype: int, default: 2, hide: none}
- {id: rx_antennas, label: Receive Antennas, category: General, dtype: int, default: 2, hide: none}
- {id: spreading_factor, label: Spreading Factor, category: General, dtype: int, default: 32, options: [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024], hide: none}
- {id: user, label: User, category: General, dtype: int, default: 0, hide: none}
- {id: sps, label: Samples per Chip, category: General, dtype: int, default: 2, hide: none}
- {id: backoff, label: Back-off (dB), category: General, dtype: real, default: 12, hide: part}
- {id: delay_spread, label: Delay Spread (chips), category: Frame, dtype: int, default: 16, hide: part}
- {id: preamble, label: Preamble Factor, category: Frame, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: part}
- {id: pilot_interval, label: Pilot Interval (chips), category: Frame, dtype: int, default: 1536, hide: part}
- {id: rolloff, label: Roll-off, category: Frame, dtype: real, default: 0.25, hide: '${ ''all'' if sps == 1 else ''part'' }'}
- {id: detector, label: Detector, category: Receiver, dtype: raw, default: '''ml''', options: ['''paper''', '''ml'''], option_labels: [Correlators, Maximum likelihood], hide: none}
- {id: iterations, label: Turbo Iterations, category: Receiver, dtype: int, default: 8, hide: part}
- {id: decoder, label: Turbo Decoder, category: Receiver, dtype: raw, default: '''max-log''', options: ['''max-log''', '''log-map'''], option_labels: [Max-log, Log-MAP], hide: part}
- {id: retries, label: Retries, category: Receiver, dtype: int, default: 3, hide: part}
- {id: false_alarm, label: False Alarms per Chip, category: Receiver, dtype: real, default: 1e-8, hide: part}
- {id: front_end, label: Front End, category: Receiver, dtype: raw, default: '''on''', options: ['''on''', '''off'''], option_labels: ['On', 'Off'], hide: part}
value: ${ mccdma._grc.value('code-select', locals()) }
asserts:
- ${ mccdma._grc.check('code-select', locals()) }
templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('code-select', {
        'assignment': ${assignment}, 'family': ${family}, 'fec': ${fec}, 'code_rate': ${code_rate},
        'tx_antennas': ${tx_antennas}, 'rx_antennas': ${rx_antennas},
        'spreading_factor': ${spreading_factor}, 'user': ${user}, 'sps': ${sps},
        'backoff': ${backoff}, 'delay_spread': ${delay_spread}, 'preamble': ${preamble},
        'pilot_interval': ${pilot_interval}, 'rolloff': ${rolloff}, 'detector': ${detector},
        'iterations': ${iterations}, 'decoder': ${decoder}, 'retries': ${retries},
        'false_alarm': ${false_alarm}, 'front_end': ${front_end}})
  callbacks:
  - 'self.set_${id}(self.get_${id}().changed({ ''fec'': ${fec}, ''code_rate'': ${code_rate}, ''backoff'': ${backoff}, ''preamble'': ${preamble}}))'
documentation: |-
  Settings for MIMO-CDMA in which the data selects the spreading codes. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver, which get a port for each antenna.

  FEC, Code Rate, Back-off (dB) and Preamble Factor are live: type a variable's name into the field, and the Transmitter changes between bursts while the Receiver follows the header. The other fields are read once, at the start.

  Assignment: Whether the data picks no code, one code for all antennas, or one for each. Permutation gives transmit diversity.

  Code Family: The codes that users share; gold suits users who keep no step. Gold needs a Spreading Factor of 32, 64, 128, 512 or 1024.

  FEC: Error-correcting code.

  Code Rate: Information bits per coded bit; 1/4 needs fec=conv, and fec=none ignores the rate.

  Transmit Antennas: Transmit antennas, each with one bit a period. Range: 2 to 4, whole.

  Receive Antennas: Range: 1 to 8, whole.

  Spreading Factor: Chips per period; a Gold code has one fewer. Range: a power of two from 2 to 1024.

  User: Which user this is; selects the preamble and the scrambling code, and need not be below users. Links that share a channel need different users. Range: 0 to 63, whole.

  Samples per Chip: Samples per chip; 1 means no pulse shaping. Range: 1 to 32, whole.

  Back-off (dB): Mean power below full scale, in dB. Range: 0 to 40.

  Delay Spread (chips): The longest echo, with the tails of its pulse, in chips. Range: 0 to 64, whole.

  Preamble Factor: Multiplies the length of preamble and header; auto follows the information bits per chip. For a receiver, the longest that it listens for at full sensitivity. Range: a power of two from 1 to 1024.

  Pilot Interval (chips): Chips between pilots. Range: 64 to 65536, whole.

  Roll-off: Excess bandwidth of the root-raised-cosine pulse. Range: 0.1 to 1.

  Detector: The paper's correlators, or the likeliest message. Maximum likelihood is the more sensitive where there are echoes.

  Turbo Iterations: The most turbo iterations. Range: 1 to 64, whole.

  Turbo Decoder: Turbo decoder; log-map is a little more sensitive, and slower.

  Retries: Decoder-aided passes after a failed CRC; scales their budget; 0 for no retry. Range: 0 to 16, whole.

  False Alarms per Chip: Chance per chip that noise is taken for a preamble. Range: 1e-15 to 0.001.

  Front End: Whether a receiver removes narrowband interference and pulses.
file_format: 1

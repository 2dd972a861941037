# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: variable_mccdma_mdmc_profile
label: MDMC Profile
category: '[MC-CDMA]/Profiles'
flags:
- show_id
- python
parameters:
- {id: fec, label: FEC, category: General, dtype: raw, default: '''turbo''', options: ['''none''', '''conv''', '''turbo'''], option_labels: [None, Convolutional, Turbo], hide: none}
- {id: code_rate, label: Code Rate, category: General, dtype: raw, default: '''1/2''', options: ['''1/4''', '''1/3''', '''1/2''', '''2/3''', '''3/4''', '''5/6'''], option_labels: [1/4, 1/3, 1/2, 2/3, 3/4, 5/6], hide: '${ ''all'' if fec == ''none'' else ''none'' }'}
- {id: spreading_factor, label: Spreading Factor, category: General, dtype: int, default: 128, options: [32, 64, 128], hide: none}
- {id: sps, label: Samples per Chip, category: General, dtype: int, default: 2, hide: none}
- {id: backoff, label: Back-off (dB), category: General, dtype: real, default: 12, hide: part}
- {id: signalling, label: Signalling, category: Frame, dtype: raw, default: '''precoded''', options: ['''precoded''', '''vsf'''], option_labels: [Precoded, Variable spreading factor], hide: '${ ''part'' if signalling == ''precoded'' else ''none'' }'}
- {id: delay_spread, label: Delay Spread (chips), category: Frame, dtype: int, default: 32, hide: part}
- {id: preamble, label: Preamble Factor, category: Frame, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: part}
- {id: pilot_interval, label: Pilot Interval (chips), category: Frame, dtype: int, default: 1536, hide: part}
- {id: rolloff, label: Roll-off, category: Frame, dtype: real, default: 0.25, hide: '${ ''all'' if sps == 1 else ''part'' }'}
- {id: user, label: User, category: Frame, dtype: int, default: 0, hide: part}
- {id: detector, label: Detector, category: Receiver, dtype: raw, default: '''ml''', options: ['''conventional''', '''sml''', '''multistage''', '''ml''', '''canceller'''], option_labels: [Conventional, Selective ML, Multistage, ML, Canceller], hide: none}
- {id: rx_antennas, label: Receive Antennas, category: Receiver, dtype: int, default: 1, hide: '${ ''part'' if rx_antennas == 1 else ''none'' }'}
- {id: combiner, label: Combiner, category: Receiver, dtype: raw, default: '''mmse''', options: ['''mmse''', '''rake'''], option_labels: [Rake and MMSE filter, Rake], hide: part}
- {id: iterations, label: Turbo Iterations, category: Receiver, dtype: int, default: 8, hide: part}
- {id: decoder, label: Turbo Decoder, category: Receiver, dtype: raw, default: '''max-log''', options: ['''max-log''', '''log-map'''], option_labels: [Max-log, Log-MAP], hide: part}
- {id: retries, label: Retries, category: Receiver, dtype: int, default: 3, hide: part}
- {id: false_alarm, label: False Alarms per Chip, category: Receiver, dtype: real, default: 1e-8, hide: part}
- {id: front_end, label: Front End, category: Receiver, dtype: raw, default: '''on''', options: ['''on''', '''off'''], option_labels: ['On', 'Off'], hide: part}
value: ${ mccdma._grc.value('mdmc', locals()) }
asserts:
- ${ mccdma._grc.check('mdmc', locals()) }
templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('mdmc', {
        'fec': ${fec}, 'code_rate': ${code_rate}, 'spreading_factor': ${spreading_factor},
        'sps': ${sps}, 'backoff': ${backoff}, 'signalling': ${signalling},
        'delay_spread': ${delay_spread}, 'preamble': ${preamble},
        'pilot_interval': ${pilot_interval}, 'rolloff': ${rolloff}, 'user': ${user},
        'detector': ${detector}, 'rx_antennas': ${rx_antennas}, 'combiner': ${combiner},
        'iterations': ${iterations}, 'decoder': ${decoder}, 'retries': ${retries},
        'false_alarm': ${false_alarm}, 'front_end': ${front_end}})
  callbacks:
  - 'self.set_${id}(self.get_${id}().changed({ ''fec'': ${fec}, ''code_rate'': ${code_rate}, ''backoff'': ${backoff}, ''preamble'': ${preamble}}))'
documentation: |-
  Settings for 16 code channels that are precoded to a constant envelope. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver, which get a port for each antenna.

  FEC, Code Rate, Back-off (dB) and Preamble Factor are live: type a variable's name into the field, and the Transmitter changes between bursts while the Receiver follows the header. The other fields are read once, at the start.

  FEC: Error-correcting code.

  Code Rate: Information bits per coded bit; 1/4 needs fec=conv, and fec=none ignores the rate.

  Spreading Factor: Chips per frame; 32, 64 and 128 carry 36, 54 and 72 bits. Range: a power of two from 32 to 128.

  Samples per Chip: Samples per chip; 1 means no pulse shaping. With 1 the whole burst has a constant envelope. Range: 1 to 32, whole.

  Back-off (dB): Mean power below full scale, in dB. Range: 0 to 40.

  Signalling: vsf is the paper's baseline: one code of 4 chips, and a bare Rake.

  Delay Spread (chips): The longest echo, with the tails of its pulse, in chips. Range: 16 to 256, whole.

  Preamble Factor: Multiplies the length of preamble and header; auto follows the information bits per chip. For a receiver, the longest that it listens for at full sensitivity. Range: a power of two from 1 to 1024.

  Pilot Interval (chips): Chips between pilots. Range: 64 to 65536, whole.

  Roll-off: Excess bandwidth of the root-raised-cosine pulse. Range: 0.1 to 1.

  User: Which user this is; selects the preamble and the scrambling code, and need not be below users. Range: 0 to 63, whole.

  Detector: How a frame is decoded; ml is the most sensitive.

  Receive Antennas: Range: 1 to 8, whole.

  Combiner: An equaliser that suppresses echoes, or the paper's Rake.

  Turbo Iterations: The most turbo iterations. Range: 1 to 64, whole.

  Turbo Decoder: Turbo decoder; log-map is a little more sensitive, and slower.

  Retries: Decoder-aided passes after a failed CRC; scales their budget; 0 for no retry. Range: 0 to 16, whole.

  False Alarms per Chip: Chance per chip that noise is taken for a preamble. Range: 1e-15 to 0.001.

  Front End: Whether a receiver removes narrowband interference and pulses.
file_format: 1

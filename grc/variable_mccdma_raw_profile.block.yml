# SPDX-License-Identifier: GPL-3.0-or-later
# Do not edit: written by ./dev python tools/generate_settings.py
id: variable_mccdma_raw_profile
label: Raw Profile
category: '[MC-CDMA]/Profiles'
flags:
- show_id
- python
parameters:
- {id: unit, label: Unit (chips), category: General, dtype: int, default: 1, hide: none}
- {id: delay_spread, label: Delay Spread (chips), category: General, dtype: int, default: 32, hide: none}
- {id: tx_antennas, label: Transmit Antennas, category: General, dtype: int, default: 1, hide: '${ ''part'' if tx_antennas == 1 else ''none'' }'}
- {id: rx_antennas, label: Receive Antennas, category: General, dtype: int, default: 1, hide: '${ ''part'' if rx_antennas == 1 else ''none'' }'}
- {id: sps, label: Samples per Chip, category: General, dtype: int, default: 2, hide: none}
- {id: backoff, label: Back-off (dB), category: General, dtype: real, default: 12, hide: part}
- {id: preamble, label: Preamble Factor, category: Frame, dtype: raw, default: '''auto''', options: ['''auto'''], option_labels: [Automatic], hide: part}
- {id: pilot_interval, label: Pilot Interval (chips), category: Frame, dtype: int, default: 1536, hide: part}
- {id: rolloff, label: Roll-off, category: Frame, dtype: real, default: 0.25, hide: '${ ''all'' if sps == 1 else ''part'' }'}
- {id: user, label: User, category: Frame, dtype: int, default: 0, hide: part}
- {id: false_alarm, label: False Alarms per Chip, category: Receiver, dtype: real, default: 1e-8, hide: part}
- {id: front_end, label: Front End, category: Receiver, dtype: raw, default: '''on''', options: ['''on''', '''off'''], option_labels: ['On', 'Off'], hide: part}
value: ${ mccdma._grc.value('raw', locals()) }
asserts:
- ${ mccdma._grc.check('raw', locals()) }
templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('raw', {
        'unit': ${unit}, 'delay_spread': ${delay_spread}, 'tx_antennas': ${tx_antennas},
        'rx_antennas': ${rx_antennas}, 'sps': ${sps}, 'backoff': ${backoff},
        'preamble': ${preamble}, 'pilot_interval': ${pilot_interval}, 'rolloff': ${rolloff},
        'user': ${user}, 'false_alarm': ${false_alarm}, 'front_end': ${front_end}})
  callbacks:
  - 'self.set_${id}(self.get_${id}().changed({ ''backoff'': ${backoff}, ''preamble'': ${preamble}}))'
documentation: |-
  Settings for bursts that carry chips of your own. Enter this block's ID as the Profile of the Burst Framer and Synchroniser, which get a port for each antenna.

  Back-off (dB) and Preamble Factor are live: type a variable's name into the field, and the Framer changes between bursts while the Synchroniser follows the header. The other fields are read once, at the start.

  Unit (chips): Chips that no pilot splits, such as a block and its prefix. Range: 1 to 16384, whole.

  Delay Spread (chips): The longest echo, with the tails of its pulse, in chips. Range: 0 to 512, whole.

  Transmit Antennas: Range: 1 to 8, whole.

  Receive Antennas: Range: 1 to 8, whole.

  Samples per Chip: Samples per chip; 1 means no pulse shaping. With 1 a constant envelope stays constant. Range: 1 to 32, whole.

  Back-off (dB): Mean power below full scale, in dB. Range: 0 to 40.

  Preamble Factor: Multiplies the length of preamble and header; auto follows the information bits per chip. For a receiver, the longest that it listens for at full sensitivity. Range: a power of two from 1 to 1024.

  Pilot Interval (chips): Chips between pilots. Range: 64 to 65536, whole.

  Roll-off: Excess bandwidth of the root-raised-cosine pulse. Range: 0.1 to 1.

  User: Which user this is; selects the preamble and the scrambling code, and need not be below users. Range: 0 to 63, whole.

  False Alarms per Chip: Chance per chip that noise is taken for a preamble. Range: 1e-15 to 0.001.

  Front End: Whether a receiver removes narrowband interference and pulses.
file_format: 1

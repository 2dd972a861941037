# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mccdma_mimo_sic_profile
label: MIMO-SIC Profile
category: '[MC-CDMA]/Profiles'
flags: [show_id, python]

# The drop-downs of live settings are not enums, so that a variable's name can be typed in.
parameters:
- id: modulation
  label: Modulation
  dtype: raw
  default: "'qpsk'"
  options: ["'bpsk'", "'qpsk'", "'16qam'"]
  option_labels: [BPSK, QPSK, 16QAM]
- id: fec
  label: FEC
  dtype: raw
  default: "'turbo'"
  options: ["'none'", "'conv'", "'turbo'"]
  option_labels: [None, Convolutional, Turbo]
- id: code_rate
  label: Code Rate
  dtype: raw
  default: "'1/2'"
  options: ["'1/4'", "'1/3'", "'1/2'", "'2/3'", "'3/4'"]
  option_labels: [1/4, 1/3, 1/2, 2/3, 3/4]
  hide: ${ 'all' if fec == 'none' else 'none' }
- {id: tx_antennas, label: Transmit Antennas, dtype: int, default: 2}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: 2}
- id: spreading_factor
  label: Spreading Factor
  dtype: int
  default: 32
  options: [4, 8, 16, 32, 64, 128, 256]
- {id: codes, label: Codes, dtype: int, default: 16}
- {id: sps, label: Samples per Chip, dtype: int, default: 2}
- {id: backoff, label: Back-off (dB), dtype: real, default: 12, hide: part}

- id: power
  label: Power Rule
  category: Power
  dtype: raw
  default: "'equal'"
  options: ["'equal'", "'constant-ratio'", "'variable-ratio'", "'two-stage'", "'joint'"]
  option_labels: [Equal power, Constant ratio, Variable ratio, Two-stage, Joint]
  hide: ${ 'part' if power == 'equal' else 'none' }
- id: ratio
  label: Ratio
  category: Power
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: [Automatic]
  hide: ${ 'part' if ratio == 'auto' else 'none' }
- {id: feedback_age, label: Feedback Age, category: Power, dtype: int, default: 32, hide: part}

- {id: delay_spread, label: Delay Spread (chips), category: Frame, dtype: int, default: 8, hide: part}
- id: guard
  label: Guard (chips)
  category: Frame
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: [Automatic]
  hide: part
- id: preamble
  label: Preamble Factor
  category: Frame
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: [Automatic]
  hide: part
- id: pilot_interval
  label: Pilot Interval (chips)
  category: Frame
  dtype: int
  default: 1536
  hide: part
- id: rolloff
  label: Roll-off
  category: Frame
  dtype: real
  default: 0.25
  hide: ${ 'all' if sps == 1 else 'part' }
- {id: user, label: User, category: Frame, dtype: int, default: 0, hide: part}

- id: detector
  label: Detector
  category: Receiver
  dtype: raw
  default: "'two-stage'"
  options: ["'space'", "'two-stage'", "'group'"]
  option_labels: [Space only, Two-stage, Group]
- id: nulling
  label: Nulling
  category: Receiver
  dtype: raw
  default: "'mmse'"
  options: ["'zf'", "'mmse'"]
  option_labels: [ZF, MMSE]
  hide: part
- {id: iterations, label: Turbo Iterations, category: Receiver, dtype: int, default: 8, hide: part}
- id: decoder
  label: Turbo Decoder
  category: Receiver
  dtype: raw
  default: "'max-log'"
  options: ["'max-log'", "'log-map'"]
  option_labels: [Max-log, Log-MAP]
  hide: part
- {id: retries, label: Retries, category: Receiver, dtype: int, default: 3, hide: part}
- id: false_alarm
  label: False Alarms per Chip
  category: Receiver
  dtype: real
  default: 1e-8
  hide: part

value: |-
  ${ mccdma.settings('mimo-sic', dict(modulation=modulation, fec=fec, code_rate=code_rate,
  tx_antennas=tx_antennas, rx_antennas=rx_antennas, spreading_factor=spreading_factor, codes=codes,
  sps=sps, backoff=backoff, power=power, ratio=ratio, feedback_age=feedback_age,
  delay_spread=delay_spread, guard=guard, preamble=preamble, pilot_interval=pilot_interval,
  rolloff=rolloff, user=user, detector=detector, nulling=nulling, iterations=iterations,
  decoder=decoder, retries=retries, false_alarm=false_alarm)).check() }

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
        'user': ${user}, 'detector': ${detector}, 'nulling': ${nulling},
        'iterations': ${iterations}, 'decoder': ${decoder}, 'retries': ${retries},
        'false_alarm': ${false_alarm}})
  callbacks:
  - >-
    self.set_${id}(self.get_${id}().changed({'modulation': ${modulation}, 'fec': ${fec},
    'code_rate': ${code_rate}, 'backoff': ${backoff}, 'preamble': ${preamble},
    'feedback_age': ${feedback_age}}))

documentation: |-
  Settings for multicode MIMO, where each antenna sends its own data on the same codes. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver, which then get a port for each antenna.

  Modulation, FEC, Code Rate, Back-off, Preamble Factor and Feedback Age are live: type a variable's name into the field. The other fields are read once, at the start.

  Receive Antennas: may be fewer than Transmit Antennas only if the channel has echoes to tell the streams apart by.

  Codes: Walsh codes that every antenna sends at once, up to Spreading Factor.

  Power Rule: gives the codes that are detected first more power, once the Receiver's feedback port reaches the Transmitter's. Two-stage also levels the antennas within each code, and Joint levels all streams.

  Ratio: a code's power over that of the one before, from 0.01 to 1. A number needs Constant ratio, and no feedback.

  Delay Spread: the longest echo, with the tails of its pulse. Guard: silent chips after each symbol; Automatic is Delay Spread.

  Detector: Space only cancels within each code, Two-stage also across codes, and Group nulls all codes at once, at cubic cost. Nulling: zero forcing with hard decisions, or MMSE with soft ones.

  The remaining fields are as in the FDE Profile.

file_format: 1

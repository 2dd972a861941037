# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mccdma_code_select_profile
label: Code-Select Profile
category: '[MC-CDMA]/Profiles'
flags: [show_id, python]

# The drop-downs of live settings are not enums, so that a variable's name can be typed in.
parameters:
- id: assignment
  label: Assignment
  dtype: raw
  default: "'permutation'"
  options: ["'conventional'", "'parity'", "'permutation'"]
  option_labels: [Conventional, Parity, Permutation]
- id: family
  label: Code Family
  dtype: raw
  default: "'gold'"
  options: ["'hadamard'", "'gold'", "'scrambled'"]
  option_labels: [Hadamard, Gold, Scrambled Hadamard]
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
  options: [4, 8, 16, 32, 64, 128, 256, 512, 1024]
- {id: user, label: User, dtype: int, default: 0}
- {id: sps, label: Samples per Chip, dtype: int, default: 2}
- {id: backoff, label: Back-off (dB), dtype: real, default: 12, hide: part}

- id: delay_spread
  label: Delay Spread (chips)
  category: Frame
  dtype: int
  default: 16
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

- id: detector
  label: Detector
  category: Receiver
  dtype: raw
  default: "'ml'"
  options: ["'paper'", "'ml'"]
  option_labels: [Correlators, Maximum likelihood]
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
  ${ mccdma.settings('code-select', dict(assignment=assignment, family=family, fec=fec,
  code_rate=code_rate, tx_antennas=tx_antennas, rx_antennas=rx_antennas,
  spreading_factor=spreading_factor, user=user, sps=sps, backoff=backoff, delay_spread=delay_spread,
  preamble=preamble, pilot_interval=pilot_interval, rolloff=rolloff, detector=detector,
  iterations=iterations, decoder=decoder, retries=retries, false_alarm=false_alarm)).check() }

templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('code-select', {
        'assignment': ${assignment}, 'family': ${family}, 'fec': ${fec},
        'code_rate': ${code_rate}, 'tx_antennas': ${tx_antennas}, 'rx_antennas': ${rx_antennas},
        'spreading_factor': ${spreading_factor}, 'user': ${user}, 'sps': ${sps},
        'backoff': ${backoff}, 'delay_spread': ${delay_spread}, 'preamble': ${preamble},
        'pilot_interval': ${pilot_interval}, 'rolloff': ${rolloff}, 'detector': ${detector},
        'iterations': ${iterations}, 'decoder': ${decoder}, 'retries': ${retries},
        'false_alarm': ${false_alarm}})
  callbacks:
  - >-
    self.set_${id}(self.get_${id}().changed({'fec': ${fec}, 'code_rate': ${code_rate},
    'backoff': ${backoff}, 'preamble': ${preamble}}))

documentation: |-
  Settings for MIMO-CDMA in which the data selects the spreading codes. Each of 2 to 4 antennas sends one bit a period. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver, which then get a port for each antenna.

  FEC, Code Rate, Back-off and Preamble Factor are live: type a variable's name into the field. The other fields are read once, at the start.

  Assignment: Conventional gives each antenna a fixed code. With Parity the bits pick one code for all antennas, and with Permutation a different one for each, which gives transmit diversity.

  Code Family: Gold suits users who are not synchronised. It needs a Spreading Factor of 32, 64, 128, 512 or 1024, and a period then has one chip fewer.

  User: selects the codes and the preamble. Links that share a channel need different users, and each Receiver hears its own.

  Delay Spread: the longest echo, with the tails of its pulse.

  Detector: Maximum likelihood is the more sensitive where there are echoes. Correlators is D'Amours and Dahmane's detector.

  The remaining fields are as in the FDE Profile.

file_format: 1

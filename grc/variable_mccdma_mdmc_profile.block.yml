# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mccdma_mdmc_profile
label: MDMC Profile
category: '[MC-CDMA]/Profiles'
flags: [show_id, python]

# The drop-downs of live settings are not enums, so that a variable's name can be typed in.
parameters:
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
- {id: spreading_factor, label: Spreading Factor, dtype: int, default: 128, options: [32, 64, 128]}
- id: detector
  label: Detector
  category: Receiver
  dtype: raw
  default: "'ml'"
  options: ["'conventional'", "'sml'", "'multistage'", "'ml'"]
  option_labels: [Conventional, Selective ML, Multistage, ML]
- {id: sps, label: Samples per Chip, dtype: int, default: 2}
- {id: backoff, label: Back-off (dB), dtype: real, default: 12, hide: part}

- id: signalling
  label: Signalling
  category: Frame
  dtype: raw
  default: "'precoded'"
  options: ["'precoded'", "'vsf'"]
  option_labels: [Precoded, Variable spreading factor]
  hide: ${ 'part' if signalling == 'precoded' else 'none' }
- {id: delay_spread, label: Delay Spread (chips), category: Frame, dtype: int, default: 32, hide: part}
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

- id: rx_antennas
  label: Receive Antennas
  category: Receiver
  dtype: int
  default: 1
  hide: ${ 'part' if rx_antennas == 1 else 'none' }
- id: combiner
  label: Combiner
  category: Receiver
  dtype: raw
  default: "'mmse'"
  options: ["'mmse'", "'rake'"]
  option_labels: [Rake and MMSE filter, Rake]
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
  ${ mccdma.settings('mdmc', dict(fec=fec, code_rate=code_rate, spreading_factor=spreading_factor,
  detector=detector, sps=sps, backoff=backoff, delay_spread=delay_spread, preamble=preamble,
  pilot_interval=pilot_interval, rolloff=rolloff, user=user, rx_antennas=rx_antennas,
  combiner=combiner, iterations=iterations, decoder=decoder, retries=retries,
  false_alarm=false_alarm,
  signalling=signalling)).check() }

templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('mdmc', {
        'fec': ${fec}, 'code_rate': ${code_rate}, 'spreading_factor': ${spreading_factor},
        'detector': ${detector}, 'sps': ${sps}, 'backoff': ${backoff},
        'delay_spread': ${delay_spread}, 'preamble': ${preamble},
        'pilot_interval': ${pilot_interval}, 'rolloff': ${rolloff}, 'user': ${user},
        'rx_antennas': ${rx_antennas}, 'combiner': ${combiner}, 'iterations': ${iterations},
        'decoder': ${decoder}, 'retries': ${retries}, 'false_alarm': ${false_alarm},
        'signalling': ${signalling}})
  callbacks:
  - >-
    self.set_${id}(self.get_${id}().changed({'fec': ${fec}, 'code_rate': ${code_rate},
    'backoff': ${backoff}, 'preamble': ${preamble}}))

documentation: |-
  Settings for 16 code channels that are precoded to a constant envelope. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver.

  FEC, Code Rate, Back-off and Preamble Factor are live: type a variable's name into the field. The other fields are read once, at the start. Code Rate 1/4 needs the convolutional code.

  Spreading Factor: the chips of a frame. 32, 64 and 128 carry 36, 54 and 72 bits.

  Detector: each in the list is more sensitive than the one before.

  Samples per Chip: 1 means no pulse shaping, and then the whole burst has a constant envelope.

  Back-off: the mean power below full scale.

  Signalling: Variable spreading factor is the paper's baseline, one code of 4 chips with a bare Rake.

  Delay Spread: the longest echo, with the tails of its pulse.

  Combiner: the Rake alone, or with a filter behind it that suppresses its echoes.

  The remaining fields are as in the FDE Profile.

file_format: 1

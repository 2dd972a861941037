# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mccdma_fde_profile
label: FDE Profile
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
- {id: codes, label: Codes, dtype: raw, default: "'all'", options: ["'all'"], option_labels: [All]}
- id: spreading_factor
  label: Spreading Factor
  dtype: int
  default: 256
  options: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]
- id: equalizer
  label: Equalise At
  dtype: raw
  default: "'receive'"
  options: ["'receive'", "'transmit'", "'joint'"]
  option_labels: [Receiver, Transmitter, Both]
  hide: ${ 'part' if equalizer == 'receive' else 'none' }
- {id: sps, label: Samples per Chip, dtype: int, default: 2}
- {id: backoff, label: Back-off (dB), dtype: real, default: 12, hide: part}

- {id: block, label: Block (chips), category: Frame, dtype: int, default: 256, hide: part}
- {id: prefix, label: Prefix (chips), category: Frame, dtype: int, default: 32, hide: part}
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
- id: criterion
  label: Criterion
  category: Receiver
  dtype: raw
  default: "'mmse'"
  options: ["'mmse'", "'zf'"]
  option_labels: [MMSE, Zero forcing]
  hide: part
- {id: cancellations, label: Cancellations, category: Receiver, dtype: int, default: 0, hide: part}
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
- {id: feedback_age, label: Feedback Age, dtype: int, default: 32, hide: part}
- id: false_alarm
  label: False Alarms per Chip
  category: Receiver
  dtype: real
  default: 1e-8
  hide: part

value: |-
  ${ mccdma.settings('fde', dict(modulation=modulation, fec=fec, code_rate=code_rate, codes=codes,
  spreading_factor=spreading_factor, sps=sps, backoff=backoff, block=block, prefix=prefix,
  preamble=preamble, pilot_interval=pilot_interval, rolloff=rolloff, user=user,
  rx_antennas=rx_antennas, criterion=criterion, iterations=iterations, cancellations=cancellations,
  decoder=decoder, retries=retries, feedback_age=feedback_age,
  equalizer=equalizer, false_alarm=false_alarm)).check() }

templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('fde', {
        'modulation': ${modulation}, 'fec': ${fec}, 'code_rate': ${code_rate},
        'codes': ${codes}, 'backoff': ${backoff}, 'preamble': ${preamble},
        'spreading_factor': ${spreading_factor}, 'block': ${block}, 'prefix': ${prefix},
        'sps': ${sps}, 'rolloff': ${rolloff}, 'pilot_interval': ${pilot_interval},
        'equalizer': ${equalizer},
        'user': ${user}, 'rx_antennas': ${rx_antennas}, 'criterion': ${criterion},
        'decoder': ${decoder}, 'retries': ${retries}, 'feedback_age': ${feedback_age},
        'cancellations': ${cancellations},
        'iterations': ${iterations}, 'false_alarm': ${false_alarm}})
  callbacks:
  - >-
    self.set_${id}(self.get_${id}().changed({'modulation': ${modulation}, 'fec': ${fec},
    'code_rate': ${code_rate}, 'codes': ${codes}, 'backoff': ${backoff}, 'preamble': ${preamble},
    'feedback_age': ${feedback_age}}))

documentation: |-
  Settings for multicode DS-CDMA with a cyclic prefix and frequency-domain equalisation. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver.

  Modulation, FEC, Code Rate, Codes, Back-off, Preamble Factor and Feedback Age are live: type a variable's name into the field, and the Transmitter changes between bursts while the Receiver follows the header. The other fields are read once, at the start.

  Code Rate: 1/4 needs the convolutional code.

  Codes: the Walsh codes sent at once, 1 to Spreading Factor (a power of two). Fewer are slower and reach further.

  Equalise At: Transmitter and Both shape each burst to the channel, once the Receiver's feedback port reaches the Transmitter's.

  Samples per Chip: 1 means no pulse shaping.

  Back-off: the mean power below full scale.

  Block and Prefix: the chips equalised together (a power of two), and the cyclic prefix, which should cover the longest echo.

  Preamble Factor: a power of two that lengthens preamble and header. Automatic follows the information bits per chip. For a receiver it is the longest that it listens for at full sensitivity.

  User: selects the preamble and the scrambling code.

  Cancellations: passes, 0 to 16, that cancel inter-chip interference in every block before decoding.

  Turbo Decoder: Log-MAP is a little more sensitive, and slower.

  Retries: equaliser passes after a failed CRC, before a stronger decoder; 0 for neither.

  Feedback Age: the bursts for which feedback is used before the loop opens.

  False Alarms per Chip: the chance that noise is taken for a preamble.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_mccdma_mc_cdma_profile
label: MC-CDMA Profile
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
- {id: subcarriers, label: Subcarriers, dtype: int, default: 16, options: [16, 32, 64, 128, 256]}
- id: detector
  label: Detector
  dtype: raw
  default: "'mmse-sic'"
  options: ["'mf'", "'zf'", "'mmse'", "'mf-sic'", "'zf-sic'", "'mmse-sic'"]
  option_labels: [MF, ZF, MMSE, MF-SIC, ZF-SIC, MMSE-SIC]
- {id: sps, label: Samples per Chip, dtype: int, default: 2}
- {id: backoff, label: Back-off (dB), dtype: real, default: 12, hide: part}
- id: direction
  label: Direction
  dtype: raw
  default: "'downlink'"
  options: ["'downlink'", "'uplink'"]
  option_labels: [Downlink, Uplink]
  category: Users
- id: access
  label: Access
  dtype: raw
  default: "'mfsl'"
  options: ["'ufsl'", "'cfsl'", "'mfsl'", "'vsl'"]
  option_labels: [UFSL, CFSL, MFSL, VSL]
  category: Users
  hide: part
- {id: users, label: Users, category: Users, dtype: int, default: 1}
- {id: user, label: User, category: Users, dtype: int, default: 0}
- id: rates
  label: Rates
  dtype: raw
  default: "'auto'"
  options: ["'auto'"]
  option_labels: [Automatic]
  category: Users
- {id: slot, label: Slot (frames), category: Users, dtype: int, default: 256, hide: part}
- id: scrambling
  label: Scrambling
  dtype: raw
  default: "'uplink'"
  options: ["'uplink'", "'none'"]
  option_labels: [On an uplink, None]
  category: Users
  hide: part
- id: power
  label: Power Rule
  dtype: raw
  default: "'equal'"
  options: ["'equal'", "'equal-received'", "'equal-ber'", "'optimal'"]
  option_labels: [Equal power, Equal received power, Equal BER, Optimal]
  category: Power
  hide: ${ 'part' if power == 'equal' else 'none' }
- id: constraint
  label: Constraint
  dtype: raw
  default: "'short'"
  options: ["'short'", "'long'", "'long-each'"]
  option_labels: [Short-term, Long-term, 'Long-term, same BER on each channel']
  category: Power
  hide: part
- {id: power_cap, label: Power Cap, category: Power, dtype: real, default: 10, hide: part}
- {id: feedback_age, label: Feedback Age, category: Power, dtype: int, default: 32, hide: part}
- {id: prefix, label: Prefix (chips), category: Frame, dtype: int, default: 8, hide: part}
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
- id: rx_antennas
  label: Receive Antennas
  category: Receiver
  dtype: int
  default: 1
  hide: ${ 'part' if rx_antennas == 1 else 'none' }
- id: ordering
  label: Ordering
  dtype: raw
  default: "'none'"
  options: ["'none'", "'power'", "'sinr'"]
  option_labels: [Last code first, Strongest first, Best SINR first]
  category: Receiver
  hide: part
- id: decisions
  label: Decisions
  dtype: raw
  default: "'soft'"
  options: ["'soft'", "'hard'"]
  option_labels: [Soft, Hard]
  category: Receiver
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
  ${ mccdma.settings('mc-cdma', dict(modulation=modulation, fec=fec, code_rate=code_rate,
  subcarriers=subcarriers, detector=detector, sps=sps, backoff=backoff, direction=direction,
  access=access, users=users, user=user, rates=rates, slot=slot, power=power, constraint=constraint,
  power_cap=power_cap, feedback_age=feedback_age, prefix=prefix, preamble=preamble,
  pilot_interval=pilot_interval, rolloff=rolloff, rx_antennas=rx_antennas, ordering=ordering,
  decisions=decisions, iterations=iterations, decoder=decoder, retries=retries,
  scrambling=scrambling, false_alarm=false_alarm)).check() }

templates:
  imports: from gnuradio import mccdma
  var_make: |-
    self.${id} = ${id} = mccdma.settings('mc-cdma', {
        'modulation': ${modulation}, 'fec': ${fec}, 'code_rate': ${code_rate},
        'subcarriers': ${subcarriers}, 'detector': ${detector}, 'sps': ${sps},
        'backoff': ${backoff}, 'direction': ${direction}, 'access': ${access}, 'users': ${users},
        'user': ${user}, 'rates': ${rates}, 'slot': ${slot}, 'power': ${power},
        'constraint': ${constraint}, 'power_cap': ${power_cap}, 'feedback_age': ${feedback_age},
        'prefix': ${prefix}, 'preamble': ${preamble}, 'pilot_interval': ${pilot_interval},
        'rolloff': ${rolloff}, 'rx_antennas': ${rx_antennas}, 'ordering': ${ordering},
        'decisions': ${decisions}, 'iterations': ${iterations}, 'decoder': ${decoder},
        'retries': ${retries}, 'scrambling': ${scrambling}, 'false_alarm': ${false_alarm}})
  callbacks:
  - >-
    self.set_${id}(self.get_${id}().changed({'modulation': ${modulation}, 'fec': ${fec},
    'code_rate': ${code_rate}, 'backoff': ${backoff}, 'preamble': ${preamble},
    'feedback_age': ${feedback_age}}))

documentation: |-
  Settings for mc-cdma, the one of the five schemes that is multi-rate multicarrier CDMA. Enter this block's ID as the Profile of the MC-CDMA Transmitter and Receiver.

  Modulation, FEC, Code Rate, Back-off, Preamble Factor and Feedback Age are live: type a variable's name into the field. The other fields are read once, at the start.

  Detector: a matched, zero-forcing or MMSE filter, alone or with successive interference cancellation (SIC). Ordering chooses the symbol that SIC takes next, and Decisions whether it cancels the expected value or the nearest point.

  Direction: a downlink has one Transmitter. An uplink has one for each user, with profiles that differ only in User, and one Receiver.

  Access: how users get different rates. UFSL repeats a slow user's symbols, CFSL codes them, MFSL gives a fast user more codes, and VSL gives it a shorter code.

  Rates: one for each user, as text such as '4,2,1'. Codes are assigned from them.

  Slot: the length of every uplink burst.

  Scrambling: gives each user of an uplink its own phases, so that no delay merges two users' codes.

  Power Rule: shares the power among the codes, once the Receiver's feedback port reaches the Transmitter's. Equal BER needs a SIC detector and Optimal needs ZF-SIC, both with the last code first. A short-term constraint fixes each burst's power, and a long-term one only the mean, up to Power Cap.

  Prefix: the cyclic prefix, which should cover the longest echo and, in an uplink, the users' delays.

  The remaining fields are as in the FDE Profile.

file_format: 1

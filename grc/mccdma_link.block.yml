# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_link
label: MC-CDMA Link
category: '[MC-CDMA]'
flags: [python]

parameters:
- {id: settings, label: Profile, dtype: raw, default: mccdma.settings('fde')}
- {id: look_up, hide: all, dtype: "${ __import__('gnuradio.mccdma').mccdma._grc.look_up(locals()) }"}
- id: receiving
  label: Receiving Profile
  dtype: raw
  default: None
  hide: ${ 'part' if receiving is None else 'none' }
- {id: role, label: Role, dtype: string, default: base, options: [base, station]}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- id: station
  label: Address
  dtype: int
  default: 0
  hide: ${ 'none' if role == 'station' else 'part' }
- id: stations
  label: Stations
  dtype: int
  default: 1
  hide: ${ 'none' if role == 'base' else 'part' }
- {id: send, label: Send File, dtype: file_open, default: '', hide: "${ 'none' if send else 'part' }"}
- id: receive
  label: Receive File
  dtype: file_save
  default: ''
  hide: ${ 'none' if receive else 'part' }
- {id: tun, label: TUN Device, dtype: string, default: '', hide: "${ 'none' if tun else 'part' }"}
- {id: two_frequencies, label: Two Frequencies, dtype: bool, default: 'False', hide: part}
- {id: fixed_mode, label: Fixed Mode, dtype: bool, default: 'False', hide: part}
- {id: one_by_one, label: Poll One by One, dtype: bool, default: 'False', hide: part}
- {id: power_spread, label: Power Spread (dB), dtype: real, default: 0, hide: part}
- {id: log, label: Burst Log, dtype: file_save, default: '', hide: part}
- {id: untimed, label: Untimed, category: Timing, dtype: bool, default: 'False', hide: part}
- {id: turnaround, label: Turnaround (s), category: Timing, dtype: real, default: 0, hide: part}
- {id: turn, label: Longest Turn (s), category: Timing, dtype: real, default: 0, hide: part}
- {id: queue_time, label: IP Queue (s), category: Timing, dtype: real, default: 0, hide: part}
- {id: timeout, label: Timeout (s), category: Timing, dtype: real, default: 0, hide: part}
- {id: length_tag, label: Length Tag, dtype: string, default: packet_len, hide: part}

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ mccdma._grc.link_inputs(locals()) }
- {domain: message, id: pdus, optional: true}
- {domain: message, id: async_msgs, optional: true}
outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ int(settings.get('tx_antennas')) if settings else 1 }
- {domain: message, id: pdus, optional: true}
- {domain: message, id: bursts, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.link(${settings}, ${role}, ${sample_rate}, receiving=${receiving}, station=${station},
        stations=${stations}, untimed=${untimed}, two_frequencies=${two_frequencies},
        fixed_mode=${fixed_mode}, turnaround=${turnaround}, turn=${turn}, queue_time=${queue_time},
        timeout=${timeout}, length_tag=${length_tag}, one_by_one=${one_by_one},
        power_spread=${power_spread})
    self.${id}.set_log(${log})
    if ${send}:
        self.${id}.send_file(${send})
    if ${receive}:
        self.${id}.receive_file(${receive})
    if ${tun}:
        self.${id}.open_tun(${tun})

documentation: |-
  One end of a two-way link, between a radio's source and its sink. It retransmits what is lost, adapts its rate, and carries feedback. It is neither encrypted nor authenticated.

  Profile: what this end sends with. Receiving Profile: the ID of a block with the peer's Profile, or None if they are the same.

  Role: one end is the base, which polls the addresses below Stations. Each station has an Address of its own.

  pdus: messages of 1 to 8192 bytes, which come out at the peer once and in order. At a base, the metadata "station" picks the peer. With the metadata "flow" set to ip, a message is dropped rather than kept waiting.

  Send File, Receive File, TUN Device: optional. At a base they serve station 0; for others, call send_file(path, station) and the like in a Python Snippet.

  Two Frequencies: set it if the receiver never hears its own transmitter. Fixed Mode: data keep the Profile's codes, modulation and code rate.

  Stations whose Profile is an mc-cdma uplink answer in one slot, each as the user of its Address, unless the base has Poll One by One. The base turns them down to at most Power Spread over the weakest; 0 stands for 10 dB.

  Timing: 0 stands for the default, and both ends should agree. Turns get a tx_time from the source's rx_time tags. Without those, or if Untimed, they go at once and guards are wider. Raise Turnaround if turns reach the radio late.

  async_msgs: the USRP Sink's port of that name, from which late turns are counted.

  bursts, status: for the QT GUI Link Dashboard.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_receiver
label: MC-CDMA Receiver
category: '[MC-CDMA]'
flags: [python]

parameters:
- {id: settings, label: Profile, dtype: raw, default: mccdma.settings('fde')}
- {id: look_up, hide: all, dtype: "${ __import__('gnuradio.mccdma').mccdma._grc.look_up(locals()) }"}
- {id: all_users, label: All Users, dtype: bool, default: 'False', hide: "${ 'none' if all_users else 'part' }"}
- id: output
  label: Output
  dtype: enum
  options: [pdu, tagged, per_user]
  option_labels: [PDUs, PDUs and tagged bytes, PDUs and tagged bytes per user]
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: ${ 'all' if output == 'pdu' else 'part' }
- id: stream_user
  label: Stream's User
  dtype: int
  default: -1
  hide: ${ 'part' if output == 'tagged' else 'all' }
- {id: log, label: Burst Log, dtype: file_save, default: '', hide: part}
- {id: test_seed, label: Test Seed, dtype: int, default: -1, hide: part}
- {id: threads, label: Threads, dtype: int, default: 1, hide: "${ 'part' if threads == 1 else 'none' }"}

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ int(settings.get('rx_antennas')) if settings else 1 }
outputs:
- domain: stream
  dtype: byte
  hide: ${ output == 'pdu' }
- domain: stream
  dtype: byte
  label: next
  optional: true
  multiplicity: ${ max(int(settings.get('users')) - 1, 1) if settings and output == 'per_user' else 1 }
  hide: ${ output != 'per_user' or not settings or settings.get('users') == '1' }
- {domain: message, id: pdus, optional: true}
- {domain: message, id: symbols, optional: true}
- {domain: message, id: channel, optional: true}
- {domain: message, id: feedback, optional: true}
- {domain: message, id: bursts, optional: true}

asserts:
- ${ mccdma._grc.builds(locals()) }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.receiver(${settings}, length_tag=${length_tag}, stream_user=${stream_user}, all_users=${all_users}, threads=${threads})
    % if output == 'per_user':
    self.${id}.set_stream_per_user()
    % endif
    % if log():
    self.${id}.set_log(${log})
    % endif
    % if test_seed() >= 0:
    self.${id}.set_test(${test_seed})
    % endif

documentation: |-
  Finds bursts on one input per receive antenna and delivers the packets that pass their CRC. It needs no gain control, and is told nothing about timing, frequency, channel or noise.

  Profile: the ID of a profile block that matches the transmitter's. Modulation, FEC and codes in use are read from each burst's header.

  All Users: receives every user below the profile's users, although their bursts overlap, by subtracting each burst that it decodes. Packets then come out somewhat later, and each names its user.

  Threads: 1 to 8. So many bursts are decoded at once, with the results of one thread and in the same order. It helps where decoding takes most of the time, and not with All Users.

  pdus: payloads, with the metadata user, sequence, start, samples, snr_db, carrier_offset, clock_ppm, evm, channel, modulation, fec, code_rate, codes and feedback_age. Behind a USRP Source they have rx_time too, and an overflow costs only the burst that it cuts. While nothing arrives, the console says why.

  symbols: a PDU of each packet's first equalised symbols, for a Constellation Sink.

  channel: a PDU of each packet's chip-spaced impulse responses.

  bursts: a PDU for every burst, good or bad, with its outcome (ok, crc, cut, header, other_version or other_profile), level_db, as much of the metadata above as is known, and its equalised symbols if it has any. A reader of symbols, channel or bursts that falls a second behind misses some.

  Burst Log: optional. A file that gets a line of JSON for every burst.

  Test Seed: unless it is -1, bursts are compared with the packets of a Test Source whose seed is this plus the user's number. The bursts port and the log then have raw_bits, raw_errors and errors, even where the CRC fails, and test_counts() gives the error rates.

  feedback: for profiles that precode, a short PDU after each burst for the Transmitter's feedback port.

  Tagged bytes: the payloads as a stream, with back-pressure. Each starts with Length Tag, and with its metadata as the tag "packet". On an uplink or with All Users, Stream's User picks one user's packets; -1 takes all. Per user, the outputs have users 0, 1 and so on, from the top.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_transmitter
label: MC-CDMA Transmitter
category: '[MC-CDMA]'
flags: [python]

parameters:
- {id: settings, label: Profile, dtype: raw, default: mccdma.settings('fde')}
- {id: look_up, hide: all, dtype: "${ __import__('gnuradio.mccdma').mccdma._grc.look_up(locals()) }"}
- id: input
  label: Input
  dtype: enum
  options: [pdu, stream, tagged]
  option_labels: [PDUs, Byte stream, Tagged byte stream]
- id: packet_bytes
  label: Packet Bytes
  dtype: int
  default: 256
  hide: ${ 'none' if input == 'stream' else 'all' }
- {id: length_tag, label: Length Tag, dtype: string, default: packet_len, hide: part}
- {id: padding, label: Padding (chips), dtype: int, default: 64}
- id: feedback_window
  label: Feedback Window
  dtype: int
  default: 0
  hide: ${ 'none' if feedback_window else 'part' }

inputs:
- domain: stream
  dtype: byte
  hide: ${ input == 'pdu' }
- domain: stream
  dtype: byte
  label: next
  optional: true
  multiplicity: ${ max(int(settings.get('users')) - 1, 1) if settings else 1 }
  hide: ${ input == 'pdu' or not settings or settings.to_dict().get('multiplex') != 'on' or settings.get('users') == '1' }
- domain: message
  id: pdus
  hide: ${ input != 'pdu' }
- {domain: message, id: feedback, optional: true}
- {domain: message, id: async_msgs, optional: true}
outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ int(settings.get('tx_antennas')) if settings else 1 }

asserts:
- ${ mccdma._grc.builds(locals()) }
- ${ 0 <= feedback_window <= 255 }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.transmitter(${settings}, input='${input}', packet_bytes=${packet_bytes},
        length_tag=${length_tag}, padding=${padding})
    self.${id}.set_feedback_window(${feedback_window})
  callbacks:
  - try_update(${settings})
  - set_padding(${padding})
  - set_feedback_window(${feedback_window})

documentation: |-
  Turns each packet of 1 to 8192 bytes into a burst, on one output per transmit antenna.

  Profile: the ID of a profile block, a name such as mdmc, or a profile file. A block's live settings change between bursts while the flowgraph runs, and receivers follow.

  Input: PDUs have no back-pressure, and queue up to 256 MiB or 2^20 packets. A byte stream is cut every Packet Bytes, and its short tail is sent when it ends. A tagged byte stream is cut by Length Tag. A packet that cannot be sent is logged and skipped.

  Users: with multiplex=on in an mc-cdma profile, a burst carries a packet for each user that has one. A PDU names its user in the metadata `user`. Byte streams have an input for each user, and a burst waits for all that have not ended.

  Length Tag: also put on the first sample of every padded burst, with its length in samples. Give a USRP Sink the same TSB tag name, or none: bursts have tx_sob and tx_eob too.

  Times: a PDU's tx_time metadata times its burst. A USRP with several channels needs every burst timed; in Python Snippets, call await_schedule() before the start, and after it schedule(usrp.get_time_now().get_real_secs() + 0.1, usrp.get_samp_rate(), lead=0.1) on this block.

  async_msgs: the USRP Sink's port of that name. With it, the schedule moves on after a late burst, which can otherwise make all later ones late too.

  feedback: a Receiver's feedback PDUs, wired directly or carried by a reverse link, for profiles that precode. Without fresh ones, bursts go open loop.

  Feedback Window: 1 to 255 holds a burst back until there is feedback on one of that many before it, or none has come for 2 s. This keeps feedback fresh when packets come faster than a radio sends them. 0 never waits.

  Padding: zero chips before and after each burst; 0 makes bursts gapless. Nothing is output while there are no packets.

file_format: 1

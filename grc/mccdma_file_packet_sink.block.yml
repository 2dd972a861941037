# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_file_packet_sink
label: File Packet Sink
category: '[MC-CDMA]/Files'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save}
- id: stop_when_complete
  label: When Complete
  dtype: enum
  options: ['False', 'True']
  option_labels: [Keep running, End]
- {id: length_tag, label: Length Tag, dtype: string, default: packet_len, hide: part}

inputs:
- {domain: stream, dtype: byte}

templates:
  imports: from gnuradio import mccdma
  make: mccdma.file_packet_sink(${path}, ${length_tag}, ${stop_when_complete})

documentation: |-
  Puts a file together from the packets of a File Packet Source, in any order and with any repeats. Connect it to a Receiver's tagged bytes.

  File: grows as FILE.partial, and becomes FILE only when every byte is there and the file's CRC matches. Leave it empty to verify only; - is standard output.

  The first packet decides which file is received. Other packets are counted and left out.

file_format: 1

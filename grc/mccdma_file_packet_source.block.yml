# SPDX-License-Identifier: GPL-3.0-or-later
id: mccdma_file_packet_source
label: File Packet Source
category: '[MC-CDMA]/Files'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_open}
- {id: packet_bytes, label: Packet Bytes, dtype: int, default: 1000}
- {id: passes, label: Passes, dtype: int, default: 1}
- {id: linger, label: At the End, dtype: enum, options: ['False', 'True'], option_labels: [End, Idle], hide: part}
- {id: length_tag, label: Length Tag, dtype: string, default: packet_len, hide: part}

outputs:
- {domain: stream, dtype: byte}

asserts:
- |-
  ${ mccdma._grc.require(locals(), 'packet_bytes', lambda: 1 <= packet_bytes <= 8192, 'must be 1 to 8192') }
- |-
  ${ mccdma._grc.require(locals(), 'passes', lambda: passes >= 0, 'cannot be negative') }

templates:
  imports: from gnuradio import mccdma
  make: |-
    mccdma.file_packet_source(${path}, ${packet_bytes}, ${length_tag}, ${passes})
    self.${id}.set_linger(${linger})

documentation: |-
  Cuts a file into packets that say where they belong, and then ends. Connect it to a Transmitter whose input is tagged bytes; a File Packet Sink puts the file together again.

  File: up to 64 GiB; - is standard input. It is read once for its CRC before the flowgraph starts.

  Packet Bytes: the file's bytes in each packet, 1 to 8192. A header of 8 to 18 bytes comes on top.

  Passes: how often the file is sent; 0 for ever. A receiver fills its holes from later passes.

  At the End: Idle keeps the flowgraph running, so that a USRP Sink sends and reports its last bursts.

file_format: 1

/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The header that makes a packet a piece of a file. docs/reference/files.md gives its layout.
 *
 * Sizes are in bytes. Stateless and thread-safe; a piece borrows the packet that it came from. */
#ifndef MCCDMA_TRANSFER_H
#define MCCDMA_TRANSFER_H

#include <mccdma/base.h>

MCCDMA_BEGIN

#define MCCDMA_MAX_FILE_BYTES (UINT64_C(1) << 36)

/* What every packet of one file repeats. Get it from mccdma_transfer_plan or _parse. */
typedef struct {
    uint64_t file_bytes;
    uint32_t file_crc;     /* mccdma_crc32 of the whole file */
    unsigned packet_bytes; /* file bytes in each packet but the last */
} mccdma_transfer;

/* One packet. It carries `length` bytes from offset index * packet_bytes of the file. */
typedef struct {
    mccdma_transfer transfer;
    uint64_t index;
    const uint8_t *data; /* points into the parsed packet */
    size_t length;
} mccdma_transfer_piece;

/* Cuts a file into packets of `packet_bytes` (1 to MCCDMA_MAX_PAYLOAD) file bytes, or of as many as
 * leave room for the header. */
MCCDMA_API bool mccdma_transfer_plan(mccdma_transfer *transfer, uint64_t file_bytes,
                                     uint32_t file_crc, unsigned packet_bytes, mccdma_error *error);

/* The number of packets. An empty file has one. */
MCCDMA_API uint64_t mccdma_transfer_packets(const mccdma_transfer *transfer);

/* The file bytes in packet `index`; 0 past the end. */
MCCDMA_API size_t mccdma_transfer_length(const mccdma_transfer *transfer, uint64_t index);

/* Writes the header of packet `index` to a buffer of MCCDMA_MAX_PAYLOAD bytes. Returns its length:
 * the file's bytes go right after it. Returns 0 if there is no such packet. */
MCCDMA_API size_t mccdma_transfer_pack(const mccdma_transfer *transfer, uint64_t index,
                                       uint8_t *packet);

/* Takes any bytes, and accepts only what mccdma_transfer_pack and the right amount of data make. */
MCCDMA_API bool mccdma_transfer_parse(const uint8_t *packet, size_t length,
                                      mccdma_transfer_piece *piece, mccdma_error *error);

MCCDMA_END
#endif

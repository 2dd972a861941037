/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The CRC-32 of IEEE 802.3 and zlib. Stateless and thread-safe. */
#ifndef MCCDMA_CRC_H
#define MCCDMA_CRC_H

#include <mccdma/base.h>

MCCDMA_BEGIN

/* Continues `crc`, which is 0 at the start, over `length` more bytes. */
MCCDMA_API uint32_t mccdma_crc32(uint32_t crc, const uint8_t *bytes, size_t length);

MCCDMA_END
#endif

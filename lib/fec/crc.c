/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/crc.h>

#include <zlib.h>

uint32_t mccdma_crc32(uint32_t crc, const uint8_t *bytes, size_t length)
{
    /* zlib would restart the sum on a null pointer. */
    return length == 0 ? crc : (uint32_t)crc32_z(crc, bytes, length);
}

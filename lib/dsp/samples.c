/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <mccdma/samples.h>

#include "base/base.h"
#include <limits.h>
#include <string.h>
#include <volk/volk.h>

enum { HOST_IS_BIG = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ };

typedef struct {
    enum { FLOAT, SIGNED, UNSIGNED, OFFSET } kind;
    size_t width; /* bytes of I or Q */
    bool big_endian;
} layout;

struct mccdma_datatype {
    const char *name;
    layout layout;
    void (*unpack)(const uint8_t *, size_t, size_t, float *);
    void (*pack)(const float *, size_t, size_t, uint8_t *);
};

/* Between the host's byte order and the file's, in either direction. */
SPECIALISED uint16_t order16(layout form, uint16_t word)
{
    return form.big_endian == HOST_IS_BIG ? word : __builtin_bswap16(word);
}

SPECIALISED uint32_t order32(layout form, uint32_t word)
{
    return form.big_endian == HOST_IS_BIG ? word : __builtin_bswap32(word);
}

SPECIALISED uint64_t order64(layout form, uint64_t word)
{
    return form.big_endian == HOST_IS_BIG ? word : __builtin_bswap64(word);
}

typedef union {
    uint16_t u16;
    uint32_t u32;
    uint64_t u64;
    float f32;
    double f64;
    uint8_t bytes[8];
} word;

/* An integer of any width is moved to the top of 32 bits, where full scale is 2^31. */
SPECIALISED float load(layout form, const uint8_t *bytes)
{
    word stored = {.u64 = 0};
    if (form.width == 8) {
        memcpy(&stored.u64, bytes, 8);
        return (float)(word){.u64 = order64(form, stored.u64)}.f64;
    }
    uint32_t top = (uint32_t)bytes[0] << 24;
    if (form.width == 2) {
        uint16_t half;
        memcpy(&half, bytes, 2);
        top = (uint32_t)order16(form, half) << 16;
    } else if (form.width == 3) {
        top = (uint32_t)bytes[0] << 8 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 24;
    } else if (form.width == 4) {
        memcpy(&top, bytes, 4);
        top = order32(form, top);
    }
    if (form.kind == FLOAT)
        return (word){.u32 = top}.f32;
    const float half_step = form.kind == UNSIGNED ? 1.0f / (float)(1ull << 8 * form.width) : 0;
    return (float)(int32_t)(form.kind == SIGNED ? top : top ^ 0x80000000u) * 0x1p-31f + half_step;
}

/* The nearest level, within 0 to 2 full - 1; two's complement flips the top bit. As in VOLK, a tie
 * goes to the even one, unless zero itself lies between two levels. */
SPECIALISED uint32_t quantise(layout form, float value)
{
    const uint32_t full = 1u << (8 * form.width - 1);
    double level = (isnan(value) ? 0.0 : value) * full + full;
    level = level < 0 ? 0 : level > 2.0 * full - 1 ? 2.0 * full - 1 : level;
    const uint32_t whole = form.kind == UNSIGNED ? (uint32_t)level : (uint32_t)llrint(level);
    return whole ^ (form.kind == SIGNED ? full : 0);
}

SPECIALISED void store(layout form, float value, uint8_t *bytes)
{
    word stored;
    if (form.width == 8) {
        stored.u64 = order64(form, (word){.f64 = value}.u64);
    } else {
        const uint32_t bits = form.kind == FLOAT ? (word){.f32 = value}.u32 : quantise(form, value);
        if (form.width == 4)
            stored.u32 = order32(form, bits);
        else if (form.width == 2)
            stored.u16 = order16(form, (uint16_t)bits);
        else
            stored = (word){.bytes = {bits & 0xff, bits >> 8 & 0xff, bits >> 16 & 0xff}};
    }
    memcpy(bytes, &stored, form.width);
}

/* VOLK takes one channel of the host's own signed integers or doubles, counted in an `unsigned`. */
SPECIALISED bool suits_volk(layout form, const uint8_t *bytes, size_t stride, size_t count)
{
    return (form.kind == SIGNED || form.width == 8) && form.width != 3 &&
           (form.width == 1 || form.big_endian == HOST_IS_BIG) && stride == 1 &&
           (uintptr_t)bytes % form.width == 0 && count <= UINT_MAX / 2;
}

/* VOLK would turn a NaN into full scale. */
static bool has_nan(const float *parts, size_t count)
{
    int any = 0;
    for (size_t i = 0; i < count; i++)
        any |= isnan(parts[i]) ? -1 : 0;
    return any;
}

SPECIALISED void unpack(layout form, const uint8_t *restrict bytes, size_t stride, size_t count,
                        float *restrict parts)
{
    if (suits_volk(form, bytes, stride, count)) {
        if (form.width == 1)
            volk_8i_s32f_convert_32f(parts, (const int8_t *)bytes, 0x1p7F, 2 * count);
        else if (form.width == 2)
            volk_16i_s32f_convert_32f(parts, (const int16_t *)bytes, 0x1p15F, 2 * count);
        else if (form.width == 4)
            volk_32i_s32f_convert_32f(parts, (const int32_t *)bytes, 0x1p31F, 2 * count);
        else
            volk_64f_convert_32f(parts, (const double *)bytes, 2 * count);
        return;
    }
    if (stride == 1) { /* the compiler vectorises this */
        for (size_t i = 0; i < 2 * count; i++)
            parts[i] = load(form, bytes + i * form.width);
        return;
    }
    for (size_t i = 0; i < count; i++, bytes += 2 * form.width * stride) {
        parts[2 * i] = load(form, bytes);
        parts[2 * i + 1] = load(form, bytes + form.width);
    }
}

SPECIALISED void pack(layout form, const float *restrict parts, size_t stride, size_t count,
                      uint8_t *restrict bytes)
{
    /* At 32 bits VOLK wraps around at full scale. */
    if (form.width <= 2 && suits_volk(form, bytes, stride, count) && !has_nan(parts, 2 * count)) {
        if (form.width == 1)
            volk_32f_s32f_convert_8i((int8_t *)bytes, parts, 0x1p7F, 2 * count);
        else
            volk_32f_s32f_convert_16i((int16_t *)bytes, parts, 0x1p15F, 2 * count);
        return;
    }
    for (size_t i = 0; i < count; i++, bytes += 2 * form.width * stride) {
        store(form, parts[2 * i], bytes);
        store(form, parts[2 * i + 1], bytes + form.width);
    }
}

#define DATATYPES(X)                                                                               \
    X(cf32_le, FLOAT, 4, false)                                                                    \
    X(cf32_be, FLOAT, 4, true)                                                                     \
    X(cf64_le, FLOAT, 8, false)                                                                    \
    X(cf64_be, FLOAT, 8, true)                                                                     \
    X(ci32_le, SIGNED, 4, false)                                                                   \
    X(ci32_be, SIGNED, 4, true)                                                                    \
    X(ci24_le, SIGNED, 3, false)                                                                   \
    X(ci16_le, SIGNED, 2, false)                                                                   \
    X(ci16_be, SIGNED, 2, true)                                                                    \
    X(ci8, SIGNED, 1, false)                                                                       \
    X(cu32_le, UNSIGNED, 4, false)                                                                 \
    X(cu32_be, UNSIGNED, 4, true)                                                                  \
    X(cu16_le, UNSIGNED, 2, false)                                                                 \
    X(cu16_be, UNSIGNED, 2, true)                                                                  \
    X(cu8, UNSIGNED, 1, false)                                                                     \
    X(co8, OFFSET, 1, false)

#define FUNCTIONS(name, ...)                                                                       \
    static void unpack_##name(const uint8_t *bytes, size_t stride, size_t count, float *parts)     \
    {                                                                                              \
        unpack((layout){__VA_ARGS__}, bytes, stride, count, parts);                                \
    }                                                                                              \
    static void pack_##name(const float *parts, size_t stride, size_t count, uint8_t *bytes)       \
    {                                                                                              \
        pack((layout){__VA_ARGS__}, parts, stride, count, bytes);                                  \
    }
DATATYPES(FUNCTIONS)

#define ENTRY(name, ...) {#name, {__VA_ARGS__}, unpack_##name, pack_##name},
static const mccdma_datatype datatypes[] = {DATATYPES(ENTRY)};

const mccdma_datatype *mccdma_datatype_find(const char *name, mccdma_error *error)
{
    for (size_t i = 0; i < COUNT_OF(datatypes); i++)
        if (strcmp(name, datatypes[i].name) == 0)
            return &datatypes[i];
    fail(error,
         "datatype must be cf32, cf64, ci32, ci16, cu32 or cu16 with _le or _be, or ci8 or cu8, "
         "not '%.40s'",
         name);
    return NULL;
}

size_t mccdma_datatype_bytes(const mccdma_datatype *type)
{
    return 2 * type->layout.width;
}

bool mccdma_datatype_is_native(const mccdma_datatype *type)
{
    const layout form = type->layout;
    return form.kind == FLOAT && form.width == sizeof(float) && form.big_endian == HOST_IS_BIG;
}

void mccdma_samples_unpack(const mccdma_datatype *type, const uint8_t *bytes, size_t stride,
                           size_t count, mccdma_complex *samples)
{
    type->unpack(bytes, stride, count, (float *)samples);
}

void mccdma_samples_pack(const mccdma_datatype *type, const mccdma_complex *samples, size_t stride,
                         size_t count, uint8_t *bytes)
{
    type->pack((const float *)samples, stride, count, bytes);
}

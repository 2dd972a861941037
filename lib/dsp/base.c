/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/base.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef MCCDMA_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#endif

enum { ALIGNMENT = 64 };

struct pool_entry {
    struct pool_entry *next;
};

const char *mccdma_version(void)
{
    return MCCDMA_VERSION;
}

bool fail(mccdma_error *error, const char *format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
    }
    return false;
}

void *pool_take(pool *memory, size_t count, size_t size)
{
    const size_t extra = sizeof(struct pool_entry) + ALIGNMENT;
    const bool fits = size == 0 || count <= (SIZE_MAX - extra) / size;
    struct pool_entry *entry = fits ? calloc(1, count * size + extra) : NULL;
    if (!entry) {
        memory->failed = true;
        return NULL;
    }
    entry->next = memory->entries;
    memory->entries = entry;
    char *start = (char *)(entry + 1);
    const size_t before = (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
    /* The padding on both sides would hide a short overrun from AddressSanitizer. */
    ASAN_POISON_MEMORY_REGION(start, before);
    ASAN_POISON_MEMORY_REGION(start + before + count * size, ALIGNMENT - before);
    return start + before;
}

bool pool_check(const pool *memory, mccdma_error *error)
{
    return !memory->failed || fail(error, "out of memory");
}

void pool_release(pool *memory)
{
    struct pool_entry *entry = memory->entries;
    memory->entries = NULL;
    while (entry) {
        struct pool_entry *next = entry->next;
        free(entry);
        entry = next;
    }
}

void *pool_object(size_t size, mccdma_error *error)
{
    pool memory = {0};
    pool *object = pool_take(&memory, 1, size);
    if (!object) {
        pool_check(&memory, error);
        return NULL;
    }
    *object = memory;
    return object;
}

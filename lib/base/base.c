/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/base.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef MCCDMA_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#endif

/* Each setting has its range, but their product would not fit in a computer's memory. */
enum { ALIGNMENT = 64, BUDGET_MIB = 2048 };
static const double BUDGET = BUDGET_MIB * 1048576.0;

struct pool_entry {
    struct pool_entry *next;
    double asked; /* bytes, by this take and all before it, granted or not */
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

static double bytes_asked(const pool *memory)
{
    return memory->entries ? memory->entries->asked : 0;
}

void *pool_take(pool *memory, size_t count, size_t size)
{
    const size_t extra = sizeof(struct pool_entry) + ALIGNMENT;
    const double asked = bytes_asked(memory) + (double)count * (double)size;
    /* A take that is over the budget leaves an empty entry, which tells pool_check why. */
    struct pool_entry *entry = calloc(1, (asked <= BUDGET ? count * size : 0) + extra);
    if (entry) {
        *entry = (struct pool_entry){memory->entries, asked};
        memory->entries = entry;
    }
    if (!entry || asked > BUDGET) {
        memory->failed = true;
        return NULL;
    }
    char *start = (char *)(entry + 1);
    const size_t before = ALIGNMENT - (uintptr_t)start % ALIGNMENT;
    /* The padding on both sides would hide a short overrun from AddressSanitizer. */
    ASAN_POISON_MEMORY_REGION(start, before);
    ASAN_POISON_MEMORY_REGION(start + before + count * size, ALIGNMENT - before);
    return start + before;
}

bool pool_check(const pool *memory, mccdma_error *error)
{
    if (bytes_asked(memory) > BUDGET)
        return fail(error,
                    "these settings together need %.0f MiB or more, over the limit of %d: lower "
                    "sps, the antennas, preamble, or the spreading per bit",
                    ceil(bytes_asked(memory) / 1048576), BUDGET_MIB);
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
        pool_release(&memory);
        return NULL;
    }
    *object = memory;
    return object;
}

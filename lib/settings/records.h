/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Values that are lists of records, with commas between, such as "tone:30:0.1:duty=0.5,spikes:50".
 * A record is its kind, if the key has several, and then numbers, by place or as name=number. */
#ifndef SETTINGS_RECORDS_H
#define SETTINGS_RECORDS_H

#include "settings/settings.h"
#include "settings/text.h"

enum { MAX_RECORDS = 24, MAX_FIELDS = 6 };

typedef struct {
    const char *name; /* NULL past the last */
    double minimum, maximum;
    double initial; /* NAN if it must be given; such fields come first */
} record_field;

typedef struct {
    const char *name; /* NULL if it is the key's only kind */
    record_field fields[MAX_FIELDS];
} record_kind;

struct record_list {
    size_t most; /* records, up to MAX_RECORDS */
    const record_kind *kinds;
    size_t kind_count;
};

typedef struct {
    const record_kind *kind;
    size_t index; /* of the kind */
    double numbers[MAX_FIELDS];
} record;

/* Writes the canonical form of `typed` in `size` bytes. */
bool records_restate(const setting_spec *spec, span typed, char *text, size_t size,
                     mccdma_error *error);

/* Writes a key's records and returns how many there are: 0 if the value is one of the choices. */
size_t settings_records(const mccdma_settings *settings, const char *key,
                        record records[MAX_RECORDS]);

/* 0 if the record's kind has no such field. */
double record_number(const record *self, const char *name);

#endif

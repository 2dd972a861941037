/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One setting's value, checked against its key. */
#ifndef SETTINGS_VALUE_H
#define SETTINGS_VALUE_H

#include "settings/settings.h"
#include "settings/text.h"

typedef struct {
    int choice;    /* -1 for a number or a list */
    double number; /* 0 for a choice; a list's first */
    struct {
        char text[8 * MAX_LIST];
    } canonical; /* equal values have equal text */
} setting_value;

/* A failure leaves `value` as it was. */
bool value_parse(const setting_spec *spec, span typed, setting_value *value, mccdma_error *error);

#endif

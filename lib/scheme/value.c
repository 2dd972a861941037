/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/value.h"

static bool takes_numbers(const setting_spec *spec)
{
    return spec->info.minimum <= spec->info.maximum;
}

static bool number_fits(const setting_spec *spec, double number)
{
    if (!(number >= spec->info.minimum && number <= spec->info.maximum))
        return false;
    if ((spec->whole || spec->power_of_two) && number != floor(number))
        return false;
    return !spec->power_of_two || is_power_of_two((size_t)number);
}

/* As in "auto or a power of two from 1 to 1024". */
static void describe_range(const setting_spec *spec, char *range, size_t size)
{
    for (span list = span_of(spec->info.choices); list.length;) {
        const span word = span_next_word(&list);
        const bool last = list.length == 0 && !takes_numbers(spec);
        const char *separator = last ? " or " : ", ";
        append(range, size, "%s%.*s", range[0] ? separator : "", (int)word.length, word.start);
    }
    if (!takes_numbers(spec))
        return;
    const char *kind = spec->whole ? "a whole number" : "a number";
    append(range, size, "%s%s from %s to %s", range[0] ? " or " : "",
           spec->power_of_two ? "a power of two" : kind, format_number(spec->info.minimum).text,
           format_number(spec->info.maximum).text);
}

bool value_parse(const setting_spec *spec, span typed, setting_value *value, mccdma_error *error)
{
    typed = span_trim(typed);
    span list = span_of(spec->info.choices);
    for (int choice = 0; list.length; choice++) {
        const span word = span_next_word(&list);
        if (same_word(word, typed)) {
            *value = (setting_value){.choice = choice, .canonical = printable(word)};
            return true;
        }
    }
    double number = 0;
    if (parse_number(typed, &number) && number_fits(spec, number)) {
        *value = (setting_value){-1, number, format_number(number)};
        return true;
    }
    char range[sizeof error->message] = "";
    describe_range(spec, range, sizeof range);
    const bool comma = takes_numbers(spec) && !spec->whole && span_find(typed, ",") < typed.length;
    return fail(error, "%s must be %s, not '%s'%s", spec->info.key, range, printable(typed).text,
                comma ? "; write decimals with a point" : "");
}

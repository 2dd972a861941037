/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "settings/value.h"

#include "settings/records.h"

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
    if (spec->list)
        append(range, size, ", or up to %d such numbers with commas between", MAX_LIST);
}

static setting_value make_value(int choice, double number, phrase shown)
{
    setting_value value = {.choice = choice, .number = number};
    append(value.canonical.text, sizeof value.canonical.text, "%s", shown.text);
    return value;
}

static bool parse_numbers(const setting_spec *spec, span typed, setting_value *value)
{
    setting_value found = {0};
    for (size_t count = 0; count < (spec->list ? MAX_LIST : 1); count++) {
        const size_t end = span_find(typed, ",");
        double number = 0;
        if (!parse_number(span_trim((span){typed.start, end}), &number) ||
            !number_fits(spec, number))
            return false;
        if (count == 0)
            found = make_value(-1, number, format_number(number));
        else
            append(found.canonical.text, sizeof found.canonical.text, ",%s",
                   format_number(number).text);
        if (end == typed.length) {
            *value = found;
            return true;
        }
        typed = span_from(typed, end + 1);
    }
    return false;
}

static bool parse_as_records(const setting_spec *spec, span typed, setting_value *value,
                             mccdma_error *error)
{
    setting_value found = {.choice = -1};
    if (!records_restate(spec, typed, found.canonical.text, sizeof found.canonical.text, error))
        return false;
    *value = found;
    return true;
}

/* Whether this is like 16.000, and the key takes both 16 and 16000. */
static bool may_be_thousands(const setting_spec *spec, span typed)
{
    double number = 0;
    return spec->whole && span_find(typed, ".") + 4 == typed.length &&
           span_find(typed, "eE") == typed.length && parse_number(typed, &number) && number >= 1 &&
           number_fits(spec, number) && number_fits(spec, 1000 * number);
}

bool value_parse(const setting_spec *spec, span typed, setting_value *value, mccdma_error *error)
{
    typed = span_bare(typed);
    suggestion hint = {.typed = typed};
    span list = span_of(spec->info.choices);
    for (int choice = 0; list.length; choice++) {
        const span word = span_next_word(&list);
        if (same_word(word, typed)) {
            *value = make_value(choice, 0, printable(word));
            return true;
        }
        if (span_find(word, "/") == word.length) /* one fraction is no slip for another */
            suggestion_offer(&hint, word);
    }
    if (spec->records)
        return parse_as_records(spec, typed, value, error);
    if (may_be_thousands(spec, typed))
        return fail(error, "%s is ambiguous as '%s': write it without the point", spec->info.key,
                    printable(typed).text);
    if (parse_numbers(spec, typed, value))
        return true;
    char range[sizeof error->message] = "";
    describe_range(spec, range, sizeof range);
    const bool comma = takes_numbers(spec) && !spec->whole && span_find(typed, ",") < typed.length;
    return fail(error, "%s must be %s, not '%s'%s", spec->info.key, range, printable(typed).text,
                comma ? "; write decimals with a point" : suggestion_text(&hint).text);
}

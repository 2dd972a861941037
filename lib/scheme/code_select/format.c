/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/code_select/format.h"

#include "base/checks.h"
#include <mccdma/codes.h>

enum { SCRAMBLED_USERS = 1024 };

/* The paper's table 2, by antennas and coset. Each digit is an antenna's code, from 1. */
static const char PERMUTATIONS[][SELECT_MAX_COSETS][MCCDMA_SELECT_MAX_TX + 1] = {
    [2] = {"12", "21"},
    [3] = {"123", "234", "341", "412"},
    [4] = {"1357", "8145", "2438", "5263", "6714", "3681", "7826", "4572"}};

unsigned select_code_of(const mccdma_select_format *format, unsigned coset, unsigned antenna)
{
    if (format->assignment == MCCDMA_ASSIGN_PERMUTATION)
        return (unsigned)(PERMUTATIONS[format->tx_antennas][coset][antenna] - '1');
    return format->assignment == MCCDMA_ASSIGN_PARITY ? coset : antenna;
}

static bool check_fields(const mccdma_select_format *format, mccdma_error *error)
{
    const unsigned factor = format->spreading_factor;
    if (!check_range("tx_antennas", format->tx_antennas, 2, MCCDMA_SELECT_MAX_TX, error))
        return false;
    if ((unsigned)format->assignment > MCCDMA_ASSIGN_PERMUTATION)
        return fail(error, "assignment must be conventional, parity or permutation, not %d",
                    (int)format->assignment);
    if ((unsigned)format->family > MCCDMA_FAMILY_SCRAMBLED)
        return fail(error, "family must be hadamard, gold or scrambled, not %d",
                    (int)format->family);
    if (!check_power_of_two("spreading_factor", factor, 2, MCCDMA_SELECT_MAX_PERIOD, error))
        return false;
    if (format->family == MCCDMA_FAMILY_GOLD && (factor < 32 || factor == 256))
        return fail(error,
                    "spreading_factor must be 32, 64, 128, 512 or 1024 for Gold codes, not %u",
                    factor);
    return true;
}

static unsigned family_size(const mccdma_select_format *format)
{
    return format->spreading_factor + (format->family == MCCDMA_FAMILY_GOLD);
}

unsigned mccdma_select_period(const mccdma_select_format *format)
{
    if (!check_fields(format, NULL))
        return 0;
    return format->spreading_factor - (format->family == MCCDMA_FAMILY_GOLD);
}

unsigned mccdma_select_code_count(const mccdma_select_format *format)
{
    if (!check_fields(format, NULL))
        return 0;
    return format->assignment == MCCDMA_ASSIGN_CONVENTIONAL ? format->tx_antennas
                                                            : select_cosets(format->tx_antennas);
}

unsigned mccdma_select_users(const mccdma_select_format *format)
{
    const unsigned codes = mccdma_select_code_count(format);
    const unsigned users = codes ? family_size(format) / codes : 0;
    return users && format->family == MCCDMA_FAMILY_SCRAMBLED ? SCRAMBLED_USERS : users;
}

bool mccdma_select_check(const mccdma_select_format *format, mccdma_error *error)
{
    static const char *const assignments[] = {"conventional", "parity", "permutation"};
    static const char *const families[] = {"Hadamard", "Gold", "scrambled Hadamard"};
    if (!check_fields(format, error))
        return false;
    const unsigned users = mccdma_select_users(format);
    if (users == SCRAMBLED_USERS && format->user >= users)
        return fail(error, "user must be 0 to %u with scrambled codes, not %u", users - 1,
                    format->user);
    return format->user < users ||
           fail(error,
                "user %u has no codes: %s spreading from %u antennas takes %u codes a user, and "
                "the %u %s codes of spreading_factor %u are enough for %u user%s",
                format->user, assignments[format->assignment], format->tx_antennas,
                mccdma_select_code_count(format), family_size(format), families[format->family],
                format->spreading_factor, users, users == 1 ? "" : "s");
}

static void scramble(unsigned user, int8_t *chips, size_t codes, size_t period)
{
    mccdma_complex scrambling[MCCDMA_SELECT_MAX_PERIOD];
    mccdma_scrambling_code(user + 1, 0, period, scrambling);
    for (size_t i = 0; i < codes * period; i++)
        if (crealf(scrambling[i % period]) < 0)
            chips[i] = (int8_t)-chips[i];
}

bool mccdma_select_codes(const mccdma_select_format *format, int8_t *chips, mccdma_error *error)
{
    if (!mccdma_select_check(format, error))
        return false;
    const unsigned codes = mccdma_select_code_count(format), period = mccdma_select_period(format);
    const unsigned degree = (unsigned)__builtin_ctz(format->spreading_factor);
    const bool scrambled = format->family == MCCDMA_FAMILY_SCRAMBLED;
    for (unsigned k = 0; k < codes; k++) {
        const unsigned index = (scrambled ? 0 : format->user * codes) + k;
        int8_t *code = chips + (size_t)k * period;
        if (!(format->family == MCCDMA_FAMILY_GOLD ? mccdma_gold_code(degree, index, code, error)
                                                   : mccdma_walsh_code(period, index, code, error)))
            return false;
    }
    if (scrambled)
        scramble(format->user, chips, codes, period);
    return true;
}

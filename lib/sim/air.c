/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/air_path.h"

#include "base/checks.h"
#include "base/random.h"
#include "dsp/filter.h"
#include "settings/settings.h"
#include "sim/impairments.h"
#include <mccdma/channel_model.h>
#include <stdio.h>
#include <string.h>

enum { MOST_RULES = 4096, RECEIVING = 0, SENDING = 1 };

/* Low enough that both ends can raise their gains a good deal, and 48 dB over a 16-bit converter's
 * noise. */
static const double ARRIVING_POWER = 1e-5;

/* The keys that belong to a receiver, and those of a path that an `impairments` would act on too.
 */
static const char *const RECEIVER_KEYS[][2] = {
    {"interference", "none"}, {"dc", "none"}, {"iq_imbalance", "none"}};
static const char *const PATH_KEYS[][2] = {
    {"linewidth", "0"}, {"drift", "none"}, {"key_up", "none"}};

typedef struct {
    char from[MCCDMA_AIR_NAME], to[MCCDMA_AIR_NAME];
    double loss_db, delay;
    mccdma_settings *settings;
} path_rule;

typedef struct {
    pool memory; /* of this direction */
    mccdma_air_tuning tuning;
    impairments impaired; /* what a receiver adds, or an interferer sends */
} direction;

typedef struct {
    char name[MCCDMA_AIR_NAME]; /* empty if the place is free */
    double crystal;
    bool interferes;
    direction sides[2];
    sent_samples sent;
    random_stream noise;
    air_path *paths[MCCDMA_AIR_RADIOS]; /* to this one, made when first heard */
} air_radio;

struct mccdma_air {
    pool memory;
    mccdma_settings *settings;
    uint64_t seed;
    double burst, signal, noise; /* RMS amplitudes: as sent, and as received at the default gains */
    path_rule *rules;
    size_t rule_count;
    air_radio radios[MCCDMA_AIR_RADIOS];
};

/* A copy for one user with these antennas, in which `keys` have no effect. */
static mccdma_settings *restrict_to(const mccdma_settings *settings, unsigned tx, unsigned rx,
                                    const char *const keys[3][2], mccdma_error *error)
{
    mccdma_settings *copy = mccdma_settings_copy(settings, error);
    const char counts[][2] = {{(char)('0' + tx)}, {(char)('0' + rx)}};
    bool set = copy && mccdma_settings_set(copy, "users", "1", error) &&
               mccdma_settings_set(copy, "tx_antennas", counts[0], error) &&
               mccdma_settings_set(copy, "rx_antennas", counts[1], error);
    for (size_t i = 0; set && i < 3; i++)
        set = mccdma_settings_set(copy, keys[i][0], keys[i][1], error);
    if (set)
        return copy;
    mccdma_settings_destroy(copy);
    return NULL;
}

/* A copy of settings that are fit for a channel, so that faults show before anyone streams. */
static mccdma_settings *checked_copy(const mccdma_settings *settings, mccdma_error *error)
{
    if (settings_number(settings, "clock_ppm") != 0) {
        fail(error,
             "clock_ppm cannot be set for the air: give a radio's crystal its error instead");
        return NULL;
    }
    mccdma_channel_model *trial = mccdma_channel_model_create(settings, error);
    const bool fit = trial != NULL;
    mccdma_channel_model_destroy(trial);
    return fit ? mccdma_settings_copy(settings, error) : NULL;
}

static bool copy_name(char to[MCCDMA_AIR_NAME], const char *name, mccdma_error *error)
{
    if (*name == 0 || strlen(name) >= MCCDMA_AIR_NAME)
        return fail(error, "a radio's name must have 1 to %d bytes", MCCDMA_AIR_NAME - 1);
    return snprintf(to, MCCDMA_AIR_NAME, "%s", name) > 0;
}

mccdma_air *mccdma_air_create(const mccdma_settings *settings, double snr_db, uint64_t seed,
                              mccdma_error *error)
{
    mccdma_air *air =
        check_within("the SNR", snr_db, -60, 100, error) ? pool_object(sizeof *air, error) : NULL;
    if (!air)
        return NULL;
    const double noise_share = settings_number(settings, "sps") * pow(10, -snr_db / 10);
    air->seed = seed;
    air->burst = pow(10, -settings_number(settings, "backoff") / 20);
    air->signal = sqrt(ARRIVING_POWER / (1 + noise_share));
    air->noise = air->signal * sqrt(noise_share);
    air->rules = pool_take(&air->memory, MOST_RULES, sizeof *air->rules);
    air->settings = checked_copy(settings, error);
    if (air->settings && pool_check(&air->memory, error))
        return air;
    mccdma_air_destroy(air);
    return NULL;
}

void mccdma_air_destroy(mccdma_air *air)
{
    if (!air)
        return;
    for (int radio = 0; radio < MCCDMA_AIR_RADIOS; radio++)
        mccdma_air_leave(air, radio);
    for (size_t i = 0; i < air->rule_count; i++)
        mccdma_settings_destroy(air->rules[i].settings);
    mccdma_settings_destroy(air->settings);
    pool_release(&air->memory);
}

bool mccdma_air_set_path(mccdma_air *air, const char *from, const char *to, double loss_db,
                         double delay, const mccdma_settings *settings, mccdma_error *error)
{
    path_rule rule = {.loss_db = loss_db, .delay = delay};
    if (air->rule_count == MOST_RULES)
        return fail(error, "the air holds at most %d paths", MOST_RULES);
    if (!copy_name(rule.from, from ? from : "*", error) ||
        !copy_name(rule.to, to ? to : "*", error) ||
        !check_within("a path's loss in dB", loss_db, -100, INFINITY, error) ||
        !check_within("a path's delay in seconds", delay, 0, 1e-3, error))
        return false;
    rule.settings = settings ? checked_copy(settings, error) : NULL;
    if (settings && !rule.settings)
        return false;
    air->rules[air->rule_count++] = rule;
    return true;
}

int mccdma_air_join(mccdma_air *air, const char *name, double ppm, mccdma_error *error)
{
    int place = -1;
    for (int i = MCCDMA_AIR_RADIOS; i-- > 0;) {
        if (*air->radios[i].name == 0) {
            place = i;
        } else if (strcmp(air->radios[i].name, name) == 0) {
            fail(error, "another radio has that name");
            return -1;
        }
    }
    if (place < 0)
        fail(error, "the air holds at most %d radios and interferers", MCCDMA_AIR_RADIOS);
    if (place < 0 || !check_within("a crystal's error in ppm", ppm, -200, 200, error) ||
        !copy_name(air->radios[place].name, name, error))
        return -1;
    air->radios[place].crystal = 1 + ppm * 1e-6;
    air->radios[place].noise = random_open(air->seed, hash_text(0, name), 0);
    return place;
}

static void forget_paths(mccdma_air *air, int radio, bool transmit)
{
    for (int other = 0; other < MCCDMA_AIR_RADIOS; other++) {
        air_path **path =
            transmit ? &air->radios[other].paths[radio] : &air->radios[radio].paths[other];
        air_path_destroy(*path);
        *path = NULL;
    }
}

static void close_side(mccdma_air *air, int radio, bool transmit)
{
    air_radio *one = &air->radios[radio];
    forget_paths(air, radio, transmit);
    pool_release(&one->sides[transmit].memory);
    memset(&one->sides[transmit], 0, sizeof *one->sides);
    if (transmit)
        one->sent = (sent_samples){.end = INT64_MIN / 2};
}

void mccdma_air_leave(mccdma_air *air, int radio)
{
    close_side(air, radio, false);
    close_side(air, radio, true);
    *air->radios[radio].name = 0;
    air->radios[radio].interferes = false;
}

/* Sets up the receiver's keys of `settings`, against a signal of this amplitude. */
static bool impair(mccdma_air *air, air_radio *one, direction *side,
                   const mccdma_settings *settings, unsigned antennas, double signal,
                   mccdma_error *error)
{
    mccdma_settings *own = restrict_to(settings, 1, antennas, PATH_KEYS, error);
    const bool made = own && impairments_init(&side->impaired, own, &side->memory, error) &&
                      pool_check(&side->memory, error);
    mccdma_settings_destroy(own);
    side->impaired.signal = signal;
    if (made)
        impairments_draw(&side->impaired, random_open(air->seed, hash_text(0, one->name), 1));
    return made;
}

static bool check_tuning(const mccdma_air_tuning *tuning, mccdma_error *error)
{
    bool fit = check_within("the antennas", tuning->antennas, 0, MCCDMA_MAX_ANTENNAS, error) &&
               check_within("the sample rate", tuning->rate, 1e3, 1e9, error) &&
               check_within("the frequency", tuning->frequency, -1e12, 1e12, error);
    for (unsigned a = 0; fit && a < tuning->antennas; a++)
        fit = check_within("a gain in dB", tuning->gain_db[a], -INFINITY, 200, error);
    return fit;
}

bool mccdma_air_tune(mccdma_air *air, int radio, bool transmit, const mccdma_air_tuning *tuning,
                     mccdma_error *error)
{
    air_radio *one = &air->radios[radio];
    direction *side = &one->sides[transmit];
    if (!check_tuning(tuning, error))
        return false;
    if (tuning->frequency != side->tuning.frequency)
        forget_paths(air, radio, transmit);
    if (tuning->rate != side->tuning.rate || tuning->antennas != side->tuning.antennas) {
        close_side(air, radio, transmit);
        for (unsigned a = 0; transmit && a < tuning->antennas; a++)
            one->sent.rings[a] = pool_take(&side->memory, AIR_KEPT, sizeof(mccdma_complex));
        if (!pool_check(&side->memory, error) ||
            (!transmit && tuning->antennas > 0 &&
             !impair(air, one, side, air->settings, tuning->antennas, air->signal, error)))
            return false;
    }
    side->tuning = *tuning;
    return true;
}

bool mccdma_air_add_interferer(mccdma_air *air, const char *name, double frequency, double rate,
                               const mccdma_settings *settings, mccdma_error *error)
{
    const int radio = mccdma_air_join(air, name, 0, error);
    if (radio < 0)
        return false;
    air_radio *one = &air->radios[radio];
    one->interferes = true;
    if (mccdma_air_tune(air, radio, true, &(mccdma_air_tuning){rate, 1, frequency, {0}}, error) &&
        impair(air, one, &one->sides[SENDING], settings, 1, air->burst, error))
        return true;
    mccdma_air_leave(air, radio);
    return false;
}

static float amplitude_of(const mccdma_air_tuning *tuning, unsigned antenna)
{
    return (float)pow(10, tuning->gain_db[antenna] / 20);
}

void mccdma_air_send(mccdma_air *air, int radio, int64_t first,
                     const mccdma_complex *const *samples, size_t count)
{
    sent_samples *sent = &air->radios[radio].sent;
    const mccdma_air_tuning *tuning = &air->radios[radio].sides[SENDING].tuning;
    const int64_t end = first + (int64_t)count;
    for (unsigned a = 0; a < tuning->antennas; a++) {
        const float gain = amplitude_of(tuning, a);
        for (int64_t n = max_place(sent->end, end - AIR_KEPT); n < end; n++) {
            const mccdma_complex sample = n < first ? 0 : samples[a][n - first];
            /* One radio's NaN must not reach everyone's filters. */
            sent->rings[a][(uint64_t)n % AIR_KEPT] = power_of(sample) < 1e6F ? gain * sample : 0;
        }
    }
    sent->end = max_place(sent->end, end);
}

/* Lets an interferer send up to this time. */
static void interfere(mccdma_air *air, int radio, double time)
{
    air_radio *one = &air->radios[radio];
    const int64_t end = (int64_t)(time * one->sides[SENDING].tuning.rate) + 1;
    for (int64_t n = max_place(one->sent.end, end - MCCDMA_AIR_STEP); n < end; n += AIR_PIECE) {
        mccdma_complex piece[AIR_PIECE] = {0}, *samples = piece;
        impairments_receive(&one->sides[SENDING].impaired, &samples, 0, AIR_PIECE);
        mccdma_air_send(air, radio, n, (const mccdma_complex *const *)&samples, AIR_PIECE);
    }
}

static air_end end_of(const air_radio *one, bool transmit)
{
    const mccdma_air_tuning *tuning = &one->sides[transmit].tuning;
    return (air_end){tuning->rate * one->crystal, tuning->frequency * one->crystal,
                     tuning->antennas};
}

static bool fits(const char *pattern, const char *name)
{
    return strcmp(pattern, "*") == 0 || strcmp(pattern, name) == 0;
}

static air_path *open_path(const mccdma_air *air, const air_radio *from, const air_radio *to,
                           mccdma_error *error)
{
    path_rule rule = {0};
    for (size_t i = 0; i < air->rule_count; i++)
        if (fits(air->rules[i].from, from->name) && fits(air->rules[i].to, to->name))
            rule = air->rules[i];
    const air_end sender = end_of(from, true), receiver = end_of(to, false);
    mccdma_settings *settings =
        restrict_to(rule.settings ? rule.settings : air->settings, sender.antennas,
                    receiver.antennas, RECEIVER_KEYS, error);
    const double gain = air->signal / air->burst * pow(10, -rule.loss_db / 20);
    air_path *path =
        settings
            ? air_path_create(settings, sender, receiver, gain, rule.delay, air->seed,
                              hash_text(hash_text(hash_text(0, from->name), "\n"), to->name), error)
            : NULL;
    mccdma_settings_destroy(settings);
    return path;
}

static bool receive_piece(mccdma_air *air, air_radio *one, int64_t first,
                          mccdma_complex *const *samples, size_t count, mccdma_error *error)
{
    direction *side = &one->sides[RECEIVING];
    const air_end receiver = end_of(one, false);
    for (unsigned a = 0; a < receiver.antennas; a++)
        random_gaussians(&one->noise, samples[a], count, (float)air->noise);
    for (int from = 0; from < MCCDMA_AIR_RADIOS; from++) {
        air_radio *other = &air->radios[from];
        if (other->sides[SENDING].tuning.antennas == 0 ||
            !air_path_exists(end_of(other, true), receiver))
            continue;
        if (other->interferes)
            interfere(air, from, (double)(first + (int64_t)count) / receiver.rate);
        if (other->sent.end <= 0)
            continue;
        if (!one->paths[from] && (one->paths[from] = open_path(air, other, one, error)) == NULL)
            return false;
        air_path_add(one->paths[from], &other->sent, first, count, samples);
    }
    impairments_receive(&side->impaired, samples, 0, count);
    for (unsigned a = 0; a < receiver.antennas; a++) {
        const float gain = amplitude_of(&side->tuning, a);
        SIMD_PICK(filter_kernels)
            ->weigh(samples[a], (const mccdma_complex *[]){samples[a]}, &gain, 1, count);
    }
    return true;
}

bool mccdma_air_receive(mccdma_air *air, int radio, int64_t first, mccdma_complex *const *samples,
                        size_t count, mccdma_error *error)
{
    air_radio *one = &air->radios[radio];
    const unsigned antennas = one->sides[RECEIVING].tuning.antennas;
    for (size_t done = 0; antennas > 0 && done < count; done += AIR_PIECE) {
        mccdma_complex *piece[MCCDMA_MAX_ANTENNAS] = {0};
        for (unsigned a = 0; a < antennas; a++)
            piece[a] = samples[a] + done;
        if (!receive_piece(air, one, first + (int64_t)done, piece,
                           min_size(AIR_PIECE, count - done), error))
            return false;
    }
    return true;
}

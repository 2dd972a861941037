/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/acquire/marker.h"

#include "sync/acquire/threshold.h"
#include "sync/estimate/taps.h"
#include <string.h>

/* A comb that fades after a window ends between these many eighths of a window after its start.
 * The next window starts at 4 and ends at 12, so without noise it is between those. The margins are
 * empirical: they allow for noise and echoes, and cost lags to search. */
enum { EARLIEST = 2, LATEST = 13 };

/* The whole range is searched in three bands of aliases, each through a matched filter of its own.
 * That is then off the carrier by 0.08 cycles a chip at most, which costs about 0.2 dB. */
enum { BAND_ALIASES = 5, NEAR_ALIASES = 2 };
/* Bands on each side that a diagnosis looks at. Further off, too few of a comb's lines pass. */
enum { FAR_BANDS = 4 };
/* In cycles a chip, with room for the error of a comb's frequency. */
static const double RANGE = MAX_CARRIER_OFFSET + 1.0 / COMB_CHIPS;
/* Up to this carrier offset the matched filter stays unshifted, which halves its work and costs
 * 0.03 dB at most. */
static const double CENTRED = 0.026;

/* From this energy of a comb on, the whole range is left to the detector for a quarter of the
 * stretch. Its marker then has an eighth of that energy, which is five times its threshold. This
 * saves most of the time that other users' combs would take. */
static const float AMPLE = 800;

/* So many dimensions that, for a threshold, the noise power is as good as known. */
enum { KNOWN_NOISE = 1 << 24 };

/* A signal that is alike on several antennas can pass the threshold with I and Q the wrong way
 * round. Under this score, both ways are tried. Empirical: a higher one costs more second searches.
 */
static const float CONVINCING = 3;
/* Two neighbouring lags with this share of all the power received leave too little for a better
 * match at another alias. */
static const float ONE_PATH = 0.7F;
/* A weak burst's marker, spread over many paths, is the first part of it to get lost. So after a
 * clear comb one with this score is tried too, and counts if its header can be read. Empirical:
 * noise seldom scores more. */
static const float PLAUSIBLE = 0.7F;
/* An antenna with less power per chip is silent, about as for the comb. */
static const float SILENCE = 1e-32F;
/* A tone correlates alike at every lag, which passes for a channel of many echoes at any alias
 * where the markers' spectrum has a peak. So bins are cut to this many times the mean power, which
 * noise reaches with a chance of exp(-10). */
static const float TONE_LIMIT = 10;
/* For taps_place. Empirical: weak echoes do not show yet, so room on both sides is worth as much
 * as a tenth of the energy. */
static const float CENTRING = 0.1F;

/* Transforms the first `count` chips, and spoils them. */
static void take_spectrum(marker_finder *self, size_t count, mccdma_complex *spectrum)
{
    memset(self->chips + count, 0, (self->size - count) * sizeof *self->chips);
    self->transform.kernels->columns(&self->transform, self->chips, self->chips);
    self->transform.kernels->spectrum(&self->transform, self->chips, spectrum);
}

static void make_template(marker_finder *self, unsigned stream, bool mirrored, size_t span)
{
    frame_preamble(self->format, stream, NULL, 0, span, self->chips);
    /* Scaled so that chips of unit power correlate to unit power. */
    const float scale = 1 / (sqrtf(self->kernels->energy(self->chips, span)) * (float)self->size);
    for (size_t n = 0; n < span; n++)
        self->chips[n] = scale * (mirrored ? conjf(self->chips[n]) : self->chips[n]);
    take_spectrum(self, span, self->templates[mirrored][stream]);
}

void marker_init(marker_finder *self, const frame_format *format, unsigned stretch,
                 double false_alarm, pool *memory)
{
    const size_t span = (size_t)REPEAT_CHIPS * stretch - HEADER_CHIPS;
    const size_t lags = (size_t)COMB_CHIPS * stretch / 8 * (LATEST - EARLIEST);
    *self = (marker_finder){.kernels = SIMD_PICK(filter_kernels),
                            .format = format,
                            .stretch = stretch,
                            .range = RANGE,
                            .lags = lags,
                            .count = lags + span,
                            .size = next_power_of_two(lags + span),
                            .widths = {2, format->taps / 4, format->taps / 2, format->taps}};
    const size_t links = format->rx_antennas * format->streams;
    /* Each alias is tried with I and Q either way round. */
    const double aliases = NEAR_ALIASES + CLEAR_SHARE * 2 * RANGE * COMB_PERIOD;
    const double tests = 2 * aliases * MARKER_WIDTHS * (double)lags;
    for (size_t w = 0; w < MARKER_WIDTHS; w++)
        self->thresholds[w] =
            (float)threshold_energy(self->widths[w] * links, KNOWN_NOISE, false_alarm / tests);

    self->chips = pool_take(memory, self->size, sizeof *self->chips);
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->spectra[a] = pool_take(memory, self->size, sizeof(mccdma_complex));
    for (unsigned i = 0; i < 2 * format->streams; i++)
        self->templates[i % 2][i / 2] = pool_take(memory, self->size, sizeof(mccdma_complex));
    self->profile = pool_take(memory, lags, sizeof *self->profile);
    self->sums = pool_take(memory, lags + 3 * format->taps, sizeof *self->sums);
    grid_init(&self->transform, self->size, memory);
    for (unsigned i = 0; i < 2 * format->streams && !memory->failed; i++)
        make_template(self, i / 2, i % 2, span);
}

static int64_t first_lag(const marker_finder *self, const comb_sighting *seen)
{
    return seen->start + (int64_t)self->stretch * COMB_CHIPS / 8 * EARLIEST;
}

int64_t marker_reach(const marker_finder *self, const comb_sighting *seen)
{
    return first_lag(self, seen) + (int64_t)((double)self->count * (1 + seen->clock)) + 1;
}

/* Takes an antenna's spectrum through the filter at `centre`, with the comb's frequency removed. */
static void measure_antenna(marker_finder *self, history *input, const comb_sighting *seen,
                            double centre, unsigned antenna)
{
    const burst_offsets offsets = {
        .anchor = first_lag(self, seen), .clock = seen->clock, .centre = centre};
    const mccdma_complex *chips = self->chips;
    if (seen->clock == 0 && centre == 0)
        chips = history_chips(input, antenna, offsets.anchor, self->count);
    else
        history_resample(input, antenna, &offsets, 0, self->count, self->chips);
    self->kernels->centre(self->chips, chips, self->count);
    /* The louder half sets the level, or a sudden silence would make noise look like a marker. */
    const size_t half = self->count / 2;
    const float power = fmaxf(self->kernels->energy(self->chips, half),
                              self->kernels->energy(self->chips + half, half)) /
                        (float)half;
    self->silent[antenna] = power < SILENCE;
    if (self->silent[antenna])
        return;
    self->kernels->rotate(self->chips, self->chips, 0, 1 / sqrtf(power), 0,
                          -2 * PI * seen->frequency, self->count);
    take_spectrum(self, self->count, self->spectra[antenna]);
    self->kernels->limit(self->spectra[antenna], sqrtf(TONE_LIMIT * (float)self->count),
                         self->size);
}

/* Sums the correlations of every antenna with every stream's markers. Mirroring the markers instead
 * of the input saves its transform. */
static void correlate(marker_finder *self, bool mirrored, int alias)
{
    float *profile = self->profile;
    memset(profile, 0, self->lags * sizeof *profile);
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        for (size_t n = 0; self->silent[a] && n < self->lags; n++) /* counts as mean noise */
            profile[n] += (float)self->format->streams;
        for (unsigned s = 0; !self->silent[a] && s < self->format->streams; s++)
            self->transform.kernels->add_correlation(
                &self->transform, self->spectra[a], (size_t)(alias + COMB_PERIOD) % COMB_PERIOD,
                self->templates[mirrored][s], self->chips, self->lags, profile);
    }
}

/* Neighbouring lags that hold the channel's energy. */
typedef struct {
    size_t width;
    float energy; /* above the mean for noise */
    float score;  /* the same, as a share of what the threshold asks */
} cluster;

static float noise_mean(const marker_finder *self)
{
    return (float)(self->format->rx_antennas * self->format->streams);
}

static cluster strongest_cluster(marker_finder *self)
{
    const float noise = noise_mean(self);
    float *sums = self->sums;
    cluster best = {0};
    sums[0] = 0;
    self->kernels->running_sum(sums + 1, self->profile, noise, self->lags);
    for (size_t w = 0; w < MARKER_WIDTHS; w++) {
        const size_t width = self->widths[w];
        const float needed = self->thresholds[w] - noise * (float)width;
        const float most = self->kernels->largest_gap(sums + width, sums, self->lags - width + 1);
        if (most > best.score * needed)
            best = (cluster){width, most, most / needed};
    }
    return best;
}

static size_t find_lag(const marker_finder *self, cluster found)
{
    const float *sums = self->sums;
    size_t lag = 0;
    while (lag + found.width < self->lags && sums[lag + found.width] - sums[lag] < found.energy)
        lag++;
    return lag;
}

/* The lag of tap 0 that best covers the cluster and any clear echo near it. */
static int64_t place_taps(marker_finder *self, cluster found, size_t first)
{
    const size_t taps = self->format->taps;
    const float noise = noise_mean(self);
    const float clear = taps_echo_threshold(noise);
    const int64_t from = (int64_t)(first + found.width / 2) - (int64_t)(taps + taps / 2);
    for (size_t i = 0; i < 3 * taps; i++) {
        const size_t lag = (size_t)from + i; /* wraps to a huge value below 0 */
        const float power = lag < self->lags ? self->profile[lag] : 0;
        const bool counts = lag - first < found.width || power > clear;
        self->sums[i] = counts && power > noise ? power - noise : 0;
    }
    return from + (int64_t)taps_place(self->sums, 3 * taps, taps, CENTRING);
}

static double filter_centre(double carrier)
{
    return fabs(carrier) > CENTRED ? carrier : 0;
}

/* The best marker so far. It has offsets if its score is at least `least`. */
typedef struct {
    float least, score;
    bool certain; /* that no other alias is better */
    burst_offsets offsets;
} candidate;

static void try_alias(marker_finder *self, const comb_sighting *seen, int alias, bool mirrored,
                      candidate *best)
{
    const double carrier = seen->frequency + (double)alias / COMB_PERIOD;
    if (best->certain || fabs(carrier) > self->range)
        return;
    correlate(self, mirrored, alias);
    const cluster found = strongest_cluster(self);
    if (found.score < best->least || found.score <= best->score)
        return;
    const size_t first = find_lag(self, found);
    const int64_t lag = place_taps(self, found, first);
    const float whole = (float)(MARKER_CHIPS * self->stretch * self->format->rx_antennas);
    *best = (candidate){best->least,
                        found.score,
                        found.score >= CONVINCING &&
                            self->profile[first] + self->profile[first + 1] > ONE_PATH * whole,
                        {.mirrored = mirrored,
                         .comb_jammed = seen->jammed,
                         .anchor = first_lag(self, seen) + lag,
                         .delay = (double)lag * seen->clock,
                         .clock = seen->clock,
                         .frequency = 2 * PI * (mirrored ? -carrier : carrier),
                         .centre = filter_centre(carrier)}};
}

/* Tries the `count` aliases that are nearest to `carrier`. */
static void search_band(marker_finder *self, history *input, const comb_sighting *seen,
                        double carrier, int count, candidate *best)
{
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        measure_antenna(self, input, seen, filter_centre(carrier), a);
    const int first = (int)ceil((carrier - seen->frequency) * COMB_PERIOD - count / 2.0);
    const int nearest = (int)lround((carrier - seen->frequency) * COMB_PERIOD);
    try_alias(self, seen, nearest, self->mirrored, best);
    for (int alias = first; alias < first + count; alias++)
        if (alias != nearest)
            try_alias(self, seen, alias, self->mirrored, best);
    const bool convinced = best->score >= CONVINCING;
    for (int alias = first; !convinced && alias < first + count; alias++)
        try_alias(self, seen, alias, !self->mirrored, best);
}

/* After the nearest aliases have given this score. */
static bool needs_whole_range(const marker_finder *self, const comb_sighting *seen, float score)
{
    /* Only a strong signal passes the threshold at a wrong alias. */
    const float enough = seen->grade == COMB_STRONG ? CONVINCING : 1;
    const bool ample = seen->energy > AMPLE && self->stretch > self->format->min_stretch;
    return seen->grade != COMB_FAINT && score < enough && !ample;
}

static void search_range(marker_finder *self, history *input, const comb_sighting *seen,
                         candidate *best)
{
    for (int band = -1; band <= 1; band++)
        search_band(self, input, seen, (double)(band * BAND_ALIASES) / COMB_PERIOD, BAND_ALIASES,
                    best);
}

static bool take(marker_finder *self, const candidate *best, burst_offsets *offsets)
{
    if (best->score < best->least)
        return false;
    *offsets = best->offsets;
    self->unproven = best->score < 1;
    self->marginal = best->score < CONVINCING;
    return true;
}

bool marker_find(marker_finder *self, history *input, const comb_sighting *seen,
                 burst_offsets *offsets)
{
    const bool lenient = seen->grade == COMB_CLEAR && self->stretch == self->format->min_stretch;
    candidate best = {.least = lenient ? PLAUSIBLE : 1};
    search_band(self, input, seen, self->carrier, NEAR_ALIASES, &best);
    const bool wanted = needs_whole_range(self, seen, best.score);
    self->to_beat = wanted ? best.score : 0;
    if (wanted && best.score == 0) {
        best.least = 1;
        search_range(self, input, seen, &best);
    }
    return take(self, &best, offsets);
}

bool marker_find_better(marker_finder *self, history *input, const comb_sighting *seen,
                        burst_offsets *offsets)
{
    const float to_beat = self->to_beat;
    candidate best = {.least = 1, .score = to_beat};
    self->to_beat = 0;
    if (to_beat > 0)
        search_range(self, input, seen, &best);
    return best.score > to_beat && take(self, &best, offsets);
}

double marker_beyond_range(marker_finder *self, history *input, const comb_sighting *seen)
{
    /* Unshaped chips look the same a whole cycle away. */
    self->range = self->format->sps > 1 ? (FAR_BANDS + 0.5) * BAND_ALIASES / COMB_PERIOD : 0.5;
    candidate best = {.least = 1};
    for (int band = -FAR_BANDS; band <= FAR_BANDS; band++)
        search_band(self, input, seen, (double)(band * BAND_ALIASES) / COMB_PERIOD, BAND_ALIASES,
                    &best);
    self->range = RANGE;
    return best.score >= CONVINCING && fabs(best.offsets.centre) > RANGE ? best.offsets.centre : 0;
}

void marker_expect(marker_finder *self, const burst_offsets *offsets)
{
    self->mirrored = offsets->mirrored;
    self->carrier = offsets->centre;
}

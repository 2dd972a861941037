/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A diagnosis in words: "what: advice (figures; counts)". */
#include "modem/diagnosis/diagnosis.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name, *text;
} CAUSES[CAUSE_COUNT] = {
    [MCCDMA_CAUSE_NONE] = {"none", ""},
    [MCCDMA_CAUSE_NO_SAMPLES] = {"no_samples", "no signal: no samples have arrived"},
    [MCCDMA_CAUSE_ALL_ZEROS] = {"all_zeros", "no signal: the input is all zeros"},
    [MCCDMA_CAUSE_NO_PREAMBLE] =
        {"no_preamble",
         "no signal: no preamble in the input; check that the transmitter is on, the "
         "frequency, sample rate, gain and antenna port, and that a recording holds a burst's "
         "start"},
    [MCCDMA_CAUSE_STRAY_COMBS] =
        {"stray_combs",
         "signals that start like bursts but do not go on as ours: check sps and the sample "
         "rate, user, tx_antennas and the frequency"},
    [MCCDMA_CAUSE_HEADER_FAILURES] =
        {"header_failures",
         "preambles without headers: the signal is too weak or distorted, or its "
         "sample rate is slightly off"},
    [MCCDMA_CAUSE_OTHER_VERSION] =
        {"other_version",
         "another format version: the transmitter runs a release that this one cannot read"},
    [MCCDMA_CAUSE_OTHER_PROFILE] =
        {"other_profile",
         "another profile: the headers are readable, but the transmitter's scheme or fixed "
         "settings differ from these"},
    [MCCDMA_CAUSE_CRC_FAILURES] =
        {"crc_failures",
         "CRC failures of unknown cause: headers arrive but payloads do not, though the signal "
         "is strong enough; look for distortion, short gaps or fades between the pilots"},
    [MCCDMA_CAUSE_INSEPARABLE] =
        {"inseparable",
         "too few antennas and paths to separate the streams: a transmit antenna is missing "
         "or looks like the others; check the cables, move the antennas apart, add receive "
         "antennas or lower tx_antennas"},
    [MCCDMA_CAUSE_CLIPPING] =
        {"clipping", "clipping: the input reaches full scale; lower the gain or add attenuation"},
    [MCCDMA_CAUSE_BAD_SAMPLES] =
        {"bad_samples",
         "bad samples: the input holds NaN or infinities; check its format and any AGC"},
    [MCCDMA_CAUSE_OVERFLOWS] = {"overflows",
                                "overflows: the host lost samples; lower the sample rate"},
    [MCCDMA_CAUSE_INTERFERENCE] = {"interference",
                                   "interference: another signal is in or beside the band; try "
                                   "another frequency or fewer codes"},
    [MCCDMA_CAUSE_PULSES] = {"pulses", "pulses: bursts of interference blank the signal; try "
                                       "another frequency or a lower code rate"},
    [MCCDMA_CAUSE_JAMMING] =
        {"jamming",
         "wideband interference: the noise has risen since packets came through; try another "
         "frequency or fewer codes"},
    [MCCDMA_CAUSE_CARRIER_OFFSET] = {"carrier_offset",
                                     "carrier offset: preambles arrive too far off frequency; "
                                     "retune, or raise the sample rate"},
    [MCCDMA_CAUSE_WEAK] =
        {"weak",
         "too weak: the SNR is too low for this mode; add gain, or use fewer codes, a smaller "
         "modulation or a lower code rate"},
    [MCCDMA_CAUSE_PHASE_NOISE] =
        {"phase_noise",
         "phase noise: the carrier wanders between pilots; lower pilot_interval, raise the sample "
         "rate or use a better reference"},
    [MCCDMA_CAUSE_FAST_FADING] = {"fast_fading",
                                  "fast fading: the channel changes between pilots; lower "
                                  "pilot_interval, as the mobile preset does, or "
                                  "raise the sample rate"},
    [MCCDMA_CAUSE_LONG_ECHO] =
        {"long_echo",
         "long echo: a path arrives later than the scheme allows; lengthen the prefix or delay "
         "spread, or lower the sample rate"},
    [MCCDMA_CAUSE_UNKNOWN_FEEDBACK] =
        {"unknown_feedback",
         "unknown feedback: bursts are shaped by feedback that this receiver did not give"},
    [MCCDMA_CAUSE_CUT] =
        {"cut",
         "bursts cut short: the signal or the input ended within them; look for underflows at "
         "the transmitter, or deep fades"},
    [MCCDMA_CAUSE_MISSED] =
        {"missed",
         "missed bursts: sequence numbers are skipped, for an unknown cause; look for deep fades, "
         "gaps in the input, or bursts dropped at the transmitter"},
    [MCCDMA_CAUSE_LATE_START] =
        {"late_start",
         "late start: the input begins within a signal whose preamble is not there; start "
         "receiving earlier"},
    [MCCDMA_CAUSE_SILENT_USER] =
        {"silent_user",
         "silent user: one who was heard has stopped, faded or left its slot, while others go on"},
};

const char *mccdma_cause_name(mccdma_cause cause)
{
    return (size_t)cause < CAUSE_COUNT ? CAUSES[cause].name : "unknown";
}

const char *mccdma_cause_text(mccdma_cause cause)
{
    return (size_t)cause < CAUSE_COUNT ? CAUSES[cause].text : "unknown cause";
}

/* The shortest header needs about -2 dB in white noise. */
static const double AMPLE_FOR_HEADER_DB = 6;

typedef struct {
    char text[MCCDMA_DIAGNOSIS_SIZE];
    double chip_rate; /* 0 if it is not known */
} line;

__attribute__((format(printf, 2, 3))) static void say(line *self, const char *format, ...)
{
    const size_t used = strlen(self->text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(self->text + used, sizeof self->text - used, format, arguments);
    va_end(arguments);
}

static void say_frequency(line *self, double per_chip)
{
    const double hz = per_chip * self->chip_rate;
    if (self->chip_rate == 0)
        say(self, "%.3g cycles a chip", per_chip);
    else if (fabs(hz) >= 1e3)
        say(self, "%.1f kHz", hz / 1e3);
    else
        say(self, "%.3g Hz", hz);
}

static void say_figures(line *self, mccdma_cause cause, loss_tally tally)
{
    const double count = fmax((double)tally.bursts, 1);
    const double measured = tally.measured / count, limit = tally.limit / count;
    switch (cause) {
    case MCCDMA_CAUSE_NO_PREAMBLE:
        say(self, ". The input is at %.0f dBFS", measured);
        break;
    case MCCDMA_CAUSE_HEADER_FAILURES:
        say(self, ". The SNR is %.1f dB", measured);
        if (measured > AMPLE_FOR_HEADER_DB)
            say(self, ", which is ample, so suspect phase noise or fast fading");
        break;
    case MCCDMA_CAUSE_CRC_FAILURES:
    case MCCDMA_CAUSE_WEAK:
        say(self, ". The SNR is %.1f dB; the mode needs about %.0f dB, and more with echoes",
            measured, round(limit) + 0.0);
        break;
    case MCCDMA_CAUSE_PULSES:
        say(self, ". They cover %.0f%% of the time", 100 * measured);
        break;
    case MCCDMA_CAUSE_JAMMING:
        say(self, ". The rise is at least %.0f dB", floor(measured));
        break;
    case MCCDMA_CAUSE_LONG_ECHO:
        say(self, ". Its delay is %.0f chips, and %.0f are allowed", measured, limit);
        break;
    case MCCDMA_CAUSE_CARRIER_OFFSET:
        say(self, ". The offset is about ");
        say_frequency(self, measured);
        break;
    case MCCDMA_CAUSE_FAST_FADING:
        say(self, ". The Doppler spread is at least ");
        say_frequency(self, measured);
        break;
    default:
        break;
    }
}

static void say_interferer(line *self, const mccdma_diagnosis *diagnosis)
{
    const mccdma_interference *found = &diagnosis->stats->interference;
    say(self, ". There is an interferer at ");
    say_frequency(self, found->frequency);
    say(self, " and %.0f dBFS, %.0f dB over the rest of the band", found->level_db,
        found->excess_db);
    if (!diagnosis->front_end)
        say(self, "; front_end=on would excise it");
}

static void say_counts(line *self, const mccdma_diagnosis *diagnosis, const period *span,
                       loss_tally lost[CAUSE_COUNT])
{
    for (unsigned slot = 0; slot < diagnosis->format.slots; slot++)
        if (slots_missed(diagnosis, span, slot) > 0)
            say(self, ". User %u is silent", diagnosis->format.user + slot);
    const char *lead = ". Bursts lost:";
    for (mccdma_cause cause; (cause = leading_cause(lost)) != MCCDMA_CAUSE_NONE; lead = ",") {
        say(self, "%s %" PRIu64 " %s", lead, lost[cause].bursts, CAUSES[cause].name);
        lost[cause].bursts = 0;
    }
}

mccdma_cause mccdma_diagnosis_explain(const mccdma_diagnosis *diagnosis, bool recent,
                                      double sample_rate, char *text, size_t size)
{
    const period *span = recent ? &diagnosis->recent : &diagnosis->whole;
    loss_tally lost[CAUSE_COUNT];
    const mccdma_cause cause = rank_causes(diagnosis, span, lost);
    const bool timed = sample_rate > 0 && isfinite(sample_rate);
    line words = {.chip_rate = timed ? sample_rate / diagnosis->format.sps : 0};
    if (cause != MCCDMA_CAUSE_NONE) {
        say(&words, "%s", CAUSES[cause].text);
        say_figures(&words, cause, lost[cause]);
        if (interferer_since(diagnosis, &span->from))
            say_interferer(&words, diagnosis);
        if (cause == MCCDMA_CAUSE_INTERFERENCE && lost[cause].bursts == 0)
            say(&words, ". No preamble was found, so check the transmitter too");
        say_counts(&words, diagnosis, span, lost);
    }
    if (size > 0)
        (void)snprintf(text, size, "%s", words.text);
    return cause;
}

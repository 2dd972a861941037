/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/decoder_team.h"

#include "modem/cancel/held_reports.h"
#include "modem/diagnosis/symptoms.h"

typedef struct {
    const burst *found;
    sender_plan plans[MAX_UPLINK_USERS];
    held_reports held;
    struct {
        const uint8_t *feedback; /* NULL, or a plan's message, which comes before the report */
        size_t feedback_length;
        const mccdma_report *report;
    } results[MAX_UPLINK_USERS];
} team_job;

typedef struct {
    mccdma_decoder *decoder;
    late_echo_meter echoes;
    team_job *job;
} team_member;

struct decoder_team {
    pool memory;
    mccdma_decoder *leader;
    team_member members[MCCDMA_MAX_THREADS];
    unsigned threads;
    team_job jobs[TEAM_PLACES];
};

static void keep_feedback(const uint8_t *message, size_t length, void *context)
{
    team_job *job = ((team_member *)context)->job;
    job->results[job->held.count].feedback = message;
    job->results[job->held.count].feedback_length = length;
}

static void keep_report(const mccdma_report *decoded, void *context)
{
    team_member *member = context;
    team_job *job = member->job;
    mccdma_report whole = *decoded;
    measure_symptoms(&member->echoes, job->found, &whole);
    const size_t index = job->held.count;
    job->results[index].report = &held_reports_add(&job->held, &whole)->shown;
}

static bool assemble(decoder_team *self, const mccdma_settings *settings, mccdma_error *error)
{
    const frame_format *format = &self->leader->format;
    for (team_member *one = self->members; one < self->members + self->threads; one++) {
        one->decoder = mccdma_decoder_create(settings, keep_report, one, error);
        if (!one->decoder)
            return false;
        mccdma_decoder_on_feedback(one->decoder, keep_feedback);
        late_echo_meter_init(&one->echoes, format, &self->memory);
    }
    for (team_job *job = self->jobs; job < self->jobs + TEAM_PLACES; job++) {
        held_reports_init(&job->held, format, format->slots, &self->memory);
        for (unsigned slot = 0; slot < format->slots; slot++)
            sender_plan_init(&job->plans[slot], self->leader->air, &self->memory);
    }
    return pool_check(&self->memory, error) && team_follow_test(self, error);
}

decoder_team *team_create(mccdma_decoder *leader, const mccdma_settings *settings, unsigned threads,
                          mccdma_error *error)
{
    decoder_team *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->leader = leader;
    self->threads = threads;
    if (assemble(self, settings, error))
        return self;
    team_destroy(self);
    return NULL;
}

void team_destroy(decoder_team *self)
{
    if (!self)
        return;
    for (unsigned i = 0; i < self->threads; i++)
        mccdma_decoder_destroy(self->members[i].decoder);
    pool_release(&self->memory);
}

bool team_follow_test(decoder_team *self, mccdma_error *error)
{
    const error_meter *meter = self->leader->meter;
    const size_t bits = codec_max_bits(&self->leader->format);
    for (size_t i = 0; meter && i < TEAM_PLACES; i++)
        if (!held_reports_keep_errors(&self->jobs[i].held, bits, &self->memory, error))
            return false;
    for (unsigned i = 0; meter && i < self->threads; i++)
        if (!mccdma_decoder_expect_test(self->members[i].decoder, meter->seed, error))
            return false;
    return true;
}

void team_plan(decoder_team *self, size_t place, const burst *found)
{
    team_job *job = &self->jobs[place];
    job->found = found;
    job->held.count = 0;
    for (unsigned slot = 0; slot < found->format->slots; slot++)
        job->results[slot].feedback = NULL;
    decoder_plan(self->leader, found, job->plans);
}

void team_decode(decoder_team *self, size_t place, unsigned thread)
{
    team_member *member = &self->members[thread];
    member->job = &self->jobs[place];
    member->decoder->plans = member->job->plans;
    mccdma_decoder_process(member->decoder, &member->job->found->shown, NULL);
}

void team_deliver(decoder_team *self, size_t place, mccdma_report_callback on_report,
                  mccdma_feedback_callback on_feedback, void *context)
{
    const team_job *job = &self->jobs[place];
    decoder_book(self->leader, job->plans);
    for (size_t i = 0; i < job->held.count; i++) {
        if (job->results[i].feedback)
            on_feedback(job->results[i].feedback, job->results[i].feedback_length, context);
        on_report(job->results[i].report, context);
    }
}

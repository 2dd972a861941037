/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The inner loop takes the fastest mode that the reported SNR allows. The outer loop learns, from
 * losses, a margin for all that the model leaves out. */
#include "link/rate/ladder.h"
#include "link/rate/need.h"

/* A loss adds a step to the margin, and deliveries take it back at the rate that balances at
 * TARGET_LOSS. A turn's bursts tend to fail together, so the step shrinks each time that losses
 * begin, until the margin has moved far from there. */
static const float LARGEST_STEP_DB = 0.8F, SMALLEST_STEP_DB = 0.1F, FAR_DB = 1.5F;
static const float LEAST_MARGIN_DB = -10, MOST_MARGIN_DB = 20;
static const float CONTROL_MARGIN_DB = 2; /* more than data's */
static const float SILENCE_DB = 6;
static const float TREND = 0.5F, MOST_FALL_DB = 4, MOST_RISE_DB = 1;
enum { MOST_SILENCES = 32 };

/* NaN gives `least`. */
static float within(float value, float least, float most)
{
    return fminf(fmaxf(value, least), most);
}

/* The fastest that needs no more, or else the sturdiest. */
static const rate_mode *fastest_at(const mode_list *list, float snr_db)
{
    size_t index = list->count - 1;
    while (index > 0 && list->modes[index].need_db > snr_db)
        index--;
    return &list->modes[index];
}

/* A report is most of a turn old when it is used, and a fading channel goes on as it went. */
static float expected_db(const rate_control *self)
{
    return self->snr_db + within(TREND * self->change_db, -MOST_FALL_DB, MOST_RISE_DB);
}

/* Silences count down from the mode that went unheard, however good the last report was. */
static const rate_mode *pick(const rate_control *self, const mode_list *list, float margin_db)
{
    const rate_mode *heard = fastest_at(list, expected_db(self) - margin_db);
    return fastest_at(list, heard->need_db - SILENCE_DB * (float)self->silences);
}

const rate_mode *rate_data_mode(const rate_control *self)
{
    return pick(self, &self->ladder->data, self->margin_db);
}

const rate_mode *rate_control_mode(const rate_control *self)
{
    return pick(self, &self->ladder->control, self->margin_db + CONTROL_MARGIN_DB);
}

void rate_init(rate_control *self, const rate_ladder *ladder)
{
    *self =
        (rate_control){.ladder = ladder, .snr_db = ladder->own.need_db, .step_db = LARGEST_STEP_DB};
}

void rate_on_report(rate_control *self, rate_report report)
{
    const float snr_db = within(report.snr_db, -100, 100) - within(report.loss_db, 0, 100);
    const bool consecutive = self->informed && self->silences == 0;
    self->change_db = consecutive ? snr_db - self->snr_db : 0;
    self->snr_db = snr_db;
    self->informed = true;
    self->silences = 0;
}

void rate_on_outcome(rate_control *self, bool delivered)
{
    /* At an end of the ladder the margin would grow without effect, and be slow to come back. */
    const mode_list *list = &self->ladder->data;
    if (!self->informed || rate_data_mode(self) == &list->modes[delivered ? list->count - 1 : 0])
        return;
    if (!delivered && !self->losing) {
        self->step_db = fmaxf(self->step_db / 4, SMALLEST_STEP_DB);
        self->edge_db = self->margin_db;
    } else if (fabsf(self->margin_db - self->edge_db) > FAR_DB) {
        self->step_db = LARGEST_STEP_DB;
    }
    self->losing = !delivered;
    const float steps = delivered ? (float)(-TARGET_LOSS / (1 - TARGET_LOSS)) : 1;
    self->margin_db =
        within(self->margin_db + steps * self->step_db, LEAST_MARGIN_DB, MOST_MARGIN_DB);
}

void rate_on_lost_repeat(rate_control *self)
{
    const rate_mode *mode = rate_data_mode(self);
    if (self->informed && mode != self->ladder->data.modes)
        self->margin_db = within(expected_db(self) - mode->need_db + SMALLEST_STEP_DB,
                                 self->margin_db, MOST_MARGIN_DB);
}

void rate_on_silence(rate_control *self)
{
    self->silences = min_size(self->silences + 1, MOST_SILENCES);
}

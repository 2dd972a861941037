/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/pulse.h"

#include "base/base.h"

double pulse_sinc(double t)
{
    return t == 0 ? 1 : sin(PI * t) / (PI * t);
}

double pulse_root_raised_cosine(double t, double rolloff)
{
    /* The usual quotient, split into terms that have no poles at t = +-1 / (4 rolloff). */
    return (1 - rolloff) * pulse_sinc((1 - rolloff) * t) +
           rolloff * (cos(PI * (t + 0.25)) * pulse_sinc(rolloff * t + 0.25) +
                      cos(PI * (t - 0.25)) * pulse_sinc(rolloff * t - 0.25));
}

unsigned pulse_half_span(double rolloff)
{
    /* The tail falls as 1 / (4 pi rolloff t^2); this leaves out less than -40 dB. */
    return (unsigned)fmax(4, ceil(2 / rolloff - 1e-6));
}

/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns a synchroniser's bursts into packets and feedback.
 *
 * A decoder serves one thread at a time, and only reads a burst. So several decoders may take the
 * same one, with other values for the keys that only a receiver uses, such as its detector. */
#ifndef MCCDMA_DECODER_H
#define MCCDMA_DECODER_H

#include <mccdma/synchronizer.h>

MCCDMA_BEGIN

typedef struct mccdma_decoder mccdma_decoder;

MCCDMA_API mccdma_decoder *mccdma_decoder_create(const mccdma_settings *settings,
                                                 mccdma_report_callback callback, void *context,
                                                 mccdma_error *error);
MCCDMA_API void mccdma_decoder_destroy(mccdma_decoder *decoder);

/* As mccdma_receiver_on_feedback. */
MCCDMA_API void mccdma_decoder_on_feedback(mccdma_decoder *decoder,
                                           mccdma_feedback_callback callback);

/* As mccdma_receiver_expect_test. */
MCCDMA_API bool mccdma_decoder_expect_test(mccdma_decoder *decoder, uint64_t seed,
                                           mccdma_error *error);

/* Takes a burst, or its next part. With the last part it calls back once for each of the burst's
 * reports, which then has its final outcome. Fails if the burst is from a synchroniser with other
 * fixed settings, or if the part before it was not the last thing that this decoder took: where
 * long bursts can overlap, keep a decoder for each `index`. */
MCCDMA_API bool mccdma_decoder_process(mccdma_decoder *decoder, const mccdma_burst *part,
                                       mccdma_error *error);

MCCDMA_END
#endif

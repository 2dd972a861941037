/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sends its argument as one packet through a transmitter, a fading channel and a receiver.
 *
 *     cc send_packet.c -o send_packet $(pkg-config --cflags --libs mccdma)
 *     ./send_packet "some text"
 */
#include <mccdma/channel_model.h>
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>

#include <stdio.h>
#include <string.h>

enum { CHUNK = 1024 };

static void print_packet(const mccdma_packet *packet, void *context)
{
    fprintf(context, "received \"%.*s\" at an SNR of %.1f dB\n", (int)packet->length,
            (const char *)packet->payload, packet->snr_db);
}

int main(int argc, char **argv)
{
    const char *text = argc > 1 ? argv[1] : "hello";
    int status = 2;
    mccdma_error error;
    mccdma_transmitter *transmitter = NULL;
    mccdma_channel_model *channel = NULL;
    mccdma_receiver *receiver = NULL;

    /* One set of settings describes all three. Only the channel reads `paths`. */
    mccdma_settings *settings = mccdma_settings_create("fde", &error);
    if (!settings || !mccdma_settings_set(settings, "paths", "8", &error))
        goto end;
    transmitter = mccdma_transmitter_create(settings, &error);
    if (!transmitter)
        goto end;
    channel = mccdma_channel_model_create(settings, &error);
    if (!channel || !mccdma_channel_model_set_noise(channel, 0.002, &error))
        goto end;
    receiver = mccdma_receiver_create(settings, print_packet, stdout, &error);
    if (!receiver)
        goto end;

    if (!mccdma_transmitter_begin(transmitter, (const uint8_t *)text, strlen(text), &error))
        goto end;
    /* Each call takes a buffer per antenna, and here there is one. */
    mccdma_complex samples[CHUNK];
    mccdma_complex *outputs[] = {samples};
    const mccdma_complex *inputs[] = {samples};
    size_t count;
    while ((count = mccdma_transmitter_read(transmitter, outputs, CHUNK)) > 0) {
        mccdma_channel_model_process(channel, inputs, count, outputs);
        mccdma_receiver_process(receiver, inputs, count);
    }
    mccdma_receiver_flush(receiver);

    status = mccdma_receiver_get_stats(receiver)->packets_ok == 1 ? 0 : 1;
    if (status == 1)
        fprintf(stderr, "lost: %s\n", mccdma_receiver_diagnose(receiver, NULL));

end:
    if (status == 2)
        fprintf(stderr, "%s\n", error.message);
    mccdma_receiver_destroy(receiver);
    mccdma_channel_model_destroy(channel);
    mccdma_transmitter_destroy(transmitter);
    mccdma_settings_destroy(settings);
    return status;
}

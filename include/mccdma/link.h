/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One end of a two-way link: a modem, and a protocol that delivers messages once and in order. It
 * is neither encrypted nor authenticated. docs/two-way-link.md describes it.
 *
 *   mccdma_link_process(link, received, count);
 *   for (mccdma_link_turn turn; mccdma_link_next_turn(link, &turn);)
 *       while ((count = mccdma_link_read(link, sent, most)))
 *           ...the radio sends these, beginning at its received sample number turn.start...
 *
 * Its only clock is the count of received samples. It allocates only when it is created, serves one
 * thread at a time, and starts none. */
#ifndef MCCDMA_LINK_H
#define MCCDMA_LINK_H

#include <mccdma/receiver.h>

MCCDMA_BEGIN

typedef struct mccdma_link mccdma_link;

enum {
    MCCDMA_LINK_STATIONS = 16,
    MCCDMA_LINK_MESSAGE = 8192 /* bytes */
};

typedef enum { MCCDMA_LINK_BASE, MCCDMA_LINK_STATION } mccdma_link_role;

/* Each flow has its own queue and order, and they share the air. */
typedef enum {
    MCCDMA_FLOW_MESSAGES, /* never dropped: a full queue refuses more */
    MCCDMA_FLOW_FILE,     /* likewise; the packets of <mccdma/transfer.h> */
    MCCDMA_FLOW_IP        /* dropped, and counted, rather than kept waiting past `queue_time` */
} mccdma_link_flow;

/* Times are in seconds, and 0 stands for the default. */
typedef struct {
    mccdma_link_role role;
    unsigned station;   /* a station's address */
    unsigned stations;  /* a base polls the addresses below this */
    double sample_rate; /* the same in both directions; it has no default */
    double turnaround;  /* from the end of a turn that was heard to the start of the answer */
    double turn;        /* the longest turn, unless a single burst is longer */
    double queue_time;
    double timeout;       /* of silence, after which a peer is gone */
    bool two_frequencies; /* the receiver never hears its own transmitter */
    bool untimed;         /* the radio sends a turn when it gets it, so guards are wider */
    bool fixed_mode;      /* data keep the settings' codes, modulation and code rate */
    uint64_t seed;        /* must differ from one start to the next, so that the peer can tell */
} mccdma_link_config;

typedef enum {
    MCCDMA_PEER_ABSENT, /* never heard */
    MCCDMA_PEER_UP,
    MCCDMA_PEER_GONE,  /* silent for `timeout`; what is queued stays, and it may come back */
    MCCDMA_PEER_CLOSED /* both ends have closed, and everything was acknowledged */
} mccdma_peer_state;

/* One peer, since creation. May grow. */
typedef struct {
    mccdma_peer_state state;
    bool closing;      /* the peer has called mccdma_link_close */
    uint64_t restarts; /* after each, it knows nothing of the messages that it had acknowledged */
    /* Bytes of messages, by flow. */
    uint64_t queued[3]; /* not yet acknowledged */
    uint64_t acknowledged[3], delivered[3];
    uint64_t dropped;  /* messages of MCCDMA_FLOW_IP */
    uint64_t chips;    /* of all the bursts sent to it */
    uint64_t bursts;   /* with data, sent to it */
    uint64_t retries;  /* those of them that were sent again */
    uint64_t precoded; /* those of them that used feedback */
    uint64_t stale;    /* times that feedback was dropped because the channel had moved */
    uint64_t first_tries, first_losses; /* bursts whose fate is known */
    uint64_t combined;  /* bursts from it that passed only with their earlier copies */
    uint64_t malformed; /* packets that passed the CRC and were refused */
    /* The mode of the latest data. */
    mccdma_modulation modulation;
    mccdma_code_rate code_rate;
    unsigned codes;
    float snr_db;                 /* per chip, here */
    float peer_snr_db;            /* per chip, as the peer reports it */
    double goodput, peer_goodput; /* recent bits a second: acknowledged, and delivered */
    bool file_refused;            /* the peer has called mccdma_link_refuse_file */
    /* Of a station that sends an uplink, at either end. */
    bool in_slot;         /* its latest poll was for a slot with others */
    uint64_t slots;       /* such polls */
    float advance;        /* chips by which it is told to send early */
    float attenuation_db; /* by which it is told to send weaker */
    float carrier_offset; /* cycles a chip, of the peer's bursts here: a station takes it out */
    float clock_ppm;      /* at a station: by which its clock is faster than the base's */
    float timing_error;   /* at a base: chips by which the latest answer was late */
} mccdma_link_stats;

/* The message lasts for the call, which may use the link only to send, to refuse and for its stats.
 */
typedef void (*mccdma_link_callback)(unsigned station, mccdma_link_flow flow,
                                     const uint8_t *message, size_t length, void *context);

/* `sending` must suit the peer's `receiving`, and the reverse. The two may be different profiles,
 * with the same `sps`. A station that sends an uplink is the `user` of its address, modulo
 * `users`. */
MCCDMA_API mccdma_link *mccdma_link_create(const mccdma_settings *sending,
                                           const mccdma_settings *receiving,
                                           const mccdma_link_config *config,
                                           mccdma_link_callback callback, void *context,
                                           mccdma_error *error);
MCCDMA_API void mccdma_link_destroy(mccdma_link *link);

/* Stations that send an uplink answer in one slot, unless the base is told `one_by_one`. It turns
 * them down to at most `power_spread` dB over the weakest: up to 100, and 0 for the default of 10.
 */
MCCDMA_API bool mccdma_link_set_slots(mccdma_link *link, bool one_by_one, double power_spread,
                                      mccdma_error *error);

/* In what follows, `station` is the address of the station, at either end. */

/* The longest message that mccdma_link_send would take now. */
MCCDMA_API size_t mccdma_link_room(const mccdma_link *link, unsigned station,
                                   mccdma_link_flow flow);

/* Copies a message of 1 to MCCDMA_LINK_MESSAGE bytes into the queue. Fails if there is no room,
 * except in MCCDMA_FLOW_IP. */
MCCDMA_API bool mccdma_link_send(mccdma_link *link, unsigned station, mccdma_link_flow flow,
                                 const uint8_t *message, size_t length, mccdma_error *error);

/* Tells the peer that this end needs nothing more, once its queues are empty. The link works on
 * until the state is MCCDMA_PEER_CLOSED, so that the last acknowledgement gets through. */
MCCDMA_API void mccdma_link_close(mccdma_link *link, unsigned station);

/* Tells the peer that what it sends in MCCDMA_FLOW_FILE is thrown away. Called from the callback,
 * it tells no later than the message's acknowledgement. */
MCCDMA_API void mccdma_link_refuse_file(mccdma_link *link, unsigned station);

/* Takes any number of samples from each of the receiving settings' `rx_antennas`. */
MCCDMA_API void mccdma_link_process(mccdma_link *link, const mccdma_complex *const *samples,
                                    size_t count);

/* Lets the time of `count` lost samples pass. */
MCCDMA_API void mccdma_link_skip(mccdma_link *link, uint64_t count);

/* Bursts that go out without a pause, with some zeros at both ends. */
typedef struct {
    int64_t start; /* the number of the received sample at whose time it begins */
    size_t samples;
} mccdma_link_turn;

/* Begins the turn that is due, if any, and abandons an unread one. */
MCCDMA_API bool mccdma_link_next_turn(mccdma_link *link, mccdma_link_turn *turn);

/* Writes up to `count` more samples of the turn to each of the sending settings' `tx_antennas`.
 * Returns how many, 0 once it is over. */
MCCDMA_API size_t mccdma_link_read(mccdma_link *link, mccdma_complex *const *samples, size_t count);

/* The callback gets every burst that is heard, with the context given at creation. */
MCCDMA_API void mccdma_link_on_report(mccdma_link *link, mccdma_report_callback callback);

/* Each is owned by the link. The first is NULL if there is no such station. */
MCCDMA_API const mccdma_link_stats *mccdma_link_get_stats(const mccdma_link *link,
                                                          unsigned station);
MCCDMA_API const mccdma_receiver *mccdma_link_receiver(const mccdma_link *link);

MCCDMA_END
#endif

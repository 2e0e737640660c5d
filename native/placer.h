/* Decides which conversion each frame belongs to, and passes on only the certain ones.
 *
 * Frames wait here until DRDY's edges bear them out. So edges can be fetched in batches, and the
 * stale frames of a chip that has stopped are never stored.
 */
#ifndef HOLTER_PLACER_H
#define HOLTER_PLACER_H

#include "chip_clock.h"
#include "ring.h"

enum { PLACER_CAPACITY = 256 };

struct reading {
    int64_t start_ns, end_ns; /* taken before and after the transfer */
    struct sample sample;
    bool failed; /* then it has no sample, and only says why its slot may be lost */
    enum loss cause;
};

struct placer {
    struct chip_clock clock;
    struct chip_clock earlier; /* keeps time from a restart until `clock` is locked again */
    struct chip_clock vouched; /* `clock` as it was at the last placer_vouch */
    struct ring *ring;
    struct reading waiting[PLACER_CAPACITY];
    uint64_t added, decided;
    int64_t last_edge_ns;
};

void placer_add_reading(struct placer *placer, const struct reading *reading);

/* Whether a transfer that began then would lie too near the last conversion, or the next. */
bool placer_is_too_early(const struct placer *placer, int64_t start_ns);
bool placer_is_too_late(const struct placer *placer, int64_t start_ns, int64_t transfer_ns);

/* Returns whether the edge is in phase with the line. */
bool placer_add_edge(struct placer *placer, struct edge edge);

/* The chip has not been reset up to now: passes on the slots that are decided. */
void placer_vouch(struct placer *placer);

/* The chip may have been reset since placer_vouch: gives up every frame and edge that came after. */
void placer_discard(struct placer *placer);

/* For a chip that is set up again: its rate and phase are found anew, while slots go on by time. */
void placer_restart(struct placer *placer);

/* Marks as lost the slots that are overdue, given that every edge queued by `now_ns` was added. */
void placer_expire(struct placer *placer, int64_t now_ns);

#endif

/* A lock-free queue of samples from one producer to one consumer.
 *
 * Only kept samples are stored, each with its slot. The consumer marks every other slot as lost,
 * so a gap of any length takes no room, and an overflow is a gap like any other.
 * The consumer sees nothing until it is published, and until then the producer can take it back.
 */
#ifndef HOLTER_RING_H
#define HOLTER_RING_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "frame.h"
#include "loss.h"

struct ring_entry {
    int64_t slot;
    struct sample sample;
};

/* Zero but for `entries` and `capacity`, it is an empty ring. */
struct ring {
    struct ring_entry *entries;
    size_t capacity;
    _Atomic uint64_t pushed, popped;
    _Atomic int64_t settled; /* every slot below this is stored or lost for good */
    int64_t next_slot;       /* the consumer's */
    uint64_t draft_pushed;   /* these two are the producer's, and run ahead of the published ones */
    int64_t draft_settled;

    _Atomic int64_t lost[LOSS_CAUSES]; /* of the settled slots */
    int64_t draft_lost[LOSS_CAUSES];
    bool chip_at_fault; /* from ring_blame_chip to the next sample */
    bool has_blame;     /* for the first slot that is not settled */
    enum loss blame;
};

/* Producer: store a sample, unless its slot is settled or the ring is full. */
void ring_push(struct ring *ring, int64_t slot, const struct sample *sample);

/* Producer: give up on the slots below `stop` that have no sample. */
void ring_settle(struct ring *ring, int64_t stop);

/* Producer: name the cause, should `slot` get no sample after all. Earlier slots are settled. A slot
 * with no cause named was lost to a late wake-up, or else to the chip. */
void ring_blame(struct ring *ring, int64_t slot, enum loss cause);
void ring_blame_chip(struct ring *ring);

/* Producer: hand over, or else forget, what was pushed and settled since the last publication. */
void ring_publish(struct ring *ring);
void ring_retract(struct ring *ring);

/* Producer: how many slots wait to be published. */
int64_t ring_held(const struct ring *ring);

/* Consumer: how many slots were lost for a cause, of those that were ever ready or are about to be. */
int64_t ring_lost(const struct ring *ring, enum loss cause);

/* Consumer: how many slots are ready. */
int64_t ring_ready(const struct ring *ring);

/* Consumer: take `slots` ready slots as rows of `channels` counts. Returns the lead-off bits that
 * were set in any of them, or -1 when all were lost. */
int32_t ring_take(struct ring *ring, int16_t *counts, int64_t slots, int channels);

#endif

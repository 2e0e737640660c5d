#include "placer.h"

enum {
    MAX_UNSEEN_EDGES = 3, /* that a later one may vouch for, as the kernel merged or delayed them */
    SILENCE_PERIODS = 4,  /* a chip that starts again takes 4.5 to give its first edge */
    STAMP_LATENCY_NS = 5000,
    EDGE_DELIVERY_NS = 20000000, /* the longest wait for the kernel to queue an edge */
};

static const struct reading *oldest(const struct placer *placer)
{
    return placer->decided < placer->added ? &placer->waiting[placer->decided % PLACER_CAPACITY] : NULL;
}

/* Gives up the oldest reading. */
static void drop(struct placer *placer, enum loss cause)
{
    const struct reading *reading = oldest(placer);
    if (placer->clock.locked)
        ring_blame(placer->ring, chip_clock_slot_at(&placer->clock, reading->start_ns),
                   reading->failed ? reading->cause : cause);
    placer->decided++;
}

void placer_add_reading(struct placer *placer, const struct reading *reading)
{
    if (placer->added - placer->decided == PLACER_CAPACITY)
        drop(placer, LOSS_UNCONFIRMED);
    placer->waiting[placer->added++ % PLACER_CAPACITY] = *reading;
}

bool placer_is_too_early(const struct placer *placer, int64_t start_ns)
{
    const struct chip_clock *clock = &placer->clock;
    if (!clock->locked)
        return false;
    int64_t last_ns = chip_clock_time_of(clock, chip_clock_slot_at(clock, start_ns));
    return start_ns < last_ns + chip_clock_margin_ns(clock);
}

/* The line runs later than the true edges by the usual interrupt latency. Beyond STAMP_LATENCY_NS,
 * that is covered by the 14 us or more that a transfer goes on after RDATA has chosen its frame. */
bool placer_is_too_late(const struct placer *placer, int64_t start_ns, int64_t transfer_ns)
{
    const struct chip_clock *clock = &placer->clock;
    if (!clock->locked)
        return false;
    int64_t next_ns = chip_clock_time_of(clock, chip_clock_slot_at(clock, start_ns) + 1);
    int64_t latency_ns = STAMP_LATENCY_NS + (int64_t)clock->jitter_ns;
    return start_ns + transfer_ns > next_ns - chip_clock_margin_ns(clock) - latency_ns;
}

static bool straddles(const struct placer *placer, const struct reading *reading)
{
    return placer_is_too_early(placer, reading->start_ns) ||
           placer_is_too_late(placer, reading->start_ns, reading->end_ns - reading->start_ns);
}

/* Decides the readings up to `edge_slot`, whose edge was stamped `late_ns` after the line. */
static void decide(struct placer *placer, int64_t edge_slot, int64_t late_ns)
{
    const struct chip_clock *clock = &placer->clock;
    for (const struct reading *reading; (reading = oldest(placer));) {
        int64_t slot = chip_clock_slot_at(clock, reading->start_ns);
        if (slot > edge_slot)
            return;
        if (reading->failed || edge_slot - slot > MAX_UNSEEN_EDGES) {
            drop(placer, LOSS_UNCONFIRMED);
        } else if (straddles(placer, reading)) {
            drop(placer, LOSS_STRADDLED);
        } else if (reading->start_ns < chip_clock_time_of(clock, slot) + late_ns) {
            return; /* if the chip itself is that late, the read came too soon: ask the next edge */
        } else {
            ring_push(placer->ring, slot, &reading->sample);
            placer->decided++;
        }
    }
}

static void discard_before(struct placer *placer, int64_t time_ns)
{
    for (const struct reading *reading; (reading = oldest(placer)) && reading->start_ns < time_ns;)
        drop(placer, LOSS_UNCONFIRMED);
}

bool placer_add_edge(struct placer *placer, struct edge edge)
{
    struct chip_clock *clock = &placer->clock;
    bool was_locked = clock->locked;
    chip_clock_add_edge(clock, edge);
    if ((double)(edge.time_ns - placer->last_edge_ns) > SILENCE_PERIODS * clock->period_ns)
        discard_before(placer, edge.time_ns); /* the chip may have stopped, and repeated its last frame */
    placer->last_edge_ns = edge.time_ns;
    if (!clock->locked)
        return false;
    if (!was_locked && placer->earlier.locked)
        chip_clock_continue(clock, &placer->earlier);
    int64_t slot = chip_clock_slot_at(clock, edge.time_ns + chip_clock_margin_ns(clock));
    int64_t late_ns = edge.time_ns - chip_clock_time_of(clock, slot);
    bool in_phase = chip_clock_is_fresh(clock, slot) && (double)late_ns < clock->period_ns / 2;
    if (in_phase)
        decide(placer, slot, late_ns);
    return in_phase;
}

void placer_vouch(struct placer *placer)
{
    ring_publish(placer->ring);
    placer->vouched = placer->clock;
}

void placer_discard(struct placer *placer)
{
    placer->decided = placer->added;
    ring_retract(placer->ring);
    ring_blame_chip(placer->ring);
    placer->clock = placer->vouched;
}

void placer_restart(struct placer *placer)
{
    placer->decided = placer->added;
    ring_blame_chip(placer->ring);
    if (placer->clock.locked)
        placer->earlier = placer->clock;
    placer->clock = (struct chip_clock){.nominal_period_ns = placer->clock.nominal_period_ns};
}

void placer_expire(struct placer *placer, int64_t now_ns)
{
    const struct chip_clock *clock = placer->clock.locked ? &placer->clock : &placer->earlier;
    if (!clock->locked)
        return;
    int64_t stop = chip_clock_slot_at(clock, now_ns - EDGE_DELIVERY_NS) - MAX_UNSEEN_EDGES;
    discard_before(placer, chip_clock_time_of(clock, stop));
    ring_settle(placer->ring, stop);
}

#include "ring.h"

#include <string.h>

void ring_push(struct ring *ring, int64_t slot, const struct sample *sample)
{
    if (slot < ring->draft_settled)
        return;
    ring_settle(ring, slot);
    if (ring->draft_pushed - atomic_load_explicit(&ring->popped, memory_order_acquire) < ring->capacity)
        ring->entries[ring->draft_pushed++ % ring->capacity] = (struct ring_entry){slot, *sample};
    else
        ring->draft_lost[LOSS_RING_FULL]++;
    ring->draft_settled = slot + 1;
    ring->has_blame = ring->chip_at_fault = false;
}

void ring_settle(struct ring *ring, int64_t stop)
{
    if (stop <= ring->draft_settled)
        return;
    ring->draft_lost[ring->blame] += ring->has_blame;
    ring->draft_lost[ring->chip_at_fault ? LOSS_CHIP_FAULT : LOSS_LATE_WAKE_UP] +=
        stop - ring->draft_settled - ring->has_blame;
    ring->draft_settled = stop;
    ring->has_blame = false;
}

void ring_blame(struct ring *ring, int64_t slot, enum loss cause)
{
    if (slot < ring->draft_settled || ring->chip_at_fault)
        return;
    ring_settle(ring, slot);
    if (!ring->has_blame) /* or a read that straddles would hide why it began late */
        ring->blame = cause;
    ring->has_blame = true;
}

void ring_blame_chip(struct ring *ring)
{
    ring->chip_at_fault = true;
    ring->has_blame = false;
}

void ring_publish(struct ring *ring)
{
    for (int cause = 0; cause < LOSS_CAUSES; cause++)
        atomic_store_explicit(&ring->lost[cause], ring->draft_lost[cause], memory_order_relaxed);
    atomic_store_explicit(&ring->pushed, ring->draft_pushed, memory_order_release);
    atomic_store_explicit(&ring->settled, ring->draft_settled, memory_order_release);
}

void ring_retract(struct ring *ring)
{
    ring->draft_pushed = atomic_load_explicit(&ring->pushed, memory_order_relaxed);
    ring->draft_settled = atomic_load_explicit(&ring->settled, memory_order_relaxed);
    for (int cause = 0; cause < LOSS_CAUSES; cause++)
        ring->draft_lost[cause] = ring_lost(ring, cause);
    ring->has_blame = false;
}

int64_t ring_lost(const struct ring *ring, enum loss cause)
{
    return atomic_load_explicit(&ring->lost[cause], memory_order_relaxed);
}

int64_t ring_held(const struct ring *ring)
{
    return ring->draft_settled - atomic_load_explicit(&ring->settled, memory_order_relaxed);
}

int64_t ring_ready(const struct ring *ring)
{
    return atomic_load_explicit(&ring->settled, memory_order_acquire) - ring->next_slot;
}

int32_t ring_take(struct ring *ring, int16_t *counts, int64_t slots, int channels)
{
    uint64_t pushed = atomic_load_explicit(&ring->pushed, memory_order_acquire);
    uint64_t popped = atomic_load_explicit(&ring->popped, memory_order_relaxed);
    int32_t lead_off = -1;

    for (int64_t i = 0; i < slots * channels; i++)
        counts[i] = COUNT_LOST;
    for (; popped < pushed; popped++) {
        const struct ring_entry *entry = &ring->entries[popped % ring->capacity];
        int64_t row = entry->slot - ring->next_slot;
        if (row >= slots)
            break;
        memcpy(&counts[row * channels], entry->sample.counts, (size_t)channels * sizeof *counts);
        lead_off = (lead_off < 0 ? 0 : lead_off) | entry->sample.lead_off;
    }
    ring->next_slot += slots;
    atomic_store_explicit(&ring->popped, popped, memory_order_release);
    return lead_off;
}

#include <pthread.h>
#include <string.h>

#include "check.h"
#include "ring.h"

enum { L = COUNT_LOST, RACED_SLOTS = 300000 };

static void push(struct ring *ring, int64_t slot, int16_t count, uint16_t lead_off)
{
    ring_push(ring, slot, &(struct sample){{count, (int16_t)-count}, lead_off});
    ring_publish(ring);
}

static void slots_without_a_sample_are_marked(void)
{
    struct ring_entry entries[4];
    struct ring ring = {.entries = entries, .capacity = 4};
    int16_t counts[6];
    push(&ring, -1, 9, 0);
    push(&ring, 0, 10, 0x100);
    push(&ring, 2, 12, 0x002);
    push(&ring, 2, 99, 0x800);
    ring_settle(&ring, 5);
    push(&ring, 4, 99, 0x800);
    ring_settle(&ring, 1);
    CHECK(ring_ready(&ring) == 5);
    CHECK(ring_take(&ring, counts, 3, 2) == 0x102);
    CHECK(memcmp(counts, (int16_t[]){10, -10, L, L, 12, -12}, sizeof counts) == 0);
    CHECK(ring_take(&ring, counts, 2, 1) == -1);
    CHECK(counts[0] == L && counts[1] == L && ring_ready(&ring) == 0);
}

static void overflow_is_a_gap_of_the_right_length(void)
{
    struct ring_entry entries[2];
    struct ring ring = {.entries = entries, .capacity = 2};
    int16_t counts[5];
    for (int16_t slot = 0; slot < 5; slot++)
        push(&ring, slot, slot, 0);
    ring_take(&ring, counts, 1, 1);
    push(&ring, 5, 5, 0);
    CHECK(counts[0] == 0 && ring_ready(&ring) == 5);
    ring_take(&ring, counts, 5, 1);
    CHECK(memcmp(counts, (int16_t[]){1, L, L, L, 5}, sizeof counts) == 0);
    CHECK(ring_lost(&ring, LOSS_RING_FULL) == 3 && ring_lost(&ring, LOSS_LATE_WAKE_UP) == 0);
}

static void a_slot_is_blamed_once_and_only_if_it_stays_empty(void)
{
    struct ring_entry entries[4];
    struct ring ring = {.entries = entries, .capacity = 4};
    ring_blame(&ring, 0, LOSS_STRADDLED);
    push(&ring, 0, 10, 0);
    ring_blame(&ring, 3, LOSS_BUSY);
    ring_blame(&ring, 3, LOSS_STRADDLED);
    push(&ring, 5, 15, 0);
    ring_blame(&ring, 7, LOSS_BAD_STATUS);
    ring_settle(&ring, 9);
    ring_retract(&ring);
    ring_blame_chip(&ring);
    push(&ring, 10, 20, 0);
    push(&ring, 12, 22, 0);
    int64_t expected[LOSS_CAUSES] = {[LOSS_LATE_WAKE_UP] = 4, [LOSS_BUSY] = 1, [LOSS_CHIP_FAULT] = 4};
    for (int cause = 0; cause < LOSS_CAUSES; cause++)
        CHECK(ring_lost(&ring, cause) == expected[cause]);
}

static void what_is_retracted_is_never_seen(void)
{
    struct ring_entry entries[4];
    struct ring ring = {.entries = entries, .capacity = 4};
    int16_t counts[4];
    push(&ring, 0, 10, 0);
    ring_push(&ring, 1, &(struct sample){{99}, 0x800});
    ring_settle(&ring, 9);
    CHECK(ring_ready(&ring) == 1 && ring_held(&ring) == 8);
    ring_retract(&ring);
    push(&ring, 3, 13, 0);
    CHECK(ring_ready(&ring) == 4 && ring_held(&ring) == 0 && ring_take(&ring, counts, 4, 1) == 0);
    CHECK(memcmp(counts, (int16_t[]){10, L, L, 13}, sizeof counts) == 0);
}

static void *produce(void *ring)
{
    for (int64_t slot = 0; slot < RACED_SLOTS; slot++)
        push(ring, slot, (int16_t)(slot % 30000), 0);
    return NULL;
}

static void a_racing_consumer_gets_each_sample_whole_and_in_its_slot(void)
{
    static struct ring_entry entries[1000];
    struct ring ring = {.entries = entries, .capacity = 1000};
    pthread_t producer;
    CHECK(pthread_create(&producer, NULL, produce, &ring) == 0);
    int kept = 0;
    for (int64_t slot = 0; slot < RACED_SLOTS;) {
        int16_t counts[7][2];
        int64_t ready = ring_ready(&ring), slots = ready < 7 ? ready : 7;
        ring_take(&ring, &counts[0][0], slots, 2);
        for (int row = 0; row < slots; row++, slot++) {
            if (counts[row][0] == L && counts[row][1] == L)
                continue;
            CHECK(counts[row][0] == slot % 30000 && counts[row][1] == -counts[row][0]);
            kept++;
        }
    }
    pthread_join(producer, NULL);
    CHECK(kept >= 1000);
}

int main(void)
{
    slots_without_a_sample_are_marked();
    overflow_is_a_gap_of_the_right_length();
    a_slot_is_blamed_once_and_only_if_it_stays_empty();
    what_is_retracted_is_never_seen();
    a_racing_consumer_gets_each_sample_whole_and_in_its_slot();
}

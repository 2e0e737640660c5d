/* The placer and its clock in simulated time, where the true conversion of every read is known. */
#include <math.h>

#include "check.h"
#include "placer.h"

enum { QUEUE_EDGES = 1024, RING_SLOTS = 4096, TRANSFER_NS = 25000, AFTER_LATCH_NS = 14000 };

/* The chip, the kernel and the thread. */
struct world {
    double rate_hz, clock_ppm;
    double drift_ppm_per_s;
    double stamp_jitter_ns;   /* mean; on top of 3 us */
    double stray_stamp_share; /* stamped anywhere in the period */
    double merged_share;
    double late_read_share; /* read anywhere in the period, or across its end */
    bool chip_stopped, thread_stopped;

    double time_ns, ppm_drifted;
    int64_t conversion, next_batch_ns;
    struct edge queue[QUEUE_EDGES];
    uint64_t queued, fetched;

    struct placer placer;
    struct ring ring;
    struct ring_entry entries[RING_SLOTS];

    int64_t slots, kept, misplaced;
    int16_t offset; /* from slot to conversion, as the first kept sample has it */
};

static struct world world;

static double uniform(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (double)(state >> 11) / 9007199254740992.0;
}

static void begin(double rate_hz, double clock_ppm)
{
    world = (struct world){.rate_hz = rate_hz, .clock_ppm = clock_ppm, .time_ns = 1e12};
    world.ring.entries = world.entries;
    world.ring.capacity = RING_SLOTS;
    world.placer.ring = &world.ring;
    world.placer.clock.nominal_period_ns = 1e9 / rate_hz;
}

static double true_rate_hz(void)
{
    return world.rate_hz * (1 + (world.clock_ppm + world.ppm_drifted) * 1e-6);
}

static void queue_edge(double period_ns)
{
    if (uniform() < world.merged_share)
        return;
    double late_ns = fmin(3000 - world.stamp_jitter_ns * log(1 - uniform()), period_ns);
    if (uniform() < world.stray_stamp_share)
        late_ns = 3000 + uniform() * (period_ns - 3000);
    uint32_t seqno = (uint32_t)world.queued - 20000; /* wraps during the run */
    world.queue[world.queued++ % QUEUE_EDGES] = (struct edge){(int64_t)(world.time_ns + late_ns), seqno};
    if (world.queued - world.fetched > QUEUE_EDGES)
        world.fetched++;
}

static void consume(void)
{
    for (; ring_ready(&world.ring) > 0; world.slots++) {
        int16_t count;
        if (ring_take(&world.ring, &count, 1, 1) < 0)
            continue;
        int16_t offset = (int16_t)((count - world.slots) & 0x7FFF);
        if (world.kept++ == 0)
            world.offset = offset;
        world.misplaced += offset != world.offset;
    }
}

static void tick(double period_ns)
{
    double offset_ns = period_ns / 50 + 20000;
    if (uniform() < world.late_read_share)
        offset_ns = uniform() * period_ns;
    double latch_ns = offset_ns + uniform() * (TRANSFER_NS - AFTER_LATCH_NS);
    int64_t conversion = world.chip_stopped ? 0 : world.conversion + (latch_ns >= period_ns);
    int64_t start_ns = (int64_t)(world.time_ns + offset_ns);
    struct reading reading = {start_ns, start_ns + TRANSFER_NS, .sample = {{(int16_t)(conversion & 0x7FFF)}, 0}};
    placer_add_reading(&world.placer, &reading);
    if (start_ns < world.next_batch_ns)
        return;
    world.next_batch_ns = start_ns + 3500000;
    while (world.fetched < world.queued)
        placer_add_edge(&world.placer, world.queue[world.fetched++ % QUEUE_EDGES]);
    placer_expire(&world.placer, start_ns);
    placer_vouch(&world.placer);
    consume();
}

static void run(double seconds)
{
    for (double end_ns = world.time_ns + seconds * 1e9; world.time_ns < end_ns; world.conversion++) {
        double period_ns = 1e9 / true_rate_hz();
        if (!world.chip_stopped)
            queue_edge(period_ns);
        if (!world.thread_stopped)
            tick(period_ns);
        world.ppm_drifted += world.drift_ppm_per_s * period_ns / 1e9;
        world.time_ns += period_ns;
    }
}

static void run_with(bool *condition, double seconds)
{
    *condition = true;
    run(seconds);
    *condition = false;
}

static void be_a_busy_kernel(void)
{
    world.stamp_jitter_ns = 5000;
    world.stray_stamp_share = 0.05;
    world.merged_share = 0.02;
}

static double lost_s(void)
{
    return (double)(world.slots - world.kept) / true_rate_hz();
}

static int64_t lost_to(enum loss cause)
{
    return ring_lost(&world.ring, cause);
}

static bool every_loss_has_one_cause(void)
{
    int64_t explained = 0;
    for (int cause = 0; cause < LOSS_CAUSES; cause++)
        explained += lost_to(cause);
    return explained == world.slots - world.kept;
}

static double rate_error_ppm(void)
{
    return fabs(chip_clock_mean_rate_hz(&world.placer.clock) / true_rate_hz() - 1) * 1e6;
}

static void a_quiet_machine_loses_nothing(double rate_hz, double clock_ppm)
{
    begin(rate_hz, clock_ppm);
    run(4);
    CHECK(world.slots > 3 * rate_hz * 0.95 && world.kept == world.slots && world.misplaced == 0);
    CHECK(rate_error_ppm() < 1);
}

static void late_and_merged_edges_cost_almost_nothing(double rate_hz, double clock_ppm)
{
    begin(rate_hz, clock_ppm);
    be_a_busy_kernel();
    run(10);
    CHECK(world.slots > 8 * rate_hz && lost_s() < 0.02 && world.misplaced == 0);
    CHECK(rate_error_ppm() < 5);
}

static void late_reads_are_kept_unless_in_doubt(double rate_hz, double clock_ppm)
{
    begin(rate_hz, clock_ppm);
    be_a_busy_kernel();
    world.late_read_share = 1;
    run(5);
    CHECK(world.kept > world.slots / 2 && world.kept < world.slots && world.misplaced == 0);
    CHECK(every_loss_has_one_cause() && lost_to(LOSS_STRADDLED) > 0 && lost_to(LOSS_CHIP_FAULT) == 0);
}

static void a_drifting_oscillator_is_followed(double rate_hz, double clock_ppm)
{
    begin(rate_hz, clock_ppm);
    world.drift_ppm_per_s = 50;
    run(15);
    CHECK(world.slots > 13 * rate_hz && lost_s() == 0 && world.misplaced == 0);
}

static void a_pause_is_a_gap_of_its_length(double rate_hz, double clock_ppm)
{
    for (double pause_s = 0.03; pause_s < 31; pause_s *= 10) {
        begin(rate_hz, clock_ppm);
        be_a_busy_kernel();
        run(2);
        run_with(&world.thread_stopped, pause_s);
        run(1);
        CHECK(fabs(lost_s() - pause_s) < 0.01 + 2 / rate_hz && world.misplaced == 0);
        CHECK(every_loss_has_one_cause());
        CHECK(fabs((double)lost_to(LOSS_LATE_WAKE_UP) / true_rate_hz() - pause_s) < 2 / rate_hz);
    }
}

static void a_stopped_chip_gives_lost_slots_by_time(double rate_hz, double clock_ppm)
{
    begin(rate_hz, clock_ppm);
    run(2);
    run_with(&world.chip_stopped, 1);
    CHECK(fabs(lost_s() - 0.97) < 0.035 && world.misplaced == 0);
    CHECK(lost_to(LOSS_UNCONFIRMED) == world.slots - world.kept);
}

static void a_chip_that_restarts_in_another_phase_is_found_again(double rate_hz, double clock_ppm)
{
    for (double shift = -0.4; shift < 0.45; shift += 0.2) {
        for (int stopped_periods = 5; stopped_periods <= 500; stopped_periods *= 100) {
            begin(rate_hz, clock_ppm);
            world.late_read_share = 0.5;
            run(1.5);
            run_with(&world.chip_stopped, stopped_periods / rate_hz);
            world.time_ns += shift * 1e9 / true_rate_hz();
            run(300 / rate_hz);
            int64_t kept = world.kept;
            run(100 / rate_hz + 0.1);
            CHECK(world.kept - kept > 90 && world.misplaced == 0);
        }
    }
}

static void a_chip_set_up_again_goes_on_by_time_at_its_new_rate(double rate_hz, double clock_ppm)
{
    for (double shift = -0.4; shift < 0.45; shift += 0.4) {
        for (double step_ppm = 0; step_ppm <= 10000; step_ppm += 10000) {
            begin(rate_hz, clock_ppm);
            world.late_read_share = 0.5;
            run(1.5);
            run_with(&world.chip_stopped, 0.3);
            placer_restart(&world.placer);
            int64_t slots = world.slots;
            run_with(&world.chip_stopped, 1);
            CHECK(fabs((double)(world.slots - slots) / true_rate_hz() - 1) < 0.02);
            world.time_ns += shift * 1e9 / true_rate_hz();
            world.clock_ppm += step_ppm;
            if (step_ppm) /* nobody counted the conversions before the lock, so only time places them */
                world.kept = 0;
            while (!world.placer.clock.locked)
                run(0.001);
            int64_t kept = world.kept;
            run(1);
            CHECK(world.kept - kept > 0.7 * rate_hz && world.misplaced == 0);
            CHECK((double)lost_to(LOSS_CHIP_FAULT) > 0.98 * true_rate_hz());
            CHECK(step_ppm || rate_error_ppm() < 1);
        }
    }
}

static void the_kernels_count_spans_a_pause_in_which_the_rate_moved(double step_ppm)
{
    begin(8000, 0);
    run(2);
    world.clock_ppm = step_ppm;
    run_with(&world.thread_stopped, 20);
    run(1);
    CHECK(fabs(lost_s() - 20) < 0.01 && world.misplaced == 0);
}

static void a_pause_before_the_lock_does_no_harm(void)
{
    begin(8000, 15000);
    be_a_busy_kernel();
    run(0.006);
    run_with(&world.thread_stopped, 10);
    run(2);
    CHECK(world.kept > 15000 && world.misplaced == 0 && rate_error_ppm() < 10);
}

static void edges_at_another_rate_never_lock(double clock_ppm)
{
    begin(4000, clock_ppm);
    run(3);
    CHECK(!world.placer.clock.locked && world.slots == 0);
}

int main(void)
{
    for (double rate_hz = 125; rate_hz <= 8000; rate_hz *= 2) {
        for (double clock_ppm = -45000; clock_ppm <= 45000; clock_ppm += 30000) {
            a_quiet_machine_loses_nothing(rate_hz, clock_ppm);
            late_and_merged_edges_cost_almost_nothing(rate_hz, clock_ppm);
            late_reads_are_kept_unless_in_doubt(rate_hz, clock_ppm);
            a_drifting_oscillator_is_followed(rate_hz, clock_ppm);
            a_pause_is_a_gap_of_its_length(rate_hz, clock_ppm);
            a_stopped_chip_gives_lost_slots_by_time(rate_hz, clock_ppm);
            a_chip_that_restarts_in_another_phase_is_found_again(rate_hz, clock_ppm);
            a_chip_set_up_again_goes_on_by_time_at_its_new_rate(rate_hz, clock_ppm);
        }
    }
    the_kernels_count_spans_a_pause_in_which_the_rate_moved(60);
    the_kernels_count_spans_a_pause_in_which_the_rate_moved(-60);
    a_pause_before_the_lock_does_no_harm();
    edges_at_another_rate_never_lock(-500000);
    edges_at_another_rate_never_lock(-875000);
    edges_at_another_rate_never_lock(1000000);
    edges_at_another_rate_never_lock(100000);
}

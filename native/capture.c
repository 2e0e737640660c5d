/* The capture thread, with its system calls: the SPI transfer and the queue of edges. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "capture.h"
#include "placer.h"
#include "ticker.h"

enum {
    RDATA = 0x12,
    RREG_CONFIG3 = 0x23,
    RLD_STAT = 0x01, /* the bit of CONFIG3 that reads as the chip sees fit */
    COMMAND_SPEED_HZ = 2000000,
    CS_HOLD_US = 4,
    EDGE_BATCH_NS = 3500000,
    CHECK_NS = 25000000, /* between reads of CONFIG3, each of which may make the next frame late */
    EDGES_PER_READ = 128,
    /* Batches of edges are counted rather than timed, so that a paused process blames no chip. */
    PATIENCE_BATCHES = 64,
    LOCK_PATIENCE_BATCHES = 800,
    TIMER_SLIP_NS = 1000, /* the timer is set again once it is this far out of phase */
    PRIORITY = 49,        /* just below the kernel's interrupt threads, which queue the edges */
};

struct capture {
    struct capture_settings settings;
    size_t size;
    pthread_t thread;
    bool running;

    sem_t faults;
    _Atomic bool stopping;
    _Atomic int error;
    _Atomic enum capture_state state;
    _Atomic int64_t chip_started_ns; /* earlier edges would mislead the clock */
    _Atomic double rate_hz;
    _Atomic int64_t bad_frames, held_slots;

    /* The thread's own. */
    struct ticker ticker;
    int64_t next_check_ns;
    int64_t quickest_read_ns; /* at most half a period, as the first few may have been slow */
    int unchecked_bad_frames;
    bool converting; /* an edge has come since the chip was started */
    int batches_out_of_phase, batches_without_edge;
    struct gpio_v2_line_event events[EDGES_PER_READ];
    struct placer placer;

    struct ring ring;
    struct ring_entry entries[];
};

/* Aims the ticks at the first moment that is surely after an edge, starting with the conversion
 * that follows the last read: if that moment has passed, the timer fires at once. */
static void keep_timer_in_phase(struct capture *capture, int64_t last_read_ns)
{
    const struct chip_clock *clock = &capture->placer.clock;
    int64_t lead_ns = chip_clock_margin_ns(clock) + TIMER_SLIP_NS;
    int64_t next_slot = chip_clock_slot_at(clock, last_read_ns - lead_ns) + 1;
    int64_t due_ns = chip_clock_time_of(clock, next_slot) + lead_ns;
    double slip_ns = remainder((double)(due_ns - capture->ticker.due_ns), (double)capture->ticker.period_ns);
    if (fabs(slip_ns) <= TIMER_SLIP_NS)
        return;
    int error = ticker_set(&capture->ticker, due_ns, llround(clock->period_ns));
    if (error)
        capture->error = error;
}

static bool transfer(struct capture *capture, const uint8_t *command, uint8_t *reply, uint32_t bytes,
                     uint32_t speed_hz)
{
    struct spi_ioc_transfer message = {
        .tx_buf = (uintptr_t)command,
        .rx_buf = (uintptr_t)reply,
        .len = bytes,
        .speed_hz = speed_hz,
        .delay_usecs = CS_HOLD_US,
        .bits_per_word = 8,
    };
    if (ioctl(capture->settings.spi_fd, SPI_IOC_MESSAGE(1), &message) >= 0)
        return true;
    capture->error = errno;
    return false;
}

/* After a late waking, a read that cannot be kept would hold the bus when the next one is due. */
static bool is_worth_reading(const struct capture *capture, int64_t start_ns)
{
    const struct placer *placer = &capture->placer;
    bool on_time = capture->ticker.due_ns - start_ns > capture->ticker.period_ns * 3 / 4;
    return on_time || !(placer_is_too_early(placer, start_ns) ||
                        placer_is_too_late(placer, start_ns, capture->quickest_read_ns));
}

static void read_frame(struct capture *capture, int64_t start_ns)
{
    static const uint8_t command[1 + FRAME_BYTES] = {RDATA};
    uint8_t reply[sizeof command] = {0};
    if (!transfer(capture, command, reply, sizeof command, capture->settings.frame_speed_hz)) {
        ring_blame_chip(&capture->ring);
        return;
    }
    struct reading reading = {.start_ns = start_ns, .end_ns = now_ns(), .cause = LOSS_BAD_STATUS};
    reading.failed = !frame_parse(&reply[1], &reading.sample);
    placer_add_reading(&capture->placer, &reading);
    capture->unchecked_bad_frames += reading.failed && capture->placer.clock.locked;
    if (reading.end_ns - start_ns < capture->quickest_read_ns)
        capture->quickest_read_ns = reading.end_ns - start_ns;
}

/* A reset turns the reference off in CONFIG3, and only Python turns it on. So a right value vouches
 * for every frame that was read before it. */
static bool is_configured(struct capture *capture)
{
    static const uint8_t command[3] = {RREG_CONFIG3};
    uint8_t reply[sizeof command] = {0};
    return transfer(capture, command, reply, sizeof command, COMMAND_SPEED_HZ) &&
           ((reply[2] ^ capture->settings.config3) & ~RLD_STAT) == 0;
}

static size_t fetch_edges(struct capture *capture)
{
    ssize_t bytes = read(capture->settings.drdy_fd, capture->events, sizeof capture->events);
    if (bytes < 0 && errno != EAGAIN)
        capture->error = errno;
    return bytes < 0 ? 0 : (size_t)bytes / sizeof *capture->events;
}

static void follow_edges(struct capture *capture)
{
    size_t count;
    do {
        count = fetch_edges(capture);
        for (size_t i = 0; i < count; i++) {
            struct edge edge = {(int64_t)capture->events[i].timestamp_ns, capture->events[i].line_seqno};
            if (edge.time_ns < capture->chip_started_ns)
                continue;
            capture->converting = true;
            capture->batches_without_edge = 0;
            if (placer_add_edge(&capture->placer, edge))
                capture->batches_out_of_phase = 0;
        }
    } while (count == EDGES_PER_READ && !capture->stopping);
}

static void give_up(struct capture *capture, enum capture_state why)
{
    placer_restart(&capture->placer);
    capture->converting = false;
    capture->batches_without_edge = capture->batches_out_of_phase = 0;
    capture->state = why;
    sem_post(&capture->faults);
}

static void judge_chip(struct capture *capture, bool configured)
{
    const struct chip_clock *clock = &capture->placer.clock;
    bool locking = capture->state == CAPTURE_LOCKING;
    if (locking && clock->locked)
        capture->batches_out_of_phase = 0;
    if (capture->batches_without_edge > PATIENCE_BATCHES) {
        give_up(capture, configured ? CAPTURE_SILENT : CAPTURE_UNCONFIGURED);
    } else if (capture->batches_out_of_phase > (locking ? LOCK_PATIENCE_BATCHES : PATIENCE_BATCHES)) {
        give_up(capture, configured ? CAPTURE_UNSTEADY : CAPTURE_UNCONFIGURED);
    } else if (clock->locked) {
        capture->rate_hz = chip_clock_mean_rate_hz(clock);
        capture->state = CAPTURE_IN_PHASE;
    }
}

/* Returns whether CONFIG3 was read. If it was, all that it does not vouch for has been dropped. */
static bool follow_chip(struct capture *capture, int64_t last_read_ns)
{
    bool checking = last_read_ns >= capture->next_check_ns || capture->state == CAPTURE_LOCKING;
    bool configured = !checking || is_configured(capture);
    if (configured)
        follow_edges(capture);
    else
        placer_discard(&capture->placer);
    capture->batches_without_edge++;
    capture->batches_out_of_phase++;
    if (checking) {
        if (configured) { /* a chip that was reset gives bad frames too, but not for its wires */
            capture->bad_frames += capture->unchecked_bad_frames;
            capture->next_check_ns = last_read_ns + CHECK_NS;
        }
        capture->unchecked_bad_frames = 0;
        judge_chip(capture, configured);
    }
    if (capture->placer.clock.locked)
        keep_timer_in_phase(capture, last_read_ns);
    return checking;
}

/* Frames are passed on only from here, so none is kept that the chip's registers do not vouch for. */
static void end_batch(struct capture *capture, int64_t last_read_ns)
{
    bool certain = capture->state >= CAPTURE_SILENT || follow_chip(capture, last_read_ns);
    placer_expire(&capture->placer, last_read_ns);
    if (certain)
        placer_vouch(&capture->placer);
    capture->held_slots = ring_held(&capture->ring);
    int64_t due_ns = capture->ticker.due_ns;
    if (capture->converting && now_ns() > due_ns)
        placer_add_reading(&capture->placer,
                           &(struct reading){.start_ns = due_ns, .failed = true, .cause = LOSS_BUSY});
}

static void *run(void *argument)
{
    struct capture *capture = argument;
    const struct capture_settings *settings = &capture->settings;
    pthread_setname_np(pthread_self(), "holter-capture");
    if ((capture->error = ticker_open(&capture->ticker, settings->sleeps, NS_PER_S / settings->rate_hz)))
        return NULL;
    for (int64_t next_batch_ns = 0; !capture->stopping;) {
        int64_t woke_ns = ticker_wait(&capture->ticker);
        if (capture->converting && is_worth_reading(capture, woke_ns))
            read_frame(capture, woke_ns);
        if (woke_ns >= next_batch_ns) {
            end_batch(capture, woke_ns);
            next_batch_ns = woke_ns + EDGE_BATCH_NS;
        }
    }
    ticker_close(&capture->ticker);
    return NULL;
}

int capture_time_ticks(int rate_hz, bool sleeps, int64_t *late_ns, int ticks)
{
    struct ticker ticker;
    int error = ticker_open(&ticker, sleeps, NS_PER_S / rate_hz), wakes = 0;
    if (error)
        return -error;
    ticker_wait(&ticker); /* the first was due before the timer was set */
    for (int64_t end_ns = ticker.due_ns + ticks * ticker.period_ns; ticker.due_ns < end_ns;) {
        int64_t due_ns = ticker.due_ns;
        late_ns[wakes++] = ticker_wait(&ticker) - due_ns;
    }
    ticker_close(&ticker);
    return wakes;
}

struct capture *capture_new(const struct capture_settings *settings)
{
    size_t capacity = (size_t)settings->rate_hz * (size_t)settings->ring_seconds;
    size_t size = sizeof(struct capture) + capacity * sizeof(struct ring_entry);
    /* Populated now, so that the thread takes no page fault even when locking is refused. */
    struct capture *capture =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (capture == MAP_FAILED)
        return NULL;
    capture->settings = *settings;
    capture->size = size;
    sem_init(&capture->faults, 0, 0);
    capture->quickest_read_ns = NS_PER_S / settings->rate_hz / 2;
    capture->ring.entries = capture->entries;
    capture->ring.capacity = capacity;
    capture->placer.ring = &capture->ring;
    capture->placer.clock.nominal_period_ns = (double)NS_PER_S / settings->rate_hz;
    placer_vouch(&capture->placer);
    return capture;
}

void capture_free(struct capture *capture)
{
    capture_stop(capture);
    sem_destroy(&capture->faults);
    munmap(capture, capture->size);
}

int capture_lock_memory(struct capture *capture)
{
    return mlock(capture, capture->size) == 0 ? 0 : errno;
}

int capture_start(struct capture *capture)
{
    capture_resume(capture);

    /* The thread inherits this mask, so no signal meant for Python ever lands on it. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&capture->thread, NULL, run, capture);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    capture->running = error == 0;
    return error;
}

int capture_make_real_time(struct capture *capture)
{
    struct sched_param parameters = {.sched_priority = PRIORITY};
    return pthread_setschedparam(capture->thread, SCHED_FIFO, &parameters);
}

int capture_pin(struct capture *capture, int core)
{
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(core, &cores);
    return pthread_setaffinity_np(capture->thread, sizeof cores, &cores);
}

void capture_stop(struct capture *capture)
{
    if (!capture->running)
        return;
    capture->stopping = true;
    pthread_join(capture->thread, NULL);
    capture->running = false;
}

enum capture_state capture_state(const struct capture *capture)
{
    return capture->state;
}

void capture_wait_for_fault(struct capture *capture)
{
    sem_wait(&capture->faults);
}

void capture_end_wait(struct capture *capture)
{
    sem_post(&capture->faults);
}

void capture_resume(struct capture *capture)
{
    capture->chip_started_ns = now_ns();
    capture->state = CAPTURE_LOCKING;
}

int capture_error(const struct capture *capture)
{
    return capture->error;
}

double capture_rate_hz(const struct capture *capture)
{
    return capture->rate_hz;
}

int64_t capture_bad_frames(const struct capture *capture)
{
    return capture->bad_frames;
}

int64_t capture_lost(const struct capture *capture, enum loss cause)
{
    return ring_lost(&capture->ring, cause);
}

int64_t capture_held(const struct capture *capture)
{
    return capture->held_slots;
}

int64_t capture_ready(const struct capture *capture)
{
    return ring_ready(&capture->ring);
}

int32_t capture_take(struct capture *capture, int16_t *counts, int64_t slots, int channels)
{
    return ring_take(&capture->ring, counts, slots, channels);
}

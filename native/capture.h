/* The capture thread, as Python sees it. cffi reads this file, but for its preprocessor lines. */
#include "loss.h"

struct capture;

/* From CAPTURE_SILENT on, the thread has given the chip up. It then leaves the bus alone and marks
 * slots as lost by time, until capture_resume. */
enum capture_state {
    CAPTURE_LOCKING,
    CAPTURE_IN_PHASE,
    CAPTURE_SILENT,       /* DRDY does not fall */
    CAPTURE_UNSTEADY,     /* it falls, but not at the chip's rate */
    CAPTURE_UNCONFIGURED, /* CONFIG3 does not read as it was written */
};

/* Both descriptors stay the caller's. */
struct capture_settings {
    int spi_fd;  /* an spidev in mode 1 */
    int drdy_fd; /* a non-blocking GPIO line that reports DRDY's falling edges */
    int rate_hz, ring_seconds;
    uint32_t frame_speed_hz;
    uint8_t config3; /* what that register was set to */
    bool sleeps;     /* see ticker.h */
};

/* NULL when memory is short. */
struct capture *capture_new(const struct capture_settings *settings);
void capture_free(struct capture *capture);

/* These four return 0 or an errno. Start the chip before the thread. */
int capture_lock_memory(struct capture *capture);
int capture_start(struct capture *capture);
int capture_make_real_time(struct capture *capture);
int capture_pin(struct capture *capture, int core);

/* Waits for the thread, after which the bus is free. */
void capture_stop(struct capture *capture);

enum capture_state capture_state(const struct capture *capture);

/* Sleeps until the thread next gives the chip up, or capture_end_wait is called. Neither is missed. */
void capture_wait_for_fault(struct capture *capture);
void capture_end_wait(struct capture *capture);

/* Hands back a chip that was given up, and has been set up and started again. */
void capture_resume(struct capture *capture);

/* The errno of the last system call that failed in the thread, or 0. */
int capture_error(const struct capture *capture);

/* 0 until the timer is first in phase with DRDY. */
double capture_rate_hz(const struct capture *capture);

/* Frames that were dropped for their status word while the chip had its settings. */
int64_t capture_bad_frames(const struct capture *capture);

/* Waits in the calling thread as capture does, for `ticks` periods, and notes how late each waking
 * is. Returns how many there were, or minus an errno. */
int capture_time_ticks(int rate_hz, bool sleeps, int64_t *late_ns, int ticks);

/* See ring_lost, ring_held, ring_ready and ring_take. */
int64_t capture_lost(const struct capture *capture, enum loss cause);
int64_t capture_held(const struct capture *capture);
int64_t capture_ready(const struct capture *capture);
int32_t capture_take(struct capture *capture, int16_t *counts, int64_t slots, int channels);

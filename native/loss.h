/* Why a slot has no sample. cffi reads this file, but for its preprocessor lines. */
#pragma once

enum loss {
    LOSS_LATE_WAKE_UP, /* the thread did not run in time to read it */
    LOSS_CHIP_FAULT,   /* the chip was reset, or was being set up again */
    /* The rest are Holter's own doing. */
    LOSS_STRADDLED,   /* the read began in time, but ended too near the next conversion */
    LOSS_UNCONFIRMED, /* no edge of DRDY bore the frame out */
    LOSS_BAD_STATUS,  /* its status word was not the chip's */
    LOSS_BUSY,        /* the thread was still checking a batch */
    LOSS_RING_FULL,
    LOSS_CAUSES,
};

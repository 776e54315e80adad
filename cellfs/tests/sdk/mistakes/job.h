/* The first argument picks the mistake. The tests find each line by the comment on it. */
enum {
    NONE, MISALIGNED, OVERSIZED, ODD_SIZE, BAD_TAG, WILD_ADDRESS, NO_WAIT, NO_FENCE, ONE_TAG, ROUNDED_DOWN, TINY,
    FULL_MAILBOX, SPIN_FOR_EVER, BIG_FRAME, ENDLESS_RECURSION, NO_JOIN, SHARED_JOB, FLAG_TOO_EARLY, OVERRUN,
    UNAWAITED_PUT, TWO_LAYOUTS, CRASH, PPE_CRASH, CLOCKS
};

enum { CHUNK = 256, COUNT = 8 * CHUNK + 100 };

typedef struct {
    unsigned int values, flag, mistake, other;
} __attribute__((aligned(16))) job_t;

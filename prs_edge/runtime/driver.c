/* What compiled.py calls: many steps of many streams, and timed steps.
 * The build defines MODEL_SOURCE, and MODEL(name) to put the model's prefix before a name.
 * HAS_SKIP is 0 for a folder from a release that knew nothing of lost estimates.
 * Of the source's own names, only PATH_NAME and EXTRA_OUTPUTS are used here. */
#define _POSIX_C_SOURCE 200809L

#include MODEL_SOURCE

#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

#define EXPORTED __attribute__((visibility("default")))

#ifndef EXTRA_OUTPUTS
#define EXTRA_OUTPUTS(EACH)
#endif
#define PLUS_SIZE(member, size) +size
#define APPEND(member, size) memcpy(end, state->member, size * sizeof *end), end += size;

static void append_extras(const MODEL(state) *state, MODEL(sample) *end)
{
    (void)state, (void)end;
    EXTRA_OUTPUTS(APPEND)
}

/* Neighbouring streams take turns. Their steps overlap in the core, and their states stay in L1. */
#define STREAMS_AT_ONCE 8

EXPORTED size_t state_bytes(void)
{
    return sizeof(MODEL(state));
}

EXPORTED const char *path_name(void)
{
    return PATH_NAME;
}

EXPORTED void reset_streams(MODEL(state) *states, size_t streams)
{
    for (size_t stream = 0; stream < streams; stream++)
        MODEL(reset)(&states[stream]);
}

/* `in` is (steps, streams, values), and `out` the same with any extra outputs after each forecast.
 * `lost` is (steps, streams, links), or NULL. */
EXPORTED void run_streams(MODEL(state) *states, const MODEL(sample) *in, MODEL(sample) *out,
                          const uint8_t *lost, size_t steps, size_t streams, size_t values,
                          size_t links)
{
    for (size_t first = 0; first < streams; first += STREAMS_AT_ONCE)
        for (size_t step = 0; step < steps; step++)
            for (size_t stream = first; stream < first + STREAMS_AT_ONCE && stream < streams;
                 stream++) {
                const size_t at = step * streams + stream;
                MODEL(sample) *const results = out + at * (values EXTRA_OUTPUTS(PLUS_SIZE));
#if HAS_SKIP
                if (lost)
                    MODEL(step_masked)(&states[stream], in + at * values, lost + at * links, results);
                else
#endif
                    MODEL(step)(&states[stream], in + at * values, results);
                append_extras(&states[stream], results + values);
            }
}

static int64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void sleep_until(int64_t due_ns)
{
    for (int64_t left; (left = due_ns - now_ns()) > 0;) {
        const struct timespec pause = {(time_t)(left / 1000000000), (long)(left % 1000000000)};
        nanosleep(&pause, NULL);
    }
}

/* One stream, with a step due every `period_ns`. Each time includes one reading of the clock. */
EXPORTED void time_steps(MODEL(state) *state, const MODEL(sample) *in, MODEL(sample) *out,
                         size_t steps, size_t values, int64_t period_ns, int64_t *taken_ns)
{
    const int64_t origin = now_ns();
    for (size_t step = 0; step < steps; step++) {
        if (period_ns)
            sleep_until(origin + (int64_t)(step + 1) * period_ns);
        const int64_t start = now_ns();
        MODEL(step)(state, in + step * values, out + step * values);
        taken_ns[step] = now_ns() - start;
    }
}

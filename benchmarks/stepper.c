/* Steps an FMU as a rig would: set the inputs, do the step, get the outputs. */
#define _POSIX_C_SOURCE 199309L
#include <time.h>

#include "fmi2Functions.h"

typedef struct {
    fmi2Component instance;
    fmi2SetRealTYPE *set_real;
    fmi2SetIntegerTYPE *set_integer;
    fmi2SetBooleanTYPE *set_boolean;
    fmi2DoStepTYPE *do_step;
    fmi2GetRealTYPE *get_real;
    const fmi2ValueReference *inputs; /* the reals, then the integers, then the Booleans */
    const fmi2ValueReference *outputs;
    size_t reals, integers, booleans, output_count;
} Rig;

static double seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Returns the CPU time of all steps, or -1 if one fails. With `durations`, it also notes how long
 * each step took by the wall clock. The tables have a row for each step. */
FMI2_Export double step_all(const Rig *rig, long steps, double h, const double *reals,
                            const int *wholes, double *results, double *durations)
{
    const double start = seconds(CLOCK_THREAD_CPUTIME_ID);
    const fmi2ValueReference *integers = rig->inputs + rig->reals, *booleans = integers + rig->integers;
    long k;
    for (k = 0; k < steps; k++) {
        const double before = durations ? seconds(CLOCK_MONOTONIC) : 0.0;
        int failed = 0;
        if (rig->reals) failed |= rig->set_real(rig->instance, rig->inputs, rig->reals, reals);
        if (rig->integers) failed |= rig->set_integer(rig->instance, integers, rig->integers, wholes);
        if (rig->booleans) {
            failed |= rig->set_boolean(rig->instance, booleans, rig->booleans, wholes + rig->integers);
        }
        failed |= rig->do_step(rig->instance, (double)k * h, h, fmi2True);
        failed |= rig->get_real(rig->instance, rig->outputs, rig->output_count, results);
        if (durations) durations[k] = seconds(CLOCK_MONOTONIC) - before;
        if (failed > fmi2Warning) return -1.0;
        reals += rig->reals;
        wholes += rig->integers + rig->booleans;
        results += rig->output_count;
    }
    return seconds(CLOCK_THREAD_CPUTIME_ID) - start;
}

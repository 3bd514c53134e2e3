/* Steps an FMU as a rig does: it sets the inputs, does the step, and gets the outputs. */
#define _POSIX_C_SOURCE 199309L
#include <stdlib.h>

#include "fmi2Functions.h"

#ifdef _WIN32
#include <windows.h>

static double seconds(void)
{
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}
#else
#include <time.h>

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

/* Some variables: the Reals, then the Integers, then the Booleans. */
typedef struct {
    const fmi2ValueReference *references;
    fmi2Integer *wholes; /* room for the last two kinds */
    size_t reals, integers, booleans;
} Signals;

typedef struct {
    fmi2Component instance;
    fmi2SetRealTYPE *set_real;
    fmi2SetIntegerTYPE *set_integer;
    fmi2SetBooleanTYPE *set_boolean;
    fmi2GetRealTYPE *get_real;
    fmi2GetIntegerTYPE *get_integer;
    fmi2GetBooleanTYPE *get_boolean;
    fmi2DoStepTYPE *do_step;
} Rig;

static size_t width(const Signals *signals)
{
    return signals->reals + signals->integers + signals->booleans;
}

static int succeeds(fmi2Status status)
{
    return status <= fmi2Warning;
}

FMI2_Export fmi2Component instantiate(fmi2InstantiateTYPE *function, fmi2String guid, fmi2CallbackLogger logger,
                                      fmi2ComponentEnvironment environment)
{
    const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, environment};
    return function("replay", fmi2CoSimulation, guid, "", &callbacks, fmi2False, fmi2False);
}

FMI2_Export int set_row(const Rig *rig, const Signals *s, const double *row)
{
    const fmi2ValueReference *integers = s->references + s->reals;
    size_t i;
    for (i = 0; i < s->integers + s->booleans; i++) s->wholes[i] = (fmi2Integer)row[s->reals + i];
    return (!s->reals || succeeds(rig->set_real(rig->instance, s->references, s->reals, row))) &&
           (!s->integers || succeeds(rig->set_integer(rig->instance, integers, s->integers, s->wholes))) &&
           (!s->booleans ||
            succeeds(rig->set_boolean(rig->instance, integers + s->integers, s->booleans, s->wholes + s->integers)));
}

FMI2_Export int get_row(const Rig *rig, const Signals *s, double *row)
{
    const fmi2ValueReference *integers = s->references + s->reals;
    size_t i;
    const int done =
        (!s->reals || succeeds(rig->get_real(rig->instance, s->references, s->reals, row))) &&
        (!s->integers || succeeds(rig->get_integer(rig->instance, integers, s->integers, s->wholes))) &&
        (!s->booleans ||
         succeeds(rig->get_boolean(rig->instance, integers + s->integers, s->booleans, s->wholes + s->integers)));
    for (i = 0; i < s->integers + s->booleans; i++) row[s->reals + i] = s->wholes[i];
    return done;
}

/* Takes the steps from number `first` up to `last`, each with a row of `given`, and returns the
 * number of the one that it has reached. Every `stride`-th step of the run adds a row to `results`.
 * `durations` gets each step's time by the wall clock, unless it is null. */
FMI2_Export long long play(const Rig *rig, const Signals *inputs, const Signals *outputs, double step, long long first,
                           long long last, long long stride, const double *given, double *results, double *durations)
{
    long long k;
    for (k = first; k < last; k++, given += width(inputs)) {
        const double before = durations ? seconds() : 0.0;
        if (!set_row(rig, inputs, given) || !succeeds(rig->do_step(rig->instance, (double)k * step, step, fmi2True))) break;
        if ((k + 1) % stride == 0) {
            if (!get_row(rig, outputs, results)) break;
            results += width(outputs);
        }
        if (durations) durations[k - first] = seconds() - before;
    }
    return k;
}

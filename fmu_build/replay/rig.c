/* What the loops that drive an FMU share: a clock, and access to its variables by rows. The other C
 * files of this folder follow it in one translation unit. rig.py mirrors its structs. */
#ifndef _WIN32 /* where this would ask for mingw's own printf, and so for all its runtime */
#define _POSIX_C_SOURCE 200809L
#endif
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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
    const size_t *places;  /* in a row */
    fmi2Real *real_values; /* room for the first kind */
    fmi2Integer *wholes;   /* and for the other two */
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

static int succeeds(int status)
{
    return status <= fmi2Warning;
}

static int worse(int a, int b)
{
    return a > b ? a : b;
}

/* This and `get_row` return the worst status. They make no call after one that has failed. */
FMI2_Export int set_row(const Rig *rig, const Signals *s, const double *row)
{
    const fmi2ValueReference *integers = s->references + s->reals, *booleans = integers + s->integers;
    int status = fmi2OK;
    size_t i;
    for (i = 0; i < s->reals; i++) s->real_values[i] = row[s->places[i]];
    for (i = 0; i < s->integers + s->booleans; i++) s->wholes[i] = (fmi2Integer)row[s->places[s->reals + i]];
    if (s->reals) status = rig->set_real(rig->instance, s->references, s->reals, s->real_values);
    if (s->integers && succeeds(status)) {
        status = worse(status, rig->set_integer(rig->instance, integers, s->integers, s->wholes));
    }
    if (s->booleans && succeeds(status)) {
        status = worse(status, rig->set_boolean(rig->instance, booleans, s->booleans, s->wholes + s->integers));
    }
    return status;
}

FMI2_Export int get_row(const Rig *rig, const Signals *s, double *row)
{
    const fmi2ValueReference *integers = s->references + s->reals, *booleans = integers + s->integers;
    int status = fmi2OK;
    size_t i;
    if (s->reals) status = rig->get_real(rig->instance, s->references, s->reals, s->real_values);
    if (s->integers && succeeds(status)) {
        status = worse(status, rig->get_integer(rig->instance, integers, s->integers, s->wholes));
    }
    if (s->booleans && succeeds(status)) {
        status = worse(status, rig->get_boolean(rig->instance, booleans, s->booleans, s->wholes + s->integers));
    }
    for (i = 0; i < s->reals; i++) row[s->places[i]] = s->real_values[i];
    for (i = 0; i < s->integers + s->booleans; i++) row[s->places[s->reals + i]] = s->wholes[i];
    return status;
}

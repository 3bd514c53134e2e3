/* An FMU as another tool might export it. foreign.xml describes it. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fmi2FunctionTypes.h"

#pragma GCC visibility push(default)

/* The value references of the Reals. Those from ECHO to CALLS are outputs. */
enum { U, LEVEL, TORQUE, MASS, RISE, END, WARN_FROM, HANG_FROM, ECHO, AT_ENTRY, AT_START, TOLERANCE, LENGTH, CLOCK,
       CALLS, INTERRUPT_AT, REALS };
enum { STRICT, SILENT, PENDING, BOOLEANS };

typedef struct {
    fmi2CallbackFunctions callbacks;
    double r[REALS];
    int b[BOOLEANS], mode, logs_warnings, is_entered;
} Instance;

static int has_interrupted;

/* CALLS is a hash of the calls after initialisation that set a Real or step, with their arguments. */
static void note(Instance *m, double argument)
{
    uint64_t bits;
    memcpy(&bits, &argument, sizeof bits);
    m->r[CALLS] = (double)(((uint64_t)m->r[CALLS] * 1000003u + bits % 2147483629u + 1) % 2147483647u);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging)
{
    Instance *m = calloc(1, sizeof *m);
    memcpy(&m->callbacks, callbacks, sizeof *callbacks);
    m->r[END] = m->r[WARN_FROM] = m->r[HANG_FROM] = m->r[INTERRUPT_AT] = 1e9;
    m->mode = 1;
    m->logs_warnings = logging;
    return m;
}

void fmi2FreeInstance(fmi2Component c)
{
    free(c);
}

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[])
{
    while (count--) {
        if (!strcmp(categories[count], "logStatusWarning")) ((Instance *)c)->logs_warnings = on;
    }
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop)
{
    ((Instance *)c)->r[TOLERANCE] = has_tolerance ? tolerance : -1.0;
    return fmi2OK;
}

/* It loads its inputs' start values here. */
fmi2Status fmi2EnterInitializationMode(fmi2Component c)
{
    Instance *m = c;
    m->r[AT_ENTRY] = m->r[U];
    m->r[U] = m->r[LEVEL] = 0.0;
    m->is_entered = 1;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
    Instance *m = c;
    m->r[AT_START] = m->r[U];
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    Instance *m = c;
    while (count--) {
        if (references[count] <= LEVEL && m->b[STRICT] && !m->is_entered) return fmi2Error;
        m->r[references[count]] = values[count];
        if (m->is_entered) note(m, references[count]), note(m, values[count]);
    }
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    while (count--) values[count] = ((Instance *)c)->r[references[count]];
    return fmi2OK;
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Integer values[])
{
    ((Instance *)c)->mode = values[0];
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[])
{
    while (count--) values[count] = ((Instance *)c)->mode;
    return fmi2OK;
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Boolean values[])
{
    while (count--) ((Instance *)c)->b[references[count]] = values[count];
    return fmi2OK;
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2String values[])
{
    ((Instance *)c)->r[LENGTH] = (double)strlen(values[0]);
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback)
{
    Instance *m = c;
    note(m, time), note(m, step);
    if (time >= m->r[INTERRUPT_AT] && !has_interrupted++) kill(getpid(), SIGINT);
    m->r[ECHO] = m->r[LEVEL];
    m->r[CLOCK] = time + step < m->r[END] ? time + step : m->r[END];
    if (time >= m->r[HANG_FROM]) {
        kill(getpid(), SIGINT); /* as its user would */
        for (;;) sleep(1);
    }
    if (time + step >= m->r[END]) return fmi2Discard;
    if (time < m->r[WARN_FROM]) return m->b[PENDING] ? fmi2Pending : fmi2OK;
    if (m->logs_warnings && !m->b[SILENT]) {
        m->callbacks.logger(m->callbacks.componentEnvironment, "foreign", fmi2Warning, "logStatusWarning",
                            "#r1# of channel ##4 is odd at t = %g", time);
    }
    return fmi2Warning;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value)
{
    *value = fmi2OK;
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    *value = ((Instance *)c)->r[CLOCK];
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value)
{
    *value = !((Instance *)c)->b[SILENT];
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c)
{
    return fmi2OK;
}

/* The standard asks for every function, even those that no test calls. */
#define UNUSED(name) fmi2Status fmi2##name(void) { return fmi2Error; }
UNUSED(GetTypesPlatform) UNUSED(GetVersion) UNUSED(Reset) UNUSED(GetBoolean) UNUSED(GetString) UNUSED(CancelStep)
UNUSED(GetFMUstate) UNUSED(SetFMUstate) UNUSED(FreeFMUstate) UNUSED(SerializedFMUstateSize)
UNUSED(SerializeFMUstate) UNUSED(DeSerializeFMUstate) UNUSED(GetDirectionalDerivative)
UNUSED(SetRealInputDerivatives) UNUSED(GetRealOutputDerivatives) UNUSED(GetIntegerStatus) UNUSED(GetStringStatus)

/* The FMI 2.0 functions of a wrapped controller. */
#include <string.h>

#include "fmi2Functions.h"

enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, TERMINATED = 8, FAILED = 16 };
enum { ALIGNMENT = 64 };

/* All that a saved state holds. The values that were set, then the controller's data, follow it. */
typedef struct {
    int mode, is_started;
    double start, time, calls;
} State;

typedef struct {
    fmi2CallbackFunctions callbacks;
    char *name, *was_clamped;
    State *state;
    double *given;
    void *data;
    size_t size; /* from `state` to the end of `data` */
} Instance;

/* These count only for a controller with globals, which all its instances would share. */
static int is_in_use, has_run;

#define LOG(m, status, category, ...) \
    ((m)->callbacks.logger((m)->callbacks.componentEnvironment, (m)->name, status, category, __VA_ARGS__), status)
#define WARN(m, ...) LOG(m, fmi2Warning, "logStatusWarning", __VA_ARGS__)
#define FAIL(m, ...) ((m)->state->mode = FAILED, LOG(m, fmi2Error, "logStatusError", __VA_ARGS__))
#define NEED(m, modes)          \
    if (!(m)) return fmi2Error; \
    if (!((m)->state->mode & (modes))) return FAIL(m, "%s is not allowed now.", __func__)

static size_t aligned(size_t size)
{
    return (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

static void preset(Instance *m)
{
    int i;
    memset(m->state, 0, m->size);
    memset(m->was_clamped, 0, (size_t)CONTROLLER.count);
    m->state->mode = INSTANTIATED;
    for (i = 0; i < CONTROLLER.count; i++) m->given[i] = CONTROLLER.variables[i].start;
}

/* The variables are in the order of their roles. */
static void put_given(Instance *m, int last_role)
{
    int i;
    for (i = 0; i < CONTROLLER.count && CONTROLLER.variables[i].role <= last_role; i++) ramair_put(m->data, i, m->given[i]);
}

static void start(Instance *m)
{
    if (m->state->is_started) return;
    memset(m->data, 0, ramair_size);
    ramair_defaults(m->data);
    put_given(m, FIXED);
    ramair_init(m->data, m->state->start, CONTROLLER.period);
    put_given(m, FIXED); /* init may have written its own defaults over them */
    m->state->is_started = 1;
}

const char *fmi2GetTypesPlatform(void)
{
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void)
{
    return fmi2Version;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging)
{
    const size_t count = (size_t)CONTROLLER.count, before_data = aligned(sizeof(State) + count * sizeof(double));
    const size_t size = before_data + ramair_size;
    const char *why = "it needs a name, its GUID, the callbacks for memory, and the type fmi2CoSimulation";
    Instance *m = NULL;
    (void)resources, (void)visible, (void)logging;
    if (!callbacks || !callbacks->logger) return NULL;
    if (CONTROLLER.globals && is_in_use) {
        why = "its C keeps globals, which another instance is using";
    } else if (name && guid && !strcmp(guid, CONTROLLER.guid) && type == fmi2CoSimulation && callbacks->allocateMemory &&
               callbacks->freeMemory) {
        m = callbacks->allocateMemory(1, sizeof *m + ALIGNMENT + size + count + strlen(name) + 1);
        why = "out of memory";
    }
    if (!m) {
        callbacks->logger(callbacks->componentEnvironment, name ? name : "?", fmi2Error, "logStatusError",
                          "The controller cannot be instantiated: %s.", why);
        return NULL;
    }
    memcpy(&m->callbacks, callbacks, sizeof *callbacks);
    m->state = (State *)aligned((size_t)(m + 1));
    m->given = (double *)(m->state + 1);
    m->data = (char *)m->state + before_data;
    m->size = size;
    m->was_clamped = (char *)m->state + size;
    m->name = strcpy(m->was_clamped + count, name);
    preset(m);
    if (CONTROLLER.globals) is_in_use = 1;
    return m;
}

void fmi2FreeInstance(fmi2Component c)
{
    Instance *m = c;
    if (m && CONTROLLER.globals) is_in_use = 0;
    if (m) m->callbacks.freeMemory(m);
}

fmi2Status fmi2Reset(fmi2Component c)
{
    if (c) preset(c);
    return c ? fmi2OK : fmi2Error;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start_time,
                               fmi2Boolean has_stop, fmi2Real stop_time)
{
    Instance *m = c;
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop_time;
    NEED(m, INSTANTIATED);
    m->state->start = m->state->time = start_time;
    m->state->is_started = 0;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c)
{
    Instance *m = c;
    NEED(m, INSTANTIATED);
    m->state->mode = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
    Instance *m = c;
    NEED(m, INITIALISING);
    start(m);
    m->state->mode = STEPPING;
    if (!CONTROLLER.globals || !has_run++) return fmi2OK;
    return WARN(m, "The controller's globals (%s) are as its last run left them, unless its init function sets them. "
                   "Load the FMU again to start afresh.", CONTROLLER.globals);
}

fmi2Status fmi2Terminate(fmi2Component c)
{
    Instance *m = c;
    NEED(m, STEPPING | TERMINATED);
    m->state->mode = TERMINATED;
    return fmi2OK;
}

static fmi2Status call(Instance *m, double time, double period)
{
    int i;
    put_given(m, INPUT);
    ramair_step(m->data, time, period);
    m->state->calls += 1.0;
    for (i = 0; i < CONTROLLER.count && CONTROLLER.variables[i].role <= OUTPUT; i++) {
        if (CONTROLLER.variables[i].role == OUTPUT && !isfinite(ramair_get(m->data, i))) {
            return FAIL(m, "The output %s is not finite at t = %.9g s.", CONTROLLER.variables[i].name, time);
        }
    }
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback)
{
    Instance *m = c;
    const double period = CONTROLLER.period, slack = 1e-3 * (step < period ? step : period);
    double due;
    (void)no_rollback;
    NEED(m, STEPPING);
    if (!(step >= 0.0) || !isfinite(time + step)) return FAIL(m, "fmi2DoStep needs a positive step, not %g.", step);
    if (step == 0.0) return fmi2OK;
    if (period == 0.0 && call(m, time, step) != fmi2OK) return fmi2Error;
    while (period > 0.0 && (due = m->state->start + m->state->calls * period) < time + step - slack) {
        if (call(m, due, period) != fmi2OK) return fmi2Error;
    }
    m->state->time = time + step;
    return fmi2OK;
}

static int is_variable(fmi2ValueReference reference, int type)
{
    return reference < (unsigned)CONTROLLER.count && CONTROLLER.variables[reference].type == type;
}

/* `values` are doubles for Real variables, and else ints. */
static fmi2Status get(Instance *m, int type, const fmi2ValueReference references[], size_t count, void *values)
{
    size_t i;
    if (!m) return fmi2Error;
    for (i = 0; i < count; i++) {
        const Variable *variable;
        double value;
        if (!references || !values || !is_variable(references[i], type)) return FAIL(m, "There is no such variable to get.");
        variable = CONTROLLER.variables + references[i];
        if (variable->role > FIXED) start(m);
        value = variable->role > FIXED ? ramair_get(m->data, (int)references[i]) : m->given[references[i]];
        if (type == REAL) {
            ((fmi2Real *)values)[i] = value;
        } else if (value >= -2147483648.0 && value <= 2147483647.0) {
            ((int *)values)[i] = (int)value;
        } else {
            return FAIL(m, "%s is %.0f, beyond the range of FMI's Integer.", variable->name, value);
        }
    }
    return fmi2OK;
}

static fmi2Status set_one(Instance *m, int number, double value)
{
    const Variable *v = CONTROLLER.variables + number;
    const double within = value < v->min ? v->min : value > v->max ? v->max : value;
    const int is_stepping = m->state->mode == STEPPING;
    if (v->role > FIXED) return FAIL(m, "%s cannot be set: the controller computes it.", v->name);
    if (!isfinite(value) || (within != value && v->role != INPUT)) return FAIL(m, "%s cannot hold %.9g.", v->name, value);
    if (within != m->given[number]) {
        if (v->role == FIXED && is_stepping) return FAIL(m, "%s can be set only until initialisation ends.", v->name);
        if (!is_stepping && (v->role != INPUT || CONTROLLER.init_has_inputs)) m->state->is_started = 0;
        ramair_put(m->data, number, m->given[number] = within);
    }
    if (within == value) return fmi2OK;
    if (m->was_clamped[number]) return fmi2Warning;
    m->was_clamped[number] = 1;
    return WARN(m, "%s was set to %.9g, but its type holds %.9g to %.9g. It is clamped.", v->name, value, v->min, v->max);
}

static fmi2Status set(Instance *m, int type, const fmi2ValueReference references[], size_t count, const void *values)
{
    fmi2Status worst = fmi2OK;
    size_t i;
    NEED(m, INSTANTIATED | INITIALISING | STEPPING);
    for (i = 0; i < count && worst != fmi2Error; i++) {
        fmi2Status status;
        if (!references || !values || !is_variable(references[i], type)) return FAIL(m, "There is no such variable to set.");
        status = set_one(m, (int)references[i],
                         type == REAL ? ((const double *)values)[i]
                                      : type == INTEGER ? ((const int *)values)[i] : ((const int *)values)[i] != 0);
        if (status > worst) worst = status;
    }
    return worst;
}

#define ACCESS(Type, type)                                                                                            \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference references[], size_t n, fmi2##Type values[])   \
    {                                                                                                                 \
        return get(c, type, references, n, values);                                                                   \
    }                                                                                                                 \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference references[], size_t n, const fmi2##Type values[]) \
    {                                                                                                                 \
        return set(c, type, references, n, values);                                                                   \
    }

ACCESS(Real, REAL)
ACCESS(Integer, INTEGER)
ACCESS(Boolean, BOOLEAN)
ACCESS(String, -1)

static fmi2Status unsupported(Instance *m, const char *call_name)
{
    return m ? FAIL(m, "%s is not supported by this FMU.", call_name) : fmi2Error;
}

/* A state returns to the instance that it came from, so pointers within the data stay right. */
fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    Instance *m = c;
    if (!m || !saved || CONTROLLER.globals) return unsupported(m, __func__);
    if (!*saved && !(*saved = m->callbacks.allocateMemory(1, sizeof m + m->size))) return FAIL(m, "%s ran out of memory.", __func__);
    memcpy(*saved, &m, sizeof m);
    memcpy((char *)*saved + sizeof m, m->state, m->size);
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved)
{
    Instance *m = c;
    if (!m) return fmi2Error;
    if (!saved || memcmp(saved, &m, sizeof m)) return FAIL(m, "%s needs a state of this instance.", __func__);
    memcpy(m->state, (char *)saved + sizeof m, m->size);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    if (!c) return fmi2Error;
    if (saved && *saved) ((Instance *)c)->callbacks.freeMemory(*saved);
    if (saved) *saved = NULL;
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    if (!c || !value || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((Instance *)c)->state->time;
    return fmi2OK;
}

/* Only errors and warnings are logged, and those always. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String categories[])
{
    return (void)on, (void)n, (void)categories, c ? fmi2OK : fmi2Error;
}

#define NO_STATUS(name, Type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, Type *value) { return fmi2Discard; }
#define UNSUPPORTED(name, ...) \
    fmi2Status name(__VA_ARGS__) { return unsupported(c, #name); }

NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
UNSUPPORTED(fmi2CancelStep, fmi2Component c)
UNSUPPORTED(fmi2SerializedFMUstateSize, fmi2Component c, fmi2FMUstate s, size_t *size)
UNSUPPORTED(fmi2SerializeFMUstate, fmi2Component c, fmi2FMUstate s, fmi2Byte bytes[], size_t size)
UNSUPPORTED(fmi2DeSerializeFMUstate, fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *s)
UNSUPPORTED(fmi2SetRealInputDerivatives, fmi2Component c, const fmi2ValueReference r[], size_t n, const fmi2Integer orders[],
            const fmi2Real values[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, fmi2Component c, const fmi2ValueReference r[], size_t n, const fmi2Integer orders[],
            fmi2Real values[])
UNSUPPORTED(fmi2GetDirectionalDerivative, fmi2Component c, const fmi2ValueReference unknowns[], size_t n,
            const fmi2ValueReference knowns[], size_t k, const fmi2Real seeds[], fmi2Real results[])

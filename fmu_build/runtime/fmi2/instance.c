/* An FMI instance, and what every call on it shares: the check of its order, and the log. */
#include "fmi2Functions.h"

typedef struct {
    Solver solver;
    char *name;
    char *is_reported; /* for each variable: that it was given a value out of its range */
    fmi2CallbackFunctions callbacks;
    int mode;
    double stop_time;
} Instance;

enum {
    INSTANTIATED = 1,
    INITIALISING = 2,
    STEPPING = 4,
    TERMINATED = 8,
    FAILED = 16,
    ANY_MODE = 31
};

/* Logs an error, which ends the run, and has the value fmi2Error. Text from the model or the
 * importer must go in through %s. */
#define REFUSE(m, ...)                                                                          \
    ((m)->callbacks.logger((m)->callbacks.componentEnvironment, (m)->name, fmi2Error,           \
                           "logStatusError", __VA_ARGS__),                                      \
     (m)->mode = FAILED, fmi2Error)

/* Logs a warning. The run goes on. */
#define LOG_WARNING(m, ...) \
    (m)->callbacks.logger((m)->callbacks.componentEnvironment, (m)->name, fmi2Warning, "logStatusWarning", __VA_ARGS__)

/* Logs why a value was not taken. The run goes on. */
#define LOG_DISCARD(m, ...) \
    (m)->callbacks.logger((m)->callbacks.componentEnvironment, (m)->name, fmi2Discard, "logStatusDiscard", __VA_ARGS__)

static fmi2Status worse(fmi2Status a, fmi2Status b)
{
    return a > b ? a : b;
}

static const char *mode_text(int mode)
{
    switch (mode) {
    case INSTANTIATED: return "before fmi2EnterInitializationMode";
    case INITIALISING: return "in initialisation mode";
    case STEPPING: return "after fmi2ExitInitializationMode";
    case TERMINATED: return "after fmi2Terminate";
    default: return "after an error; call fmi2Reset or fmi2SetFMUstate first";
    }
}

static int is_allowed(Instance *m, const char *call, int modes)
{
    if (m && !(m->mode & modes)) {
        (void)REFUSE(m, "%s is not allowed %s.", call, mode_text(m->mode));
        return 0;
    }
    return m != NULL;
}

static int is_given(Instance *m, const char *call, const void *pointer)
{
    if (m && !pointer) (void)REFUSE(m, "%s was given a null pointer.", call);
    return m && pointer;
}

static fmi2Status report_failure(Instance *m)
{
    return REFUSE(m, "%s at t = %.9g s: %s%s%s.",
                  m->mode <= INITIALISING ? "Initialisation failed" : "The step failed",
                  m->solver.failure.time, m->solver.failure.before, m->solver.failure.subject, m->solver.failure.after);
}

/* The status of a call that has succeeded. Logs what the solver has newly warned of. */
static fmi2Status report_warnings(Instance *m)
{
    int cause;
    if (!m->solver.has_warned) return fmi2OK;
    m->solver.has_warned = 0;
    for (cause = 0; cause < WARNING_CAUSES; cause++) {
        Message *message = m->solver.warnings + cause;
        if (!message->subject) continue;
        LOG_WARNING(m, "The result may be wrong from t = %.9g s: %s%s%s.", message->time, message->before,
                    message->subject, message->after);
        message->subject = NULL;
    }
    return fmi2Warning;
}

static fmi2Status unsupported(fmi2Component c, const char *call)
{
    Instance *m = c;
    return m ? REFUSE(m, "%s is not supported by this FMU.", call) : fmi2Error;
}

/* The solver's state, and how a failure is noted. */
#include <string.h>

#define MODEL ramair_model
#define INTEGERS(index) (MODEL.integers + (index))
#define REALS(index) (MODEL.reals + (index))
#define TEXT(list, i) (MODEL.texts[MODEL.integers[(list) + (i)]])

/* The runtime's own slots. Keeping them in `w` makes that array the whole state of a run. */
enum {
    SLOT_TIME,
    SLOT_START_TIME,
    SLOT_NEXT_TICK, /* the next instant at which a step must end */
    SLOT_SLACK,     /* instants closer than this are the same */
    SLOT_RESET,     /* an event has just assigned a state */
    SLOT_NEXT_STEP, /* the adaptive solver's proposal */
    SLOT_LAST_STEP, /* its length, unless an event has followed it */
    SLOT_WARNED,    /* the causes of which there has been a warning, as bits */
    SLOT_IMPORTER_TIME, /* where the last step ended by the importer's clock */
    SLOT_IMPORTER_OFFSET,
    SLOT_IMPORTER_IS_DOUBLE,
    RESERVED_SLOTS
};

/* What is out of date. */
enum {
    STALE_START = 1,
    STALE_PARAMETERS = 2,
    STALE_EVENTS = 4,
    STALE_OUTPUTS = 8,
    STALE_OBSERVED = 16,
    STALE_ALL = 31
};

/* Why a result may be wrong. */
enum { WARNING_ERROR, WARNING_CONVERGENCE, WARNING_EVENTS, WARNING_DELAY, WARNING_MODEL, WARNING_COUPLING, WARNING_CAUSES };

#define WARNING_SHARE 0.012 /* the error, relative to its scale, of which there is a warning */
/* What a step keeps of the errors. A controller outside the model may correct what an integrator or an
 * unstable mode would keep. */
#define MEMORY (1.0 - 1.0 / 4096.0)

typedef struct {
    const char *before, *subject, *after;
    double time;
} Message;

typedef struct {
    double *w;
    int stale;
    int is_starting; /* there is no deadline yet, so iterations may take longer */
    Message failure;
    int has_warned;                   /* since the caller last cleared it */
    Message warnings[WARNING_CAUSES]; /* the first of each cause, until the caller clears its subject */
} Solver;

/* Notes why a computation failed, and returns 0. The caller may yet recover from it. */
static int fail(Solver *m, const char *before, const char *subject, const char *after)
{
    m->failure.before = before;
    m->failure.subject = subject;
    m->failure.after = after;
    m->failure.time = m->w[SLOT_TIME];
    return 0;
}

static void count_warning(Solver *m)
{
    if (m->w[MODEL.warnings] < 2147483647.0) m->w[MODEL.warnings] += 1.0;
    m->has_warned = 1;
}

/* Notes that the solver goes on with a result that it cannot vouch for. */
static void warn(Solver *m, int cause, const char *before, const char *subject, const char *after)
{
    const double bit = 1 << cause;
    Message *message = m->warnings + cause;
    count_warning(m);
    if (fmod(m->w[SLOT_WARNED], 2.0 * bit) >= bit) return;
    m->w[SLOT_WARNED] += bit;
    message->before = before;
    message->subject = subject;
    message->after = after;
    message->time = m->w[SLOT_TIME];
}

/* The step that a partition declares, or 0. */
static double own_step(const double *w, const Partition *part)
{
    return part->step / w[MODEL.refinement];
}

static int is_finite(double value)
{
    return fabs(value) < HUGE_VAL;
}

/* The index of the first value that is not finite, or -1. */
static int first_not_finite(const double *values, int count)
{
    int i;
    for (i = 0; i < count; i++) {
        if (!is_finite(values[i])) return i;
    }
    return -1;
}

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double smaller(double a, double b)
{
    return a < b ? a : b;
}

static void copy(double *target, const double *source, int count)
{
    memcpy(target, source, (size_t)count * sizeof(double));
}

static void clear(double *values, int count)
{
    memset(values, 0, (size_t)count * sizeof(double));
}

/* The first of the fewest equal steps, none longer than `longest`, that fill `span`. */
static double even_step(double span, double longest)
{
    return span <= 1.000001 * longest ? span : span / ceil(span / longest - 1e-6);
}

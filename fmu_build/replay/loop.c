/* Steps any FMU through given instants, lets its inputs follow a table, and samples it.
 *
 * It does what `PythonLoop` of workbench/simulators/loop.py does, call for call. Whatever is not
 * plain it leaves to its caller, which then calls again. compiled_loop.py mirrors the struct. */

typedef struct {
    const Rig *rig;
    const Signals *inputs, *outputs;
    const double *instants, *change_times;
    const double *table; /* the present inputs, and then a row for each of the change times */
    double *samples;     /* rows that start with the time */
    size_t instant_count, change_count, table_width, room, width;
    size_t reached, written, sampled; /* of the instants, the changes and the samples */
    double time;
    double due, slack;  /* of the caller's next action */
    double patience;    /* the seconds after which to pause */
    double quick_step;  /* a longer one is the caller's to take */
    double fixed_step;  /* negative if the FMU takes any */
    double goal, step;  /* of the step at which it has stopped */
    int status, tolerated, no_rollback;
    int owes_sample;
    int defers;    /* whether the FMU takes inputs only just before a step */
    int row_waits; /* for that */
} Loop;

enum Stop {
    STOP_DONE,
    STOP_DUE,
    STOP_PAUSED,
    STOP_FULL,
    STOP_BEFORE_STEP,
    STOP_AFTER_STEP, /* these three have a status that is not tolerated */
    STOP_AFTER_SET,
    STOP_AFTER_GET
};

static int is_tolerated(Loop *l, int status)
{
    l->status = status;
    return status <= l->tolerated;
}

static int write_inputs(Loop *l)
{
    l->row_waits = 0;
    return is_tolerated(l, set_row(l->rig, l->inputs, l->table + l->written * l->table_width));
}

static int take_sample(Loop *l)
{
    double *row = l->samples + l->sampled * l->width;
    const int status = get_row(l->rig, l->outputs, row);
    row[0] = l->time;
    if (succeeds(status)) l->sampled++, l->owes_sample = 0;
    return is_tolerated(l, status);
}

/* Differences of times are not equal to the last bit, so an FMU with a fixed step is given that. */
static int is_plain_step(Loop *l)
{
    l->step = l->goal - l->time;
    if (l->fixed_step >= 0.0) {
        if (!(fabs(l->step - l->fixed_step) < 1e-6 * l->step)) return 0;
        l->step = l->fixed_step;
    }
    return l->step <= l->quick_step;
}

FMI2_Export int run_loop(Loop *l)
{
    const double deadline = seconds() + l->patience;
    for (;;) {
        double instant;
        int is_early;
        if (l->owes_sample) {
            if (l->sampled == l->room) return STOP_FULL;
            if (!take_sample(l)) return STOP_AFTER_GET;
            if (seconds() >= deadline) return STOP_PAUSED;
        }
        if (l->reached == l->instant_count) return STOP_DONE;
        instant = l->instants[l->reached];
        is_early = l->due < instant - l->slack;
        l->goal = is_early ? l->due : instant;
        if (l->goal > l->time) {
            if (!is_plain_step(l)) return STOP_BEFORE_STEP;
            if (l->row_waits && !write_inputs(l)) return STOP_AFTER_SET;
            if (!is_tolerated(l, l->rig->do_step(l->rig->instance, l->time, l->step, l->no_rollback))) {
                return STOP_AFTER_STEP;
            }
            l->time = l->goal;
        }
        if (l->written < l->change_count && l->change_times[l->written] <= l->time) {
            l->written++;
            l->row_waits = 1;
            if (!l->defers && !write_inputs(l)) return STOP_AFTER_SET;
        }
        l->reached += !is_early;
        l->owes_sample = 1;
        if (instant >= l->due - l->slack) return STOP_DUE;
    }
}

/* Delays: a ring of (time, value) entries for each. A smooth signal is interpolated linearly, and
 * thinned if the ring would overflow. A stepwise one is kept exactly. */

enum { HISTORY_OLDEST, HISTORY_COUNT, HISTORY_RING };

static int history_count(const double *w, const Delay *delay)
{
    return (int)w[delay->history + HISTORY_COUNT];
}

/* The i-th oldest entry. */
static double *history_entry(double *w, const Delay *delay, int i)
{
    const int place = ((int)w[delay->history + HISTORY_OLDEST] + i) % delay->capacity;
    return w + delay->history + HISTORY_RING + 2 * place;
}

static void history_append(double *w, const Delay *delay, double time, double value)
{
    double *entry = history_entry(w, delay, history_count(w, delay));
    entry[0] = time;
    entry[1] = value;
    w[delay->history + HISTORY_COUNT] += 1.0;
}

/* The value at `time`; where it jumps, the one before the jump. */
static double history_value(double *w, const Delay *delay, double time)
{
    const int last = history_count(w, delay) - 1;
    const double *a, *b;
    int i = 0;
    while (i < last && history_entry(w, delay, i + 1)[0] < time - w[SLOT_SLACK]) i++;
    a = history_entry(w, delay, i);
    b = history_entry(w, delay, i < last ? i + 1 : i);
    if (!(b[0] > a[0]) || time <= a[0]) return a[1];
    return a[1] + (b[1] - a[1]) * smaller((time - a[0]) / (b[0] - a[0]), 1.0);
}

/* Gives the smooth delays their values at an instant within the step. */
static void set_delays(Solver *m, double time)
{
    int i;
    for (i = 0; i < MODEL.delays_count; i++) {
        const Delay *delay = MODEL.delays + i;
        if (delay->is_stepwise) continue;
        m->w[delay->output] = history_value(m->w, delay, time - m->w[delay->duration]);
    }
}

static int start_delays(Solver *m)
{
    double *w = m->w;
    int i;
    for (i = 0; i < MODEL.delays_count; i++) {
        const Delay *delay = MODEL.delays + i;
        if (!delay->is_stepwise && w[delay->duration] < 0.999999 * w[MODEL.step]) {
            return fail(m, "", delay->name, " is shorter than the solver's step, which a smooth signal's delay cannot be");
        }
        w[delay->history + HISTORY_OLDEST] = w[delay->history + HISTORY_COUNT] = 0.0;
        history_append(w, delay, w[SLOT_TIME], w[delay->output]);
    }
    return 1;
}

/* Notes the inputs, which `monitor` has just computed. */
static int record_delays(Solver *m)
{
    double *w = m->w;
    const double time = w[SLOT_TIME];
    int i;
    for (i = 0; i < MODEL.delays_count; i++) {
        const Delay *delay = MODEL.delays + i;
        const int count = history_count(w, delay);
        const double *last = history_entry(w, delay, count - 1), value = w[delay->input];
        const double spacing = 2.0 * w[delay->duration] / (delay->capacity - 8);
        if (value == last[1] && (delay->is_stepwise || time == last[0])) continue;
        if (!delay->is_stepwise && count > 2 && time - history_entry(w, delay, count - 2)[0] < spacing) {
            const double *kept = history_entry(w, delay, count - 2);
            const double line = kept[1] + (value - kept[1]) * (last[0] - kept[0]) / (time - kept[0]);
            if (fabs(line - last[1]) > 1e-3 * (fabs(value) + fabs(kept[1]))) {
                warn(m, WARNING_DELAY, "the buffer of ", delay->name,
                     " is too short to hold its signal. Build the FMU with this duration and step");
            }
            w[delay->history + HISTORY_COUNT] -= 1.0;
        } else if (count == delay->capacity) {
            return fail(m, "more changes are under way in ", delay->name,
                        " than its buffer holds. Build the FMU with this duration and step");
        }
        history_append(w, delay, time, value);
    }
    return 1;
}

/* Drops the entries that have come out, and sets the outputs. Returns whether one has jumped. */
static int release_delays(Solver *m)
{
    double *w = m->w;
    int i, jumped = 0;
    for (i = 0; i < MODEL.delays_count; i++) {
        const Delay *delay = MODEL.delays + i;
        const double then = w[SLOT_TIME] - w[delay->duration], before = w[delay->output];
        double *history = w + delay->history;
        while (history[HISTORY_COUNT] > 1.0 && history_entry(w, delay, 1)[0] <= then + w[SLOT_SLACK]) {
            history[HISTORY_OLDEST] = ((int)history[HISTORY_OLDEST] + 1) % delay->capacity;
            history[HISTORY_COUNT] -= 1.0;
        }
        w[delay->output] = delay->is_stepwise ? history_entry(w, delay, 0)[1] : history_value(w, delay, then);
        jumped |= delay->is_stepwise && w[delay->output] != before;
    }
    return jumped;
}

/* When the next change comes out of a stepwise delay. */
static double next_release(double *w, const Delay *delay)
{
    if (!delay->is_stepwise || history_count(w, delay) < 2) return HUGE_VAL;
    return history_entry(w, delay, 1)[0] + w[delay->duration];
}

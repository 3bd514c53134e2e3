/* The real-time solver's step. One that fails, or is far from linear and has a large error, is taken
 * again in quarters, a bounded number of times. So is one that leaves a state's range. */

static void set_time(Solver *m, const Partition *part, double t)
{
    m->w[part->time] = t;
    if (MODEL.delays_count && part == MODEL.partitions) set_delays(m, t);
}

static int first_stage(Solver *m, const Partition *part, double t, double h, double gamma)
{
    double *w = m->w;
    if (!part->is_explicit) {
        const double shift = 1.0 / (gamma * h), old = w[part->status + STATUS_SHIFT];
        if (fabs(shift - old) > 1e-5 * shift && !factor(m, part, shift)) return 0;
    }
    open_first_stage(w, part);
    run(m, part->solve);
    close_first_stage(w, part, h);
    set_time(m, part, t + h);
    return run(m, part->rates);
}

static int implicit_first_stage(Solver *m, const Partition *part, double t, double h)
{
    double *w = m->w, *status = w + part->status;
    const int cautious = status[STATUS_CAUTIOUS] != 0.0;
    int fresh = !(status[STATUS_REUSES] > 0.0), done, fit;
    for (;;) {
        if (fresh) {
            run(m, part->jacobian);
            status[STATUS_REUSES] = part->reuses;
            status[STATUS_SHIFT] = 0.0;
        }
        done = first_stage(m, part, t, h, cautious ? GAMMA_CAUTIOUS : GAMMA_ACCURATE);
        fit = !done ? FIT_FAR : part->is_linear ? FIT_GOOD : jacobian_fit(w, part, h);
        if (fit != FIT_FAR || fresh) break;
        /* The old Jacobian may be to blame. A new one needs the values at the start again. */
        copy(w + part->states, X0(part), part->size);
        set_time(m, part, t);
        if (!run(m, part->rates)) return 0;
        fresh = 1;
    }
    age_jacobian(w, part, fit);
    status[STATUS_CAUTIOUS] = fit == FIT_FAR;
    return fit == FIT_FAR && !cautious ? first_stage(m, part, t, h, GAMMA_CAUTIOUS) : done;
}

/* Shortens `*h`, of which `whole` is the most, to the partition's stability limit. */
static int apply_limit(Solver *m, const Partition *part, double whole, double *h)
{
    double limit;
    if (part->limit.first == part->limit.end) return 1;
    if (!run(m, part->limit)) return 0;
    limit = m->w[part->longest_step] / m->w[MODEL.refinement];
    if (!(limit * m->w[MODEL.refinement] * part->max_substeps >= whole)) {
        if (limit != limit) return fail_not_finite(m, "the step limit");
        return fail(m, "the step is too long for the stability (CFL) limit of ", part->name,
                    ": it would take more than max_substeps. Shorten the solver's step");
    }
    *h = smaller(*h, limit);
    return 1;
}

/* The state whose pivot shows a mode that grows faster than the step can follow, or -1. The method
 * would damp that mode, or turn it round. An even number of negative pivots proves nothing. */
static int unstable_state(const double *w, const Partition *part)
{
    int i, found = -1, count = 0;
    for (i = 0; i < part->size; i++) {
        if (w[part->matrix + i] < 0.0) {
            found = i;
            count++;
        }
    }
    return count % 2 ? found : -1;
}

static int has_left_its_range(const double *w, const Partition *part)
{
    int i;
    for (i = 0; i < part->bounded_count; i++) {
        const double x = w[part->states + INTEGERS(part->bounded)[i]], *range = REALS(part->bounds) + 2 * i;
        if (x < range[0] || x > range[1]) return 1;
    }
    return 0;
}

/* Whether an implicit step that was completed is too inaccurate to keep, while a shorter one is to be had.
 * A large estimate alone is not: a linear fast mode that decays within the step gives one too. */
static int is_rejected(Solver *m, const Partition *part, double error, int is_last_attempt)
{
    double *cautious = m->w + part->status + STATUS_CAUTIOUS;
    const int runaway = error > (is_last_attempt ? REJECTED_ERROR : 1e-3) ? unstable_state(m->w, part) : -1;
    if (runaway >= 0) return !fail(m, "", TEXT(part->names, runaway), " grows too fast for the solver's step");
    if (is_last_attempt) {
        return error > 1.0 && *cautious != 0.0 && !fail(m, "a state of ", part->name, " changes too fast for the solver's step");
    }
    if (has_left_its_range(m->w, part)) {
        *cautious = 1.0; /* that gamma never undershoots a decay */
        return 1;
    }
    return error > REJECTED_ERROR && *cautious != 0.0;
}

/* Takes the first of the equal steps that fill `left`, which is what remains of `whole`. The step
 * is at most `*step`, and is returned there. */
static int rosenbrock_step(Solver *m, const Partition *part, double t, double whole, double left, double *step)
{
    double *w = m->w, *status = w + part->status;
    for (;;) {
        const int is_last_attempt = part->is_explicit || status[STATUS_REJECTIONS] >= MOST_REJECTIONS;
        double h, error = 0.0;
        int done;
        w[part->time] = t;
        if (!evaluate_rates(m, part)) return 0;
        if (!apply_limit(m, part, whole, step)) return 0;
        if (status[STATUS_REJECTIONS] > 0.0) *step = smaller(*step, status[STATUS_LONGEST]);
        h = *step = even_step(left, *step);
        keep_start(w, part);
        done = part->is_explicit ? first_stage(m, part, t, h, 0.0) : implicit_first_stage(m, part, t, h);
        done = done && check_rates(m, part);
        if (done) {
            open_second_stage(w, part, h);
            run(m, part->solve);
            done = close_second_stage(m, part, h, &error);
        }
        if (done && (part->is_explicit || !is_rejected(m, part, error, is_last_attempt))) {
            status[STATUS_LONGEST] = (error > 0.1 * REJECTED_ERROR ? 2.0 : 4.0) * h;
            note_error(w, error);
            return 1;
        }
        copy(w + part->states, X0(part), part->size);
        if (is_last_attempt) return 0;
        set_time(m, part, t);
        status[STATUS_REJECTIONS] += 1.0;
        status[STATUS_LONGEST] = 0.25 * h;
    }
}

/* Steps the solver's own partition by `*h`, or by less if it must. */
static int main_step(Solver *m, double t, double *h)
{
    const Partition *part = MODEL.partitions;
    if (!part->size) return 1;
    run(m, part->begin);
    run(m, part->prepare);
    return rosenbrock_step(m, part, t, *h, *h, h);
}

/* Puts the solver's own partition at a share of the step just taken, to second order. */
static void main_interpolate(Solver *m, double h, double share)
{
    const Partition *part = MODEL.partitions;
    double *w = m->w, gamma, second;
    int i;
    if (!part->size) return;
    gamma = part->is_explicit ? 0.0 : 1.0 / stage_scale(w, part, h);
    second = share * (0.5 * share - gamma) / (1.0 - 2.0 * gamma);
    for (i = 0; i < part->size; i++) {
        w[part->states + i] = X0(part)[i] + (share + second) * K1(part)[i] + second * K2(part)[i];
    }
}

static int step_fast_partition(Solver *m, const Partition *part, double t, double span)
{
    double left = span;
    run(m, part->begin);
    run(m, part->prepare);
    while (left > 0.0) {
        double h = part->step > 0.0 ? own_step(m->w, part) : span;
        if (!rosenbrock_step(m, part, t + (span - left), span, left, &h)) return 0;
        run(m, part->project);
        left -= h;
    }
    return 1;
}

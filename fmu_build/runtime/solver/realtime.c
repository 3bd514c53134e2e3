/* The real-time solver's step: ROS2 where the Jacobian predicts its stages, and else the implicit Euler
 * method. A step with a large error is rejected and divided, as far as a fixed budget of work allows. */

enum {
    ATTEMPT_WORK = 4, /* of a ROS2 step */
    STEP_WORK = 200, /* in one solver step, after which nothing is divided for its error */
    MOST_FAILURES = 6 /* attempts without a result in one solver step, each of which is quartered */
};
#define EIGHTH_TURN 0.785

static int first_stage(Solver *m, const Partition *part, double t, double h)
{
    double *w = m->w;
    if (!part->is_explicit) {
        const double shift = 1.0 / (GAMMA_ACCURATE * h), old = w[part->status + STATUS_SHIFT];
        if (fabs(shift - old) > 1e-5 * shift && !factor(m, part, shift)) return 0;
    }
    open_first_stage(w, part);
    run(m, part->solve);
    close_first_stage(w, part, h);
    set_time(m, part, t + h);
    return run(m, part->rates);
}

static int second_stage(Solver *m, const Partition *part, double h, Estimate *estimate)
{
    open_second_stage(m->w, part, h);
    run(m, part->solve);
    return close_second_stage(m, part, h, estimate);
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

/* Returns 0 if the linearised step cannot be trusted. */
static int attempt_ros2(Solver *m, const Partition *part, double t, double h, Estimate *estimate)
{
    double *w = m->w, *status = w + part->status;
    int fresh = !(status[STATUS_REUSES] > 0.0), fit;
    spend(w, part, ATTEMPT_WORK);
    for (;;) {
        if (fresh) {
            run(m, part->jacobian);
            status[STATUS_REUSES] = part->reuses;
            status[STATUS_SHIFT] = 0.0;
        }
        if (!first_stage(m, part, t, h)) {
            fit = FIT_FAR;
        } else {
            fit = part->is_linear && !MODEL.delays_count ? FIT_GOOD : jacobian_fit(w, part, h, &estimate->defect);
        }
        if (fit != FIT_FAR || fresh || part->is_linear) break;
        /* The old Jacobian may be to blame. A new one needs the values at the start again. */
        copy(w + part->states, VECTOR(X0), part->size);
        set_time(m, part, t);
        spend(w, part, 2.0);
        if (!run(m, part->rates)) return 0;
        fresh = 1;
    }
    age_jacobian(w, part, fit);
    status[STATUS_IS_EULER] = 0.0;
    if (fit == FIT_FAR || !second_stage(m, part, h, estimate)) return 0;
    return (estimate->defect == 0.0 || settle_stiff_states(m, part, h)) && !has_left_its_range(w, part);
}

/* Takes the implicit Euler step. Returns its error, as `ros2_local_error` does. */
static double attempt_euler(Solver *m, const Partition *part, double t, double h, Estimate *estimate, int *stalled)
{
    double *w = m->w, *x = w + part->states, *defects = VECTOR(DEFECT), *kink = VECTOR(KINK), error;
    int i, is_wild;
    set_time(m, part, t + h);
    w[part->status + STATUS_IS_EULER] = 1.0;
    if (implicit_euler(m, part, h, stalled) == EULER_FAILED) return HUGE_VAL;
    is_wild = note_euler_step(m, part, t, h);
    estimate->has_leapt = has_leapt(w, part);
    estimate->gap = estimate->defect = 0.0;
    for (i = 0; i < part->size; i++) {
        estimate->gap = larger(estimate->gap, fabs(defects[i]) / larger(VECTOR(SIZE)[i], fabs(x[i])));
        VECTOR(B)[i] = fabs(kink[i]) > fabs(defects[i]) ? kink[i] : defects[i];
    }
    estimate->scaled = step_norm(w, part, VECTOR(K1), h);
    if (estimate->scaled > 1e-3 && !is_stable(m, part)) return HUGE_VAL;
    error = step_norm(w, part, VECTOR(B), h);
    if (!is_wild && *stalled < 0) { /* extrapolate to second order */
        for (i = 0; i < part->size; i++) x[i] -= defects[i];
        spend(w, part, 1.0);
        if (has_left_its_range(w, part) || !run(m, part->rates) || first_not_finite(w + part->derivatives, part->size) >= 0) {
            for (i = 0; i < part->size; i++) x[i] += defects[i];
        } else {
            for (i = 0; i < part->size; i++) {
                VECTOR(K1)[i] -= defects[i];
                VECTOR(K2)[i] += defects[i];
                defects[i] *= error < WARNING_SHARE ? 0.6 : 1.5; /* about what is left, on a bend or a kink */
            }
        }
    }
    for (i = 0; i < part->size; i++) defects[i] += kink[i];
    return error;
}

/* Notes the error of a step that is kept. `steps` like it would fill the solver step. */
static void note_step(double *w, const Partition *part, double error, const Estimate *estimate, double steps)
{
    double *status = w + part->status;
    status[STATUS_ERROR] = error;
    status[STATUS_GAP] = estimate->scaled + estimate->defect;
    status[STATUS_STEPS_LEFT] = steps;
    note_error(w, estimate->gap);
}

/* Likewise for a step that is never divided. Returns whether its error is to be carried. */
static int note_fixed_step(double *w, const Partition *part, const Estimate *estimate)
{
    note_step(w, part, error_by_gap(estimate->scaled) + estimate->defect, estimate, 1.0);
    return error_sum(w + part->status, 1.0) > CARRIED_FROM;
}

static int step_explicitly(Solver *m, const Partition *part, double t, double h)
{
    Estimate estimate = {0.0, 0.0, 0.0, 0};
    if (!first_stage(m, part, t, h) || !check_rates(m, part) || !second_stage(m, part, h, &estimate)) return 0;
    if (!note_fixed_step(m->w, part, &estimate)) return 1;
    place_first_probe(m->w, part);
    set_time(m, part, t);
    run(m, part->rates);
    place_second_probe(m->w, part, h);
    set_time(m, part, t + 0.5 * h);
    run(m, part->rates);
    close_probes(m->w, part, h);
    set_time(m, part, t + h);
    return 1;
}

/* For how many more ROS2 steps the budget lasts. */
static double affordable_steps(const double *status)
{
    return (STEP_WORK - status[STATUS_WORK]) / ATTEMPT_WORK;
}

/* Whether a step is longer than an eighth of a sine's period. The estimates would not see a half-wave
 * that falls between two evaluations. */
static int turns_too_far(const double *w, const Partition *part, double h)
{
    return part->frequency && w[part->frequency] * h > EIGHTH_TURN;
}

/* The shortest step with which the budget lasts for what is `left`. While much of it remains, the
 * steps are expected to grow, as they do after a quick transient. */
static double shortest_step(const double *status, double left)
{
    const double steps = affordable_steps(status);
    return left / larger(1.0, floor(steps * larger(1.0, 0.1 * steps)));
}

/* Shortens `*h`, of which `whole` is the most, to the partition's stability limit, and for its sines. */
static int apply_limit(Solver *m, const Partition *part, double whole, double left, double *h)
{
    const double *w = m->w;
    double limit;
    if (part->limit.first == part->limit.end) return 1;
    if (!run(m, part->limit)) return 0;
    if (turns_too_far(w, part, *h)) {
        const double affordable = 2.0 * left / larger(affordable_steps(w + part->status), 1.0);
        *h = smaller(*h, larger(EIGHTH_TURN / w[part->frequency], affordable));
    }
    if (!part->longest_step) return 1;
    limit = w[part->longest_step] / w[MODEL.refinement];
    if (!(limit * w[MODEL.refinement] * part->max_substeps >= whole)) {
        if (limit != limit) return fail_not_finite(m, "the step limit");
        return fail(m, "the step is too long for the stability (CFL) limit of ", part->name,
                    ": it would take more than max_substeps. Shorten the solver's step");
    }
    *h = smaller(*h, limit);
    return 1;
}

/* A half, a quarter or an eighth, so that steps stay equal and share their factors. */
static double shortening(double error, int is_euler)
{
    const double excess = error / LOCAL_TOLERANCE, gain = is_euler ? 2.5 : 6.0; /* of halving, at the least */
    return excess < gain && !is_euler ? 0.5 : excess < gain * gain ? 0.25 : 0.125;
}

/* Lets the next step grow again, if this one's error was small. */
static void accept(double *w, const Partition *part, double h, double left, double error, const Estimate *estimate)
{
    double *status = w + part->status;
    const double growth = error < LOCAL_TOLERANCE / 64.0 ? 4.0 : error < LOCAL_TOLERANCE / 8.0 ? 2.0 : 1.0;
    status[STATUS_BEFORE_KINK] = status[STATUS_IS_EULER] != 0.0 ? 0.0 : larger(status[STATUS_BEFORE_KINK] - 1.01 * h, 0.0);
    if (status[STATUS_LONGEST] > 0.0 && growth > 1.0 && status[STATUS_BEFORE_KINK] == 0.0) {
        status[STATUS_LONGEST] = larger(status[STATUS_LONGEST], growth * h);
    }
    note_step(w, part, error, estimate, left / h);
}

/* Accounts for the error of the step just accepted, of which an event may have left only a share. */
static void keep_step(Solver *m, const Partition *part, double h, double share)
{
    double *w = m->w, *status = w + part->status;
    int i;
    if (!part->size) return;
    if (share < 0.999 && status[STATUS_IS_EULER] != 0.0) { /* not retaken, so read off a straight line */
        for (i = 0; i < part->size; i++) {
            const double change = VECTOR(K1)[i];
            suspect(w, part, i, share * smaller(fabs(change), fabs(change - h * VECTOR(F0)[i])));
        }
    }
    if (share < 0.1) return;
    if (status[STATUS_GAP] >= 4.0 * SMALL_GAP || status[STATUS_SCALE_AGE]++ > 15.0) update_scales(w, part);
    if (!part->is_explicit && (status[STATUS_GAP] > 2.0 * WARNING_SHARE || status[STATUS_ERROR] > 10.0 * LOCAL_TOLERANCE)) {
        for (i = 0; i < part->size; i++) {
            VECTOR(A)[i] = status[STATUS_IS_EULER] != 0.0 ? 2.0 * VECTOR(K1)[i] : stage_gap(w, part, i);
        }
        look_for_ringing(m, part, h, status[STATUS_STEPS_LEFT]);
    }
    carry_error(m, part, share);
}

/* Takes the first of the equal steps that fill `left`, which is what remains of `whole`. The step
 * is at most `*step`, and is returned there. */
static int step_partition(Solver *m, const Partition *part, double t, double whole, double left, double *step)
{
    double *w = m->w, *status = w + part->status;
    int has_failed = 0;
    for (;;) {
        Estimate estimate = {0.0, 0.0, HUGE_VAL, 0};
        double h, error, lasting, shortest;
        int stalled = -1;
        w[part->time] = t;
        if (!evaluate_rates(m, part) || !apply_limit(m, part, whole, left, step)) return 0;
        if (status[STATUS_LONGEST] > 0.0 && !has_failed) {
            *step = smaller(*step, larger(status[STATUS_LONGEST], shortest_step(status, left)));
        }
        h = *step = even_step(left, *step);
        keep_start(w, part);
        if (part->is_explicit) {
            if (step_explicitly(m, part, t, h)) return 1;
            break;
        }
        if (part->is_linear && !MODEL.delays_count) estimate.defect = 0.0;
        error = attempt_ros2(m, part, t, h, &estimate) ? ros2_local_error(m, part, t, h, &estimate) : HUGE_VAL;
        if (error == HUGE_VAL) error = attempt_euler(m, part, t, h, &estimate, &stalled);
        has_failed = error == HUGE_VAL || stalled >= 0 || has_left_its_range(w, part);
        lasting = error;
        if (!has_failed && error > LOCAL_TOLERANCE && left > 1.5 * h) { /* it may fade before it is read */
            filter(m, part, VECTOR(B), VECTOR(B));
            filter(m, part, VECTOR(B), VECTOR(B));
            lasting = smaller(error, step_norm(w, part, VECTOR(B), h));
            if (!part->is_linear) lasting = larger(lasting, 0.25 * error); /* a kink may keep it */
        }
        if (estimate.has_leapt && h > whole / 16.0) lasting = larger(lasting, 20.0 * LOCAL_TOLERANCE);
        shortest = shortest_step(status, left);
        if (has_failed ? status[STATUS_FAILURES]++ >= MOST_FAILURES : lasting <= LOCAL_TOLERANCE || h < 1.9 * shortest) {
            if (error == HUGE_VAL) break;
            if (stalled >= 0) {
                warn(m, WARNING_CONVERGENCE, "the implicit step has not converged for ", TEXT(part->names, stalled),
                     ". Shorten the solver's step, or smooth what acts on it");
            }
            accept(w, part, h, left, error, &estimate);
            return 1;
        }
        copy(w + part->states, VECTOR(X0), part->size);
        set_time(m, part, t);
        status[STATUS_LONGEST] = h * (has_failed ? 0.25 : shortening(lasting, status[STATUS_IS_EULER] != 0.0));
        if (status[STATUS_IS_EULER] != 0.0) status[STATUS_BEFORE_KINK] = h;
        if (has_failed) *step = status[STATUS_LONGEST];
    }
    copy(w + part->states, VECTOR(X0), part->size);
    return 0;
}

/* Steps the solver's own partition by `*h`, or by less if it must. */
static int main_step(Solver *m, double t, double *h)
{
    const Partition *part = MODEL.partitions;
    if (!part->size) return 1;
    if (MODEL.partitions_count > 1) {
        open_exchange(m, part, t);
    } else {
        run(m, part->prepare);
    }
    return step_partition(m, part, t, *h, *h, h);
}

/* Puts the solver's own partition at a share of the step just taken. */
static void main_interpolate(Solver *m, double h, double share)
{
    const Partition *part = MODEL.partitions;
    double *w = m->w, gamma, second;
    int i;
    if (!part->size) return;
    gamma = part->is_explicit ? 0.0 : 1.0 / stage_scale(w, part, h);
    second = share * (0.5 * share - gamma) / (1.0 - 2.0 * gamma);
    for (i = 0; i < part->size; i++) {
        w[part->states + i] = VECTOR(X0)[i] + (share + second) * VECTOR(K1)[i] + second * VECTOR(K2)[i];
    }
}

/* Whether the states, at this share of the step just taken, are far from any that it passes through.
 * The step has then skipped a quick transient, and an event on the way is earlier than it seems. */
static int main_has_skipped(Solver *m, double h, double share)
{
    const Partition *part = MODEL.partitions;
    double *w = m->w, *defects = VECTOR(B), gamma, bend;
    int i, worst;
    if (!part->size || part->is_explicit || w[part->status + STATUS_GAP] < SMALL_GAP) return 0;
    if (w[part->status + STATUS_IS_EULER] != 0.0) return share < 0.999; /* it knows nothing of the way */
    w[part->time] = w[SLOT_TIME];
    if (!run(m, part->rates)) return 0;
    gamma = 1.0 / stage_scale(w, part, h);
    bend = (share - gamma) / (1.0 - 2.0 * gamma);
    for (i = 0; i < part->size; i++) {
        defects[i] = share * (h * w[part->derivatives + i] - VECTOR(K1)[i] - 2.0 * bend * stage_gap(w, part, i));
    }
    filter(m, part, defects, defects);
    return scaled_norm(w, part, defects, &worst) > 5.0 * LOCAL_TOLERANCE;
}

/* A stop that catches a state takes its error away. A has the states as they were before. */
static void forget_caught_errors(double *w, const Partition *part)
{
    int i;
    for (i = 0; i < part->size; i++) {
        const double moved = fabs(w[part->states + i] - VECTOR(A)[i]);
        if (moved == 0.0) continue;
        VECTOR(GLOBAL_ERROR)[i] = 0.0;
        if (MODEL.partitions_count > 1) COUPLING(ERROR)[i] = 0.0;
        if (VECTOR(SUSPECT)[i] < 8.0 * moved) VECTOR(SUSPECT)[i] = 0.0;
    }
}

/* Applies the partition's stops. */
static void project(Solver *m, const Partition *part)
{
    double *w = m->w;
    if (part->project.first == part->project.end) return;
    copy(VECTOR(A), w + part->states, part->size);
    run(m, part->project);
    forget_caught_errors(w, part);
}

static void start_partition(double *w, const Partition *part)
{
    start_scales(w, part);
    drop_errors(w, part);
    clear(VECTOR(SUSPECT), part->size);
    if (MODEL.partitions_count > 1) start_coupling(w, part);
}

/* Ends a solver step of this length. */
static void conclude_step(Solver *m, double span)
{
    int i;
    for (i = 0; i < MODEL.partitions_count; i++) {
        const Partition *part = MODEL.partitions + i;
        double *longest = m->w + part->status + STATUS_LONGEST;
        if (*longest >= 0.99 * (part->step > 0.0 && i > 0 ? smaller(span, own_step(m->w, part)) : span)) *longest = 0.0;
        if (part->size && !part->is_slow) judge_errors(m, part);
    }
}

/* Finds a steady state by pseudo-transient continuation: implicit Euler steps that grow until they
 * are Newton's. Following the transient converges from far away, respects stops, and keeps
 * quantities that the model conserves, for which a plain Newton method has no unique answer. */

enum { STEADY_ITERATIONS = 1000, LEAPS = 300, NEWTON_ITERATIONS = 100 };
#define STEADY_FIRST_STEP 1e-6
#define STEADY_LONG_STEP 1e3 /* no change over this time counts as rest */
#define STEADY_LONGEST_STEP 1e13
#define STEADY_LARGEST_CHANGE 0.3
#define STEADY_DRIFT 1e-9 /* of a state, in a second */

/* The largest entry of `change` relative to its state, and which that is. */
static double steady_size(const Partition *part, const double *x, const double *change, int *worst)
{
    double size = 0.0;
    int i;
    for (i = 0; i < part->size; i++) {
        const double share = fabs(change[i]) / (REALS(part->nominals)[i] + fabs(x[i]));
        if (!(share <= size)) {
            size = is_finite(share) ? share : HUGE_VAL;
            *worst = i;
        }
    }
    return size;
}

/* Rounding in the rates, times the step, sets a floor under the change. */
static int is_calm(double h, double size)
{
    return h >= STEADY_LONG_STEP && size < smaller(larger(1e-10, 1e-13 * h), 1e-6);
}

/* Moves by a share of `change`. Returns how much of the implicit step's equation is then left
 * unmet, as a correction relative to the states. */
static double steady_attempt(Solver *m, const Partition *part, double share, double h)
{
    const int n = part->size;
    double *w = m->w, *x = w + part->states, *v = w + part->vector;
    const double *x0 = w + part->work, *change = x0 + n;
    int i, worst, stopped = 0;
    for (i = 0; i < n; i++) v[i] = x[i] = x0[i] + share * change[i];
    run(m, part->project);
    if (!run(m, part->rates) || first_not_finite(w + part->derivatives, n) >= 0) return HUGE_VAL;
    for (i = 0; i < n; i++) {
        stopped |= x[i] != v[i];
        v[i] = w[part->derivatives + i] - (x[i] - x0[i]) / h;
    }
    run(m, part->solve);
    return stopped ? 0.0 : steady_size(part, x0, v, &worst); /* a stop changes the equations */
}

/* Whether a state has grown a hundredfold, to where the model's assertions fail, as with a heater and no
 * cooler. Loops are then hard to solve, and going on could take minutes. Warnings met here do not count. */
static int has_run_away(Solver *m, const Partition *part, double h)
{
    double *w = m->w;
    const double warned = w[SLOT_WARNED], warnings = w[MODEL.warnings];
    const int has_warned = m->has_warned;
    int i, is_valid;
    for (i = 0; i < part->size && fabs(w[part->states + i]) < 100.0 * REALS(part->nominals)[i];) i++;
    if (i == part->size || h < STEADY_LONG_STEP) return 0;
    is_valid = run(m, MODEL.monitor);
    w[SLOT_WARNED] = warned;
    w[MODEL.warnings] = warnings;
    m->has_warned = has_warned;
    return !is_valid;
}

static int linearise(Solver *m, const Partition *part)
{
    run(m, part->begin);
    run(m, part->prepare);
    return evaluate_rates(m, part) && run(m, part->jacobian);
}

/* Notes the states, and their change in a step of `h`, in the first two work vectors. */
static int propose(Solver *m, const Partition *part, double h)
{
    double *w = m->w;
    if (!factor(m, part, 1.0 / h)) return 0;
    copy(w + part->work, w + part->states, part->size);
    copy(w + part->vector, w + part->derivatives, part->size);
    run(m, part->solve);
    copy(w + part->work + part->size, w + part->vector, part->size);
    return 1;
}

static int continue_pseudo_transient(Solver *m)
{
    const Partition *part = MODEL.steady_partition;
    const int n = part->size;
    double *w = m->w, *x0 = w + part->work, *change = x0 + n;
    double h = STEADY_FIRST_STEP;
    int iteration, worst = 0, calm = 0;

    for (iteration = 0; iteration < STEADY_ITERATIONS && h > 1e-18; iteration++) {
        double size, left, share = 1.0;
        if (!linearise(m, part)) return 0;
        if (!propose(m, part, h)) {
            h *= 0.3;
            continue;
        }
        size = steady_size(part, x0, change, &worst);
        left = size < 3.0 * STEADY_LARGEST_CHANGE ? steady_attempt(m, part, 1.0, h) : HUGE_VAL;
        if (size > 1e-10 && left > 0.7 * size && size < 3.0 * STEADY_LARGEST_CHANGE) {
            share = 0.5; /* Newton's method circles the root of a square root; half a step hits it */
            left = steady_attempt(m, part, share, h);
        }
        if (left == HUGE_VAL || (size > 1e-7 && left > 1.5 * size)) {
            h *= 0.25;
            calm = 0;
            continue;
        }
        run(m, part->publish);
        if (!run(m, MODEL.solve_initial)) return 0;
        calm = is_calm(h, size) ? calm + 1 : 0;
        if (calm == 2) return 1;
        if (!calm && has_run_away(m, part, h)) break;
        if (size > STEADY_LARGEST_CHANGE || (size > 1e-7 && left > 0.9 * size)) {
            h *= 0.5;
        } else if (size < 1e-7 || (share == 1.0 && left < 0.3 * size)) {
            h = smaller(h * (size < 0.1 * STEADY_LARGEST_CHANGE ? 4.0 : 1.5), STEADY_LONGEST_STEP);
        } else {
            h = smaller(1.2 * h, STEADY_LONGEST_STEP);
        }
    }
    return fail(m, "no steady state was found: ", TEXT(part->names, worst),
                " does not settle. Give it a better start value, or fixed=True if it never rests");
}

/* A step of the implicit Euler method. Returns its size, with the change in K1; or infinity if it has
 * not converged. The caller publishes it. */
static double converged_step(Solver *m, const Partition *part, double h)
{
    double *w = m->w, *x = w + part->states;
    int i, worst;
    run(m, part->begin);
    run(m, part->prepare);
    for (i = 0; i < part->size; i++) {
        VECTOR(X0)[i] = x[i];
        VECTOR(WEIGHT)[i] = 1e3 / (REALS(part->nominals)[i] + fabs(x[i]));
    }
    w[part->status + STATUS_WORK] = 0.0;
    if (implicit_euler(m, part, h, &worst) != EULER_CONVERGED) return HUGE_VAL;
    run(m, part->project);
    for (i = 0; i < part->size; i++) VECTOR(K1)[i] = x[i] - VECTOR(X0)[i];
    return steady_size(part, VECTOR(X0), VECTOR(K1), &worst);
}

/* Lets the fast states find their balance, by converged steps that grow up to `longest`. Returns how far
 * that has moved the states. */
static double relax(Solver *m, const Partition *part, double longest)
{
    double h, moved = 0.0;
    for (h = 1e3 * STEADY_FIRST_STEP; h <= longest; h *= 30.0) {
        const double size = converged_step(m, part, h);
        if (size > STEADY_LARGEST_CHANGE) break;
        run(m, part->publish);
        moved += size;
    }
    return moved;
}

/* Where a leak flushes a volume for days, its pressure differs from the next by a part in 1e9. Any long
 * step misses that balance and reverses the flow, so Newton's method cannot go on from there. Here each
 * is one linearised step from a point in balance, after which short steps restore the balance. */
static int leap_and_relax(Solver *m)
{
    const Partition *part = MODEL.steady_partition;
    const int n = part->size;
    double *w = m->w, *x = w + part->states, *x0 = w + part->work, *change = x0 + n, h = STEADY_FIRST_STEP;
    int leap, i, worst, calm = 0;
    for (leap = 0; leap < LEAPS && calm < 2; leap++) {
        double size = HUGE_VAL, moved;
        if (!linearise(m, part)) return 0;
        if (propose(m, part, h)) size = steady_size(part, x0, change, &worst);
        if (size > STEADY_LARGEST_CHANGE) {
            h *= 0.3;
            continue;
        }
        for (i = 0; i < n; i++) x[i] = x0[i] + change[i];
        run(m, part->project);
        run(m, part->publish);
        moved = relax(m, part, smaller(0.1 * h, 1e3 * STEADY_LONG_STEP));
        if (!run(m, MODEL.solve_initial)) return 0;
        calm = is_calm(h, size + moved) ? calm + 1 : 0;
        if (!calm && has_run_away(m, part, h)) return 0;
        h = smaller(h * (size < 0.3 * STEADY_LARGEST_CHANGE ? 3.0 : 1.0), STEADY_LONGEST_STEP);
    }
    return calm == 2;
}

/* Where flows die out, as behind a shut valve, each linearisation lands on the wrong side of some kink.
 * Steps that are converged do not. What then drifts by less than `STEADY_DRIFT` is at rest. */
static int follow_transient(Solver *m)
{
    const Partition *part = MODEL.steady_partition;
    double *w = m->w, h = STEADY_FIRST_STEP, drift = HUGE_VAL;
    int iteration, i, calm = 0;
    for (iteration = 0; iteration < STEADY_ITERATIONS && h > 1e-18 && calm < 2; iteration++) {
        const double size = converged_step(m, part, h);
        if (size > STEADY_LARGEST_CHANGE) {
            h *= 0.3;
            continue;
        }
        run(m, part->publish);
        if (!run(m, MODEL.solve_initial)) return 0;
        if (h >= 1.0) { /* against the nominal size, since what never rests outgrows any drift */
            drift = 0.0;
            for (i = 0; i < part->size; i++) drift = larger(drift, fabs(VECTOR(K1)[i]) / (h * REALS(part->nominals)[i]));
        }
        calm = is_calm(h, size) ? calm + 1 : 0;
        if (!calm && has_run_away(m, part, h)) return 0;
        h = smaller(h * (size < 0.3 * STEADY_LARGEST_CHANGE ? 3.0 : 1.0), STEADY_LONGEST_STEP);
    }
    return calm == 2 || drift < STEADY_DRIFT;
}

/* No transient leads to an unstable equilibrium, but a damped Newton method may. */
static int seek_equilibrium(Solver *m)
{
    const Partition *part = MODEL.steady_partition;
    const int n = part->size;
    double *w = m->w, *x0 = w + part->work, *change = x0 + n;
    int iteration, worst;
    for (iteration = 0; iteration < NEWTON_ITERATIONS; iteration++) {
        double size, share = 1.0;
        if (!linearise(m, part) || !propose(m, part, STEADY_LONGEST_STEP)) return 0;
        size = steady_size(part, x0, change, &worst);
        if (size < 1e-10) return 1;
        while (!(steady_attempt(m, part, share, HUGE_VAL) < (1.0 - 0.25 * share) * size)) {
            if ((share *= 0.5) < 1e-6) return 0;
        }
        run(m, part->publish);
        if (!run(m, MODEL.solve_initial)) return 0;
    }
    return 0;
}

static int start_over(Solver *m)
{
    return run(m, MODEL.starts) && run(m, MODEL.solve_initial);
}

static int find_steady_state(Solver *m)
{
    Message first;
    if (continue_pseudo_transient(m)) return 1;
    first = m->failure;
    if (start_over(m) && leap_and_relax(m)) return 1;
    if (start_over(m) && follow_transient(m)) return 1;
    if (start_over(m) && seek_equilibrium(m)) return 1;
    m->failure = first;
    return 0;
}

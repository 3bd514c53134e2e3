/* The step for equations that are far from linear: the implicit Euler method, by a Newton iteration
 * that is converged, with a line search that brackets a kink. Its work is capped. */

enum { EULER_WORK = 60 }; /* in one attempt; see `spend` */
#define EULER_TOLERANCE 1e-5 /* of a state's scale */

/* Counts work in a solver step: 1 for the rates, and 1 for a Jacobian with its factors. */
static void spend(double *w, const Partition *part, double work)
{
    w[part->status + STATUS_WORK] += work;
}

/* The iterate is A, Newton's step from it B, and the correction that is still wanted C. */

/* Goes a share along Newton's step. Returns by how much that overshoots: -1 at the iterate, and 0
 * where the correction has nothing more along the step; or infinity where the rates have no value. */
static double overshoot(Solver *m, const Partition *part, double h, double share)
{
    double *w = m->w, *x = w + part->states, *wanted = VECTOR(C), along = 0.0, length = 0.0;
    const double *step = VECTOR(B), *weights = VECTOR(WEIGHT);
    int i;
    for (i = 0; i < part->size; i++) x[i] = VECTOR(A)[i] + share * step[i];
    spend(w, part, 1.0);
    if (!run(m, part->rates) || first_not_finite(w + part->derivatives, part->size) >= 0) return HUGE_VAL;
    for (i = 0; i < part->size; i++) wanted[i] = h * w[part->derivatives + i] - (x[i] - VECTOR(X0)[i]);
    filter(m, part, wanted, wanted);
    for (i = 0; i < part->size; i++) {
        const double weight = weights[i] / (1.0 + weights[i] * fabs(step[i])), scaled = weight * step[i];
        along += scaled * weight * wanted[i];
        length += scaled * scaled;
    }
    return length > 0.0 ? -along / length : 0.0;
}

/* Bisects the bracket. Two overshoots on one steep slope lead to its foot at once, by the secant rule.
 * Returns 0 if the work runs out. */
static int search_line(Solver *m, const Partition *part, double h, double last_work)
{
    const double *work = m->w + part->status + STATUS_WORK;
    double low = 0.0, high = HUGE_VAL, high_value = HUGE_VAL, share = 1.0;
    int was_secant = 0;
    for (;;) {
        const double value = overshoot(m, part, h, share), last = high, last_value = high_value;
        double secant = 0.0;
        if (value <= 0.4 && value >= (high == HUGE_VAL ? -0.25 : -0.1)) return 1;
        if (*work >= last_work) return 0;
        if (value > 0.0) {
            high = share;
            high_value = value;
            if (!was_secant || value < 0.1 * last_value) secant = share - value * (last - share) / (last_value - value);
        } else {
            low = share;
        }
        if (high == HUGE_VAL) { /* it falls short, as down an exponential */
            if (share >= 8.0 || value < -0.9) return 1;
            share *= 2.0;
            continue;
        }
        was_secant = last_value < HUGE_VAL && secant > low && secant < high;
        share = was_secant ? secant : 0.5 * (low + high);
        if (!(share > low && share < high)) return value < HUGE_VAL; /* a jump */
    }
}

/* The first state that has yet to converge, or -1. A small correction alone proves nothing: it is
 * also small on a steep slope that the solution leaves. There it does not shrink. */
static int unconverged(const double *w, const Partition *part, double h, int is_first)
{
    const double *x = w + part->states;
    int i;
    for (i = 0; i < part->size; i++) {
        const double change = x[i] - VECTOR(X0)[i], wanted = fabs(VECTOR(C)[i]), last = fabs(VECTOR(B)[i]);
        const double allowed = EULER_TOLERANCE * (1.0 / VECTOR(WEIGHT)[i] + fabs(change)) + ROUNDING;
        if (!(wanted <= allowed)) return i;
        if (fabs(h * w[part->derivatives + i] - change) > 10.0 * allowed &&
            wanted > (is_first || last > allowed ? 1e-4 : 0.1) * last + 1e-13 * fabs(x[i])) {
            return i;
        }
    }
    return -1;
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

static int is_stable(Solver *m, const Partition *part)
{
    const int i = unstable_state(m->w, part);
    return i < 0 || fail(m, "", TEXT(part->names, i), " grows too fast for the solver's step");
}

enum { EULER_FAILED, EULER_STALLED, EULER_CONVERGED };

/* Solves x = X0 + h f(x) from X0 on, at the time that the caller has set. `*culprit` is the state
 * that stalls. The last correction is a whole Newton step, which conserves what the equations do. */
static int implicit_euler(Solver *m, const Partition *part, double h, int *culprit)
{
    double *w = m->w, *x = w + part->states, *work = w + part->status + STATUS_WORK;
    const double last_work = *work + EULER_WORK;
    int i, is_defined = 1, was_stable = 1, iteration = 0;
    copy(x, VECTOR(X0), part->size);
    w[part->status + STATUS_REUSES] = 0.0;
    spend(w, part, 1.0);
    if (!evaluate_rates(m, part)) return EULER_FAILED;
    do {
        run(m, part->jacobian);
        spend(w, part, 1.0);
        if (!factor(m, part, 1.0 / h)) return EULER_FAILED;
        was_stable = was_stable && is_stable(m, part);
        for (i = 0; i < part->size; i++) VECTOR(B)[i] = h * w[part->derivatives + i] - (x[i] - VECTOR(X0)[i]);
        filter(m, part, VECTOR(B), VECTOR(B));
        copy(VECTOR(A), x, part->size);
        if (!search_line(m, part, h, last_work)) is_defined = evaluate_rates(m, part);
        if (!is_defined) return EULER_FAILED;
        *culprit = unconverged(w, part, h, iteration++ == 0);
    } while (*culprit >= 0 && *work < last_work);
    if (*culprit >= 0) return was_stable ? EULER_STALLED : EULER_FAILED; /* as before a pole */
    for (i = 0; i < part->size; i++) x[i] += VECTOR(C)[i];
    return EULER_CONVERGED;
}

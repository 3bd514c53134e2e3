/* Algebraic loops: linear ones directly, the rest by a damped Newton method with capped work. */

#define NEWTON_TOLERANCE 1e-10
#define NEWTON_NOISE 1e-7 /* a correction this small that cannot be improved is rounding */

enum { DAMPED_EVALUATIONS = 100, STARTING_EVALUATIONS = 3000, UNDAMPED_ITERATIONS = 15, PERTURBATIONS = 6 };
enum { SEARCHES = 24, HALVINGS = 60 };

static int run(Solver *m, Routine routine);

static int solve_linear_loop(Solver *m, const Loop *loop)
{
    const int *unknowns = INTEGERS(loop->unknowns);
    double *w = m->w, *x = w + loop->right;
    const int regular = band_factor(w, loop);
    int i;
    if (!regular && loop->name[0]) return fail(m, "the linear equations are singular for ", loop->name, "");
    for (i = 0; regular && i < loop->right_sides; i++) band_solve(w, loop, x + i * loop->size);
    for (i = 0; i < loop->size * loop->right_sides; i++) w[unknowns[i]] = regular ? x[i] : 0.0;
    return 1;
}

/* Solves for the correction to the present residuals, and returns its size relative to `base`. */
static double correct(double *w, const Loop *loop, const double *base, double *correction)
{
    const double *ranges = REALS(loop->ranges);
    double size = 0.0;
    int i;
    copy(correction, w + loop->right, loop->size);
    band_solve(w, loop, correction);
    for (i = 0; i < loop->size; i++) {
        if (!is_finite(correction[i])) return HUGE_VAL;
        size = larger(size, fabs(correction[i]) / (ranges[3 * i] + fabs(base[i])));
    }
    return size;
}

static void move(double *w, const Loop *loop, const double *base, const double *step, double share)
{
    const int *unknowns = INTEGERS(loop->unknowns);
    const double *ranges = REALS(loop->ranges);
    int i;
    for (i = 0; i < loop->size; i++) {
        const double value = base[i] - share * step[i];
        w[unknowns[i]] = smaller(larger(value, ranges[3 * i + 1]), ranges[3 * i + 2]);
    }
}

static void gather(const double *w, const Loop *loop, double *values)
{
    int i;
    for (i = 0; i < loop->size; i++) values[i] = w[INTEGERS(loop->unknowns)[i]];
}

/* Whether each residual is within a share of its equation's terms. A small correction alone proves
 * nothing: it is also small where the slope is nearly infinite, as that of a root is at zero. */
static int is_met(const double *w, const Loop *loop, double share)
{
    const double *sizes = w + loop->entries + loop->entry_count;
    int i;
    for (i = 0; i < loop->size; i++) {
        if (!(fabs(w[loop->right + i]) <= share * (sizes[i] + 1e-6))) return 0;
    }
    return 1;
}

static int is_exact(const double *w, const Loop *loop)
{
    int i;
    for (i = 0; i < loop->size; i++) {
        if (w[loop->right + i] != 0.0) return 0;
    }
    return 1;
}

static int is_rounding(const Loop *loop, const double *base, const double *step, double share)
{
    int i;
    for (i = 0; i < loop->size; i++) {
        if (fabs(step[i]) > share * fabs(base[i])) return 0;
    }
    return 1;
}

/* Takes the last, small correction, unless it is rounding. */
static int conclude(Solver *m, const Loop *loop, const double *base, const double *step)
{
    if (is_rounding(loop, base, step, 4e-16)) return 1;
    move(m->w, loop, base, step, 1.0);
    return run(m, loop->residual);
}

/* Leaves a point where the Jacobian is singular or the residuals undefined, further each time. */
static void perturb(double *w, const Loop *loop, const double *base, double *step, int attempt)
{
    static const double shares[PERTURBATIONS] = {1e-4, 1e-2, 1.0, -2.0, 20.0, -40.0};
    int i;
    for (i = 0; i < loop->size; i++) step[i] = -REALS(loop->ranges)[3 * i] / (1.0 + 0.37 * (i % 5));
    move(w, loop, base, step, shares[attempt]);
}

/* Damping follows Deuflhard's natural monotonicity test, which no scaling of the equations alters.
 * Damped steps can stall at a kink that a full step crosses, so full steps get the last word. */
static int newton(Solver *m, const Loop *loop)
{
    const int n = loop->size;
    double *w = m->w, *base = w + loop->work, *step = base + n, *next = step + n;
    int damped = m->is_starting ? STARTING_EVALUATIONS : DAMPED_EVALUATIONS;
    int undamped = UNDAMPED_ITERATIONS, perturbations = 0;

    run(m, loop->residual);
    for (;;) {
        double size, next_size, share = 1.0, low = 0.0, high = 0.0;
        int is_noise;
        if (is_exact(w, loop)) return 1;
        gather(w, loop, base);
        run(m, loop->jacobian);
        size = band_factor(w, loop) ? correct(w, loop, base, step) : HUGE_VAL;
        if (size == HUGE_VAL) {
            if (perturbations == PERTURBATIONS) return 0;
            perturb(w, loop, base, step, perturbations++);
            run(m, loop->residual);
            continue;
        }
        if (size <= NEWTON_TOLERANCE && is_met(w, loop, 1e-6)) return conclude(m, loop, base, step);
        /* Residuals that are mere rounding get no better, however ill-conditioned the loop is. */
        if (size < 1e-3 && is_met(w, loop, 4e-16)) return 1;
        is_noise = size < NEWTON_NOISE && (is_met(w, loop, 1e-4) || is_rounding(loop, base, step, 1e-14));
        is_noise |= size < 1e-3 && is_met(w, loop, 1e-14); /* as where only leaks hold a potential */
        for (;;) {
            if (damped <= 0 && undamped-- <= 0) return 0;
            move(w, loop, base, step, damped > 0 ? share : 1.0);
            run(m, loop->residual);
            next_size = correct(w, loop, base, next);
            if (damped-- <= 0) break;
            if (next_size < (1.0 - 0.25 * share) * size) {
                /* Short of a kink that a longer step has hit, a new Jacobian would be no better. */
                const int is_straight = fabs(next_size - (1.0 - share) * size) < 1e-2 * next_size;
                if (!is_straight || high - share < 1e-13) break;
                low = share;
            } else {
                high = share;
            }
            if (is_noise && share < 0.1 && low == 0.0) {
                move(w, loop, base, step, 0.0);
                return run(m, loop->residual);
            }
            share = low > 0.0 ? 0.5 * (low + high) : share * (share > 0.2 ? 0.5 : 0.2);
        }
        if (next_size <= NEWTON_TOLERANCE && next_size < 0.4 * size && size < 1e-3) {
            gather(w, loop, base);
            return conclude(m, loop, base, next);
        }
    }
}

static double residual_at(Solver *m, const Loop *loop, double *value)
{
    move(m->w, loop, value, value, 0.0);
    gather(m->w, loop, value);
    run(m, loop->residual);
    return m->w[loop->right];
}

/* For one unknown where Newton's method has failed, as where the residual is flat on both sides of
 * its root: look ever further for a change of sign, and halve down to it. */
static int bisect(Solver *m, const Loop *loop, double guess)
{
    double near = guess, far = guess, reach = 1e-3 * (REALS(loop->ranges)[0] + fabs(guess));
    const double first = residual_at(m, loop, &near);
    int i;
    for (i = 0; i < SEARCHES; i++, reach *= -2.0) {
        far = guess + reach;
        if (residual_at(m, loop, &far) * first < 0.0) break;
    }
    if (i == SEARCHES) return 0;
    for (i = 0; i < HALVINGS; i++) {
        double middle = 0.5 * (near + far);
        *(residual_at(m, loop, &middle) * first > 0.0 ? &near : &far) = middle;
    }
    run(m, loop->jacobian);
    return is_met(m->w, loop, 1e-4); /* the sign changes at a jump or a pole too */
}

/* A nonlinear loop's last `residual` is at its solution, so what follows may reuse those values. */
static int solve_loop(Solver *m, const Loop *loop)
{
    double *guess;
    if (loop->is_linear) return solve_linear_loop(m, loop);
    guess = m->w + loop->work + 3 * loop->size;
    gather(m->w, loop, guess);
    if (newton(m, loop) || (loop->size == 1 && bisect(m, loop, *guess))) return 1;
    move(m->w, loop, guess, guess, 0.0); /* a shorter step may yet succeed from here */
    return fail(m, "no solution was found for ", loop->name, "");
}

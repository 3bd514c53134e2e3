/* The adaptive solver: the stiffly accurate Rosenbrock method RODAS of order 4(3), with Hairer and
 * Wanner's coefficients (Solving Ordinary Differential Equations II, section VI.4). All states are
 * one partition. */

enum { STAGES = 6, MOST_REJECTIONS = 60, MOST_STEPS = 1000000 /* in one step of the solver's longest */ };
#define RODAS_GAMMA 0.25
#define ABSOLUTE_SHARE 1e-3 /* of a state's nominal value, below which its error is absolute */

static const double rodas_a[STAGES][STAGES - 1] = {
    {0},
    {1.544},
    {0.9466785280815826, 0.2557011698983284},
    {3.314825187068521, 2.896124015972201, 0.9986419139977817},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1.0}};
static const double rodas_c[STAGES][STAGES - 1] = {
    {0},
    {-5.6688},
    {-2.430093356833875, -0.2063599157091915},
    {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
    {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
    {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054}};
static const double rodas_time[STAGES] = {0.0, 0.386, 0.21, 0.63, 1.0, 1.0};
static const double rodas_drift[STAGES] = {0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0};
static const double rodas_dense[2][STAGES - 1] = {
    {10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662},
    {-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872}};

/* The work vectors: the states and rates at the start, the states at the end, the stages, and
 * the size that each state has reached. */
#define X0 (w + part->work)
#define F0 (X0 + part->size)
#define X1 (X0 + 2 * part->size)
#define STAGE(s) (X0 + (3 + (s)) * part->size)
#define REACHED STAGE(STAGES)
enum { RODAS_VECTORS = 10 };

/* Returns the error estimate relative to the states, or infinity if the attempt failed. */
static double attempt(Solver *m, const Partition *part, double t, double h, int is_short)
{
    const int n = part->size;
    double *w = m->w, *x = w + part->states, *v = w + part->vector, error = 0.0;
    int i, j, s, worst = 0;
    if (!factor(m, part, 1.0 / (RODAS_GAMMA * h))) return HUGE_VAL;
    for (s = 0; s < STAGES; s++) {
        if (s > 0) {
            copy(x, X0, n);
            for (j = 0; j < s; j++) {
                for (i = 0; i < n; i++) x[i] += rodas_a[s][j] * STAGE(j)[i];
            }
            w[part->time] = t + rodas_time[s] * h;
            set_delays(m, w[part->time]);
            if (!evaluate_rates(m, part)) return HUGE_VAL;
        }
        copy(v, s > 0 ? w + part->derivatives : F0, n);
        add_drift(w, part, rodas_drift[s] * h);
        for (j = 0; j < s; j++) {
            for (i = 0; i < n; i++) v[i] += rodas_c[s][j] / h * STAGE(j)[i];
        }
        run(m, part->solve);
        copy(STAGE(s), v, n);
    }
    for (i = 0; i < n; i++) {
        const double size = larger(fabs(X0[i]), fabs(x[i] + v[i]));
        double least = ABSOLUTE_SHARE * REALS(part->nominals)[i], share;
        if (!INTEGERS(part->has_nominal)[i]) {
            /* No step keeps the relative error of rounding noise small, nor that of a power of t. */
            if (is_short || (REACHED[i] == 0.0 && part->depends_on_time && h < 0.01 * w[MODEL.step])) {
                REACHED[i] = larger(REACHED[i], smaller(10.0 * fabs(v[i]) / w[MODEL.tolerance], least));
            }
            REACHED[i] = larger(REACHED[i], fabs(X0[i]));
            least = smaller(least, REACHED[i] + 1e-300);
        }
        share = fabs(v[i]) / (least + size);
        X1[i] = x[i] += v[i];
        if (!(share <= error)) {
            error = is_finite(share) ? share : HUGE_VAL;
            worst = i;
        }
    }
    fail(m, "no step is short enough to follow ", TEXT(part->names, worst), "");
    return error;
}

static int fastest_state(const double *w, const Partition *part)
{
    double most = 0.0;
    int i, fastest = 0;
    for (i = 0; i < part->size; i++) {
        const double speed = fabs(F0[i]) / (REALS(part->nominals)[i] + fabs(X0[i]));
        if (speed > most) most = speed, fastest = i;
    }
    return fastest;
}

/* Steps by `*h`, or by less if the error demands it. */
static int main_step(Solver *m, double t, double *h)
{
    const Partition *part = MODEL.partitions;
    double *w = m->w, *next = w + SLOT_NEXT_STEP;
    const double span = *h, tolerance = w[MODEL.tolerance];
    int rejections;
    if (!part->size) return 1;
    w[part->time] = t;
    run(m, part->prepare);
    if (!evaluate_rates(m, part)) return 0;
    run(m, part->jacobian);
    copy(X0, w + part->states, part->size);
    copy(F0, w + part->derivatives, part->size);
    *next = *next == 0.0 ? span : larger(*next, 1e-13 * fabs(t)); /* a sliver of a step says nothing */
    for (rejections = 0; rejections < MOST_REJECTIONS; rejections++) {
        double error, growth;
        *h = even_step(span, *next);
        if (*h < span && *h < 4e-15 * fabs(t)) break;
        error = attempt(m, part, t, *h, *h < 0.01 * span || rejections > 2);
        growth = smaller(larger(0.9 / sqrt(sqrt(error / tolerance)), 0.2), rejections ? 1.0 : 6.0);
        if (error <= tolerance) {
            if (w[part->status + STATUS_WORK]++ > MOST_STEPS) {
                return fail(m, "a million steps have not got past ", m->failure.subject,
                            ". If its rate jumps back and forth within no_event or an algebraic loop, smooth that");
            }
            /* A step that was cut short says little about a longer one. */
            *next = growth >= 1.0 ? larger(*next, *h * growth) : *h * growth;
            note_error(w, error);
            return 1;
        }
        *next = *h * growth;
    }
    copy(w + part->states, X0, part->size);
    if (!rejections) fail(m, "no step is short enough to follow ", TEXT(part->names, fastest_state(w, part)), "");
    return 0;
}

/* Puts the states at a share of the step just taken, to third order. */
static void main_interpolate(Solver *m, double h, double share)
{
    const Partition *part = MODEL.partitions;
    double *w = m->w;
    int i, j;
    (void)h;
    for (i = 0; i < part->size; i++) {
        double bend = 0.0;
        for (j = 0; j < STAGES - 1; j++) {
            bend += (rodas_dense[0][j] + share * rodas_dense[1][j]) * STAGE(j)[i];
        }
        w[part->states + i] = X0[i] + share * (X1[i] - X0[i] + (1.0 - share) * bend);
    }
}

static void start_partition(double *w, const Partition *part)
{
    clear(REACHED, part->size);
}

static void keep_step(Solver *m, const Partition *part, double h, double share)
{
    (void)m, (void)part, (void)h, (void)share;
}

static void project(Solver *m, const Partition *part)
{
    run(m, part->project);
}

static void conclude_step(Solver *m, double span)
{
    (void)m, (void)span;
}

/* There are no other partitions. */
static int step_other_partitions(Solver *m, double t, double h)
{
    (void)m, (void)t, (void)h;
    return 1;
}

static int turn_slow_partition(Solver *m, const Partition *part)
{
    (void)m, (void)part;
    return 1;
}

/* The error control has followed every transient. */
static int main_has_skipped(Solver *m, double h, double share)
{
    (void)m, (void)h, (void)share;
    return 0;
}

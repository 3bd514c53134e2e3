/* The real-time method: the two-stage Rosenbrock method ROS2 (Verwer, Spee, Blom and Hundsdorfer,
 * SIAM J. Sci. Comput. 20, 1999), of second order with any matrix in place of the Jacobian. With
 * none it is Heun's method, which serves the explicit partitions.
 *
 * It is L-stable for two values of gamma. The smaller is 34 times more accurate, but its inner
 * stage overshoots, and it cannot settle on a flow that goes with the root of a pressure drop. The
 * larger does. So a step uses the smaller, and is taken once more with the larger if it proves far
 * from linear.
 *
 * A Jacobian and its factors serve for several steps, for as long as they predict the rates at the
 * inner stage well in those states that are stiff. */

#define GAMMA_ACCURATE 0.29289321881345248
#define GAMMA_CAUTIOUS 1.7071067811865475
#define MOST_REJECTIONS 6.0 /* in one solver step */
#define REJECTED_ERROR 0.1
#define UNSTABLE_ERROR 1.000001 /* past its stability limit, Heun's estimate falls from 2 towards 1 */

/* A partition's work vectors: the states and rates at the start, and both stages times the step. */
#define X0(part) (w + (part)->work)
#define F0(part) (X0(part) + (part)->size)
#define K1(part) (X0(part) + 2 * (part)->size)
#define K2(part) (X0(part) + 3 * (part)->size)
enum { ROS2_VECTORS = 4 };

/* Ahead of a disturbance, a solution fades from cell to cell into the subnormal numbers, on which
 * processors are a hundred times slower. A bias in the right side keeps it above them. */
#define BIAS 1e-120

static double unbiased(double value)
{
    return (value + 1e-70) - 1e-70;
}

static void keep_start(double *w, const Partition *part)
{
    double *x0 = X0(part), *f0 = F0(part);
    int i;
    for (i = 0; i < part->size; i++) {
        x0[i] = w[part->states + i];
        f0[i] = w[part->derivatives + i];
    }
}

/* Each stage writes its right side, has it solved unless the partition is explicit, and scales it. */
static double *stage_vector(double *w, const Partition *part)
{
    return part->is_explicit ? K2(part) : w + part->vector;
}

static double stage_scale(const double *w, const Partition *part, double h)
{
    return part->is_explicit ? h : h * w[part->status + STATUS_SHIFT];
}

static void open_first_stage(double *w, const Partition *part)
{
    const double *f0 = F0(part);
    double *v = stage_vector(w, part);
    int i;
    for (i = 0; i < part->size; i++) v[i] = f0[i] + BIAS;
    if (part->depends_on_time) add_drift(w, part, 1.0 / w[part->status + STATUS_SHIFT]);
}

static void close_first_stage(double *w, const Partition *part, double h)
{
    const double scale = stage_scale(w, part, h), *v = stage_vector(w, part), *x0 = X0(part);
    double *k1 = K1(part), *x = w + part->states;
    int i;
    for (i = 0; i < part->size; i++) {
        k1[i] = unbiased(scale * v[i]);
        x[i] = x0[i] + k1[i];
    }
}

static void open_second_stage(double *w, const Partition *part, double h)
{
    const double *f = w + part->derivatives, *k1 = K1(part), weight = 2.0 / h;
    double *v = stage_vector(w, part);
    int i;
    for (i = 0; i < part->size; i++) v[i] = f[i] - weight * k1[i] + BIAS;
    if (part->depends_on_time) add_drift(w, part, -1.0 / w[part->status + STATUS_SHIFT]);
}

/* Completes the step. The error estimate is the gap to the first stage, which is of first order. */
static int close_second_stage(Solver *m, const Partition *part, double h, double *estimate)
{
    double *w = m->w, *x = w + part->states, *k2 = K2(part), error = 0.0, sum = 0.0;
    const double scale = stage_scale(w, part, h), *v = stage_vector(w, part);
    const double *x0 = X0(part), *k1 = K1(part), *nominals = REALS(part->nominals);
    int i, worst = 0;
    for (i = 0; i < part->size; i++) {
        const double k = unbiased(scale * v[i]), gap = 0.5 * (k1[i] + k), value = x0[i] + (k1[i] + gap);
        const double size = larger(nominals[i], larger(fabs(x0[i]), fabs(value)));
        k2[i] = k;
        x[i] = value;
        sum += value;
        if (fabs(gap) > error * size) {
            error = fabs(gap) / size;
            worst = i;
        }
    }
    if (!is_finite(sum) && (i = first_not_finite(x, part->size)) >= 0) {
        return fail(m, "", TEXT(part->names, i), " is not finite");
    }
    if (part->is_explicit && error > UNSTABLE_ERROR) {
        return fail(m, "the explicit step is unstable in ", TEXT(part->names, worst),
                    ". Shorten it, or use the implicit method");
    }
    *estimate = error;
    return 1;
}

enum { FIT_GOOD, FIT_DRIFTED, FIT_FAR };

/* How well the Jacobian predicted the rates at the inner stage. The inverse pivots say roughly how
 * far the linearisation error moves each state, and how stiff that state is. A NaN counts as far. */
static int jacobian_fit(const double *w, const Partition *part, double h)
{
    const double shift = w[part->status + STATUS_SHIFT], scale = h * shift;
    const double *f = w + part->derivatives, *f0 = F0(part), *k1 = K1(part), *x0 = X0(part);
    const double *inverses = w + part->matrix, *nominals = REALS(part->nominals);
    long long far = 0, drifted = 0; /* as wide as a double, so that the loop can be vectorised */
    int i;
    for (i = 0; i < part->size; i++) {
        const double linearisation_error = f[i] + (scale - 1.0) * f0[i] - shift * k1[i];
        const double effect = fabs(linearisation_error * inverses[i]) * scale;
        const double allowed = 0.25 * fabs(k1[i]) + 1e-7 * (nominals[i] + fabs(x0[i]));
        far |= !(effect <= allowed);
        drifted |= effect * fabs(1.0 - shift * inverses[i]) > 0.004 * allowed;
    }
    return far ? FIT_FAR : drifted ? FIT_DRIFTED : FIT_GOOD;
}

/* Notes a step's use of the Jacobian. That of a linear partition lasts until a parameter changes. */
static void age_jacobian(double *w, const Partition *part, int fit)
{
    double *reuses = w + part->status + STATUS_REUSES;
    if (!part->is_linear) *reuses = fit == FIT_GOOD ? *reuses - 1.0 : 0.0;
}

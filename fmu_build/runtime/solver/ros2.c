/* The two-stage Rosenbrock method ROS2 (Verwer, Spee, Blom and Hundsdorfer, SIAM J. Sci. Comput. 20,
 * 1999), of second order with any matrix in place of the Jacobian. With none it is Heun's method,
 * which serves the explicit partitions.
 *
 * It is L-stable for two values of gamma. The smaller is 34 times more accurate, but its inner stage
 * overshoots. Slow partitions, which have no time for a second attempt, take the larger.
 *
 * A Jacobian and its factors serve for several steps, for as long as they predict the rates at the
 * inner stage well in those states that are stiff. */

#define GAMMA_ACCURATE 0.29289321881345248
#define GAMMA_DAMPED 1.7071067811865475
#define UNSTABLE_ERROR 1.000001 /* past its stability limit, Heun's estimate falls from 2 towards 1 */

static void set_time(Solver *m, const Partition *part, double t)
{
    m->w[part->time] = t;
    if (MODEL.delays_count && part == MODEL.partitions) set_delays(m, t);
}

static void keep_start(double *w, const Partition *part)
{
    double *x0 = VECTOR(X0), *f0 = VECTOR(F0);
    int i;
    for (i = 0; i < part->size; i++) {
        x0[i] = w[part->states + i];
        f0[i] = w[part->derivatives + i];
    }
}

/* Each stage writes its right side, has it solved unless the partition is explicit, and scales it. */
static double *stage_vector(double *w, const Partition *part)
{
    return part->is_explicit ? VECTOR(K2) : w + part->vector;
}

static double stage_scale(const double *w, const Partition *part, double h)
{
    return part->is_explicit ? h : h * w[part->status + STATUS_SHIFT];
}

static void open_first_stage(double *w, const Partition *part)
{
    const double *f0 = VECTOR(F0);
    double *v = stage_vector(w, part);
    int i;
    for (i = 0; i < part->size; i++) v[i] = f0[i] + BIAS;
    if (part->depends_on_time) add_drift(w, part, 1.0 / w[part->status + STATUS_SHIFT]);
}

static void close_first_stage(double *w, const Partition *part, double h)
{
    const double scale = stage_scale(w, part, h), *v = stage_vector(w, part), *x0 = VECTOR(X0);
    double *k1 = VECTOR(K1), *x = w + part->states;
    int i;
    for (i = 0; i < part->size; i++) {
        k1[i] = unbiased(scale * v[i]);
        x[i] = x0[i] + k1[i];
    }
}

static void open_second_stage(double *w, const Partition *part, double h)
{
    const double *f = w + part->derivatives, *k1 = VECTOR(K1), weight = 2.0 / h;
    double *v = stage_vector(w, part);
    int i;
    for (i = 0; i < part->size; i++) v[i] = f[i] - weight * k1[i] + BIAS;
    if (part->depends_on_time) add_drift(w, part, -1.0 / w[part->status + STATUS_SHIFT]);
}

/* The gap between the step and its first stage, which is of first order. */
static double stage_gap(const double *w, const Partition *part, int i)
{
    return 0.5 * (VECTOR(K1)[i] + VECTOR(K2)[i]);
}

typedef struct {
    double gap;    /* the largest, relative to its state's size: what `solver.error` shows */
    double scaled; /* the largest gap or defect, relative to its state's scale */
    double defect; /* the largest defect alone */
    int has_leapt; /* of an Euler step */
} Estimate;

static int close_second_stage(Solver *m, const Partition *part, double h, Estimate *estimate)
{
    double *w = m->w, *x = w + part->states, *k2 = VECTOR(K2), error = 0.0, scaled = 0.0, sum = 0.0;
    const double scale = stage_scale(w, part, h), *v = stage_vector(w, part);
    const double *x0 = VECTOR(X0), *k1 = VECTOR(K1), *weights = VECTOR(WEIGHT);
    const double *sizes = part->is_explicit ? REALS(part->nominals) : VECTOR(SIZE);
    int i, worst = 0;
    for (i = 0; i < part->size; i++) {
        const double k = unbiased(scale * v[i]), gap = 0.5 * (k1[i] + k), value = x0[i] + (k1[i] + gap);
        const double size = larger(sizes[i], larger(fabs(x0[i]), fabs(value)));
        k2[i] = k;
        x[i] = value;
        sum += value;
        if (fabs(gap) * weights[i] > scaled) scaled = fabs(gap) * weights[i];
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
    estimate->gap = error;
    estimate->scaled = scaled;
    return 1;
}

enum { FIT_GOOD, FIT_DRIFTED, FIT_FAR };

/* How well the Jacobian predicted the rates at the inner stage. The inverse pivots say roughly how
 * far the linearisation error moves each state, and how stiff that state is. A NaN counts as far.
 *
 * Notes the defect: the trapezoidal rule's error on rates that bend so. */
static int jacobian_fit(double *w, const Partition *part, double h, double *largest_defect)
{
    const double shift = w[part->status + STATUS_SHIFT], scale = h * shift;
    const double *f = w + part->derivatives, *f0 = VECTOR(F0), *k1 = VECTOR(K1), *x0 = VECTOR(X0);
    const double *inverses = w + part->matrix, *sizes = VECTOR(SIZE), *weights = VECTOR(WEIGHT);
    double *defects = VECTOR(DEFECT), largest = 0.0;
    int i, far = 0, drifted = 0;
    for (i = 0; i < part->size; i++) {
        const double error = f[i] + (scale - 1.0) * f0[i] - shift * k1[i];
        const double effect = fabs(error * inverses[i]) * scale, moved = 0.25 * fabs(k1[i]);
        const double allowed = moved + 1e-7 * (sizes[i] + fabs(x0[i]));
        defects[i] = h / 6.0 * error;
        if (effect * weights[i] > largest) largest = effect * weights[i];
        drifted |= effect * fabs(1.0 - shift * inverses[i]) > 0.004 * allowed;
        /* On a steep slope, a state that is about to leave it seems hardly to move. */
        far |= !(effect <= allowed);
        if (fabs(defects[i]) * weights[i] > 1e-3) far |= moved * weights[i] < 1e-5 && effect > 1e-2 * moved + 1e-12 * fabs(x0[i]);
    }
    *largest_defect = largest / 6.0;
    return far ? FIT_FAR : drifted ? FIT_DRIFTED : FIT_GOOD;
}

/* Notes a step's use of the Jacobian. That of a linear partition lasts until a parameter changes. */
static void age_jacobian(double *w, const Partition *part, int fit)
{
    double *reuses = w + part->status + STATUS_REUSES;
    if (!part->is_linear) *reuses = fit == FIT_GOOD ? *reuses - 1.0 : 0.0;
}

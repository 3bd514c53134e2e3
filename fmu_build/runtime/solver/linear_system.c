/* A partition's rates, and its linear system (shift I - J) x = b. */

/* The runtime's notes on a partition, in its row `status`. */
enum {
    STATUS_SHIFT,    /* for which the factors hold; 0 if for none */
    STATUS_REUSES,   /* for how many more steps the Jacobian may serve */
    STATUS_WORK,     /* done in the present solver step */
    STATUS_FAILURES, /* attempts without a result in it */
    STATUS_LONGEST,  /* after a rejection: how long the next step may be; else 0 */
    STATUS_BEFORE_KINK, /* the time within which a rejected step met one, and steps must not grow */
    STATUS_IS_EULER, /* the last step was not ROS2's */
    STATUS_SCALE_AGE,
    STATUS_ERROR_SUM,
    STATUS_CARRIED_SUM, /* of the errors since they began to be carried */
    STATUS_SUSPECT_AGE, /* for how many solver steps some error has waited to be judged, plus one; or 0 */
    STATUS_ERROR,       /* of the last step: its error and its gap, relative to the scales, */
    STATUS_GAP,
    STATUS_STEPS_LEFT, /* and how many like it would fill the solver step */
    STATUS_STAGE,    /* of a slow partition: how far its step has come */
    STATUS_PIECE,
    STATUS_TICKS,
    STATUS_DEFECT, /* and its largest defect */
    STATUS_COUNT
};

#define SMALLEST_PIVOT 1e-7 /* relative to the shift */

/* To be called with the states at which the rates were evaluated. */
static int check_rates(Solver *m, const Partition *part)
{
    const int i = first_not_finite(m->w + part->derivatives, part->size);
    return i < 0 || fail_not_finite(m, TEXT(part->names, i));
}

static int evaluate_rates(Solver *m, const Partition *part)
{
    return run(m, part->rates) && check_rates(m, part);
}

/* What is not finite counts as zero. For a slope, as of a root at zero, the methods keep their stability
 * where it matters, since the state moves off that point. A probe of the error then tells nothing. */
static double known(double value)
{
    return is_finite(value) ? value : 0.0;
}

static void load_matrix(double *w, const Partition *part, double shift)
{
    double *matrix = w + part->matrix;
    const double *slopes = w + part->slopes;
    int i;
    for (i = 0; i < part->size; i++) matrix[i] = shift - known(slopes[i]);
    for (; i < part->entry_count; i++) matrix[i] = -known(slopes[i]);
    for (; i < part->matrix_size; i++) matrix[i] = 0.0;
}

/* Without row exchanges a pivot can be small, which would spoil the solution unnoticed. */
static int check_pivots(Solver *m, const Partition *part, double shift)
{
    const double *inverses = m->w + part->matrix;
    int i;
    for (i = 0; i < part->size; i++) {
        if (!(fabs(inverses[i]) * shift < 1.0 / SMALLEST_PIVOT)) {
            m->w[part->status + STATUS_SHIFT] = 0.0;
            return fail(m, "", TEXT(part->names, i), " grows too fast for the solver's step");
        }
    }
    m->w[part->status + STATUS_SHIFT] = shift;
    return 1;
}

static int factor(Solver *m, const Partition *part, double shift)
{
    load_matrix(m->w, part, shift);
    run(m, part->factor);
    return check_pivots(m, part, shift);
}

/* Adds `weight` times the rates' derivative by time to the right side. */
static void add_drift(double *w, const Partition *part, double weight)
{
    const double *drift = w + part->slopes + part->entry_count;
    int i;
    if (!part->depends_on_time) return;
    for (i = 0; i < part->size; i++) w[part->vector + i] += weight * known(drift[i]);
}

static void note_error(double *w, double error)
{
    w[MODEL.error] = larger(w[MODEL.error], error);
    w[MODEL.error_max] = larger(w[MODEL.error_max], error);
}

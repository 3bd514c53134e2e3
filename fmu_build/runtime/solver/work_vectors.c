/* The work vectors of the real-time solver and of the search for a steady state. */

enum {
    VECTOR_X0, /* the states and rates at the start of the step */
    VECTOR_F0,
    VECTOR_K1, /* both stages, times the step */
    VECTOR_K2,
    VECTOR_DEFECT,       /* the step's error, before the dynamics have acted on it */
    VECTOR_KINK,         /* the error that a kink within the step may add */
    VECTOR_GLOBAL_ERROR, /* what all steps' errors have come to */
    VECTOR_SUSPECT,      /* large errors that have yet to be judged */
    VECTOR_LOW,
    VECTOR_HIGH,
    VECTOR_WEIGHT, /* the inverse of the scale */
    VECTOR_SIZE,   /* the nominal value; or, for want of one, the size reached */
    VECTOR_A,      /* three that any function may use */
    VECTOR_B,
    VECTOR_C,
    REALTIME_VECTORS
};
#define VECTOR(name) (w + part->work + VECTOR_##name * part->size)

/* An error of a state that is taken for rounding. Without it, the solver would chase that of a body at rest. */
#define ROUNDING 1e-13

/* Ahead of a disturbance, a solution fades from cell to cell into the subnormal numbers, on which
 * processors are a hundred times slower. A bias in the right side keeps it above them. */
#define BIAS 1e-120

static double unbiased(double value)
{
    return (value + 1e-70) - 1e-70;
}

/* Applies S = (I - J / shift)^-1, which leaves slow modes as they are and takes out the stiff ones. */
static void filter(Solver *m, const Partition *part, const double *values, double *result)
{
    const double shift = m->w[part->status + STATUS_SHIFT];
    double *v = m->w + part->vector;
    int i;
    for (i = 0; i < part->size; i++) v[i] = values[i] + BIAS;
    run(m, part->solve);
    for (i = 0; i < part->size; i++) result[i] = unbiased(shift * v[i]);
}

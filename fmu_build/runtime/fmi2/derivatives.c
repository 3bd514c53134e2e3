/* Directional derivatives: of outputs and rates, by inputs and states, at the present instant; and
 * of the model's start, by whatever decides it. */

#define DERIVATIVE_CALL "fmi2GetDirectionalDerivative"
#define DIFFERENCE_STEP 1e-5 /* of a known's size */

typedef struct {
    const fmi2ValueReference *unknowns, *knowns;
    size_t unknown_count, known_count;
    const fmi2Real *seeds;
    fmi2Real *results;
} Direction;

/* The position of a value reference in a sorted list among the integers, or -1. */
static int position_in(int list, int count, fmi2ValueReference reference)
{
    const int *references = INTEGERS(list);
    int low = 0, high = count;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if ((unsigned)references[middle] < reference) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < count && (unsigned)references[low] == reference ? low : -1;
}

static fmi2Status refuse_reference(Instance *m, fmi2ValueReference reference, const char *problem)
{
    return REFUSE(m, DERIVATIVE_CALL ": %s %s.", MODEL.variables[reference].name, problem);
}

static fmi2Status differentiate_equations(Instance *m, const Direction *d)
{
    size_t i;
    memset(m->solver.w + MODEL.seeds, 0, (size_t)MODEL.known_count * sizeof(double));
    for (i = 0; i < d->known_count; i++) {
        const int place = position_in(MODEL.knowns, MODEL.known_count, d->knowns[i]);
        if (place < 0) return refuse_reference(m, d->knowns[i], "is neither an input nor a state");
        m->solver.w[MODEL.seeds + place] += d->seeds[i];
    }
    if (!bring_up_to_date(m, SOURCE_OBSERVED) || !run(&m->solver, MODEL.differentiate)) {
        return REFUSE(m, DERIVATIVE_CALL " failed: %s%s%s.", m->solver.failure.before, m->solver.failure.subject, m->solver.failure.after);
    }
    for (i = 0; i < d->unknown_count; i++) {
        const int place = position_in(MODEL.unknowns, MODEL.unknown_count, d->unknowns[i]);
        if (place < 0) return refuse_reference(m, d->unknowns[i], "is neither an output nor a state's derivative");
        d->results[i] = m->solver.w[MODEL.tangents + place];
    }
    return fmi2OK;
}

/* Starts the model with one known at `value`, and adds the unknowns times `weight` to the results. */
static int add_start(Instance *m, const Direction *d, const Variable *known, double value, double weight)
{
    size_t i;
    store(m, known, value);
    for (i = 0; i < d->unknown_count; i++) {
        const Variable *unknown = MODEL.variables + d->unknowns[i];
        if (!bring_up_to_date(m, unknown->source)) return 0;
        d->results[i] += weight * unknown->sign * m->solver.w[unknown->slot];
    }
    return 1;
}

/* The states follow the knowns through initial equations, a steady state and the first events. No
 * one sweep passes through all those, so this takes central differences, within each known's range. */
static fmi2Status differentiate_start(Instance *m, const Direction *d)
{
    size_t i;
    for (i = 0; i < d->unknown_count; i++) d->results[i] = 0.0;
    for (i = 0; i < d->known_count; i++) {
        const Variable *known = MODEL.variables + d->knowns[i];
        const double *range = REALS(known->range), value = m->solver.w[known->target];
        const double change = DIFFERENCE_STEP * larger(fabs(value), range[2]);
        const double low = larger(value - change, range[0]), high = smaller(value + change, range[1]);
        double weight;
        int done;
        if (d->seeds[i] == 0.0 || !(high > low)) continue;
        weight = d->seeds[i] / (high - low);
        done = add_start(m, d, known, high, weight) && add_start(m, d, known, low, -weight);
        store(m, known, value);
        if (!done) return report_failure(m);
    }
    return fmi2OK;
}

/* Whether the question is about the start, and the equations' own derivatives do not answer it. */
static int concerns_the_start(const Instance *m, const Direction *d)
{
    int is_exact = MODEL.starts_as_given;
    size_t i;
    if (m->mode > INITIALISING) return 0;
    for (i = 0; i < d->known_count; i++) {
        if (MODEL.variables[d->knowns[i]].role == ROLE_READ_ONLY) return 0; /* a state, taken as free */
        is_exact &= position_in(MODEL.knowns, MODEL.known_count, d->knowns[i]) >= 0;
    }
    for (i = 0; i < d->unknown_count; i++) is_exact &= position_in(MODEL.unknowns, MODEL.unknown_count, d->unknowns[i]) >= 0;
    return !is_exact;
}

static RAMAIR_NOINLINE fmi2Status differentiate(Instance *m, const Direction *d)
{
    size_t i;
    if (!begin_access(m, DERIVATIVE_CALL, ANY_MODE, d->unknown_count, d->unknowns, d->results)) return fmi2Error;
    if (!begin_access(m, DERIVATIVE_CALL, ANY_MODE, d->known_count, d->knowns, d->seeds)) return fmi2Error;
    for (i = 0; i < d->unknown_count; i++) {
        if (!find_variable(m, d->unknowns[i], TYPE_REAL)) return fmi2Error;
    }
    for (i = 0; i < d->known_count; i++) {
        if (!find_variable(m, d->knowns[i], TYPE_REAL)) return fmi2Error;
        if (!is_finite(d->seeds[i])) return refuse_reference(m, d->knowns[i], "was given a seed that is not finite");
    }
    if ((concerns_the_start(m, d) ? differentiate_start(m, d) : differentiate_equations(m, d)) != fmi2OK) return fmi2Error;
    for (i = 0; i < d->unknown_count; i++) {
        if (!is_finite(d->results[i])) return refuse_reference(m, d->unknowns[i], "has no finite derivative here");
    }
    return fmi2OK;
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
                                        const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seeds[], fmi2Real results[])
{
    const Direction direction = {unknowns, knowns, unknown_count, known_count, seeds, results};
    RETURN_UNTRAPPED(differentiate(c, &direction));
}

/* Directional derivatives of outputs and rates, by inputs and states, at the present instant. */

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
    const Variable *variable = find_variable(m, reference, TYPE_REAL);
    return variable ? REFUSE(m, "fmi2GetDirectionalDerivative: %s %s.", variable->name, problem) : fmi2Error;
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
                                        const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seeds[], fmi2Real results[])
{
    static const char call[] = "fmi2GetDirectionalDerivative";
    Instance *m = c;
    size_t i;
    if (!begin_access(m, call, GETTING, unknown_count, unknowns, results)) return fmi2Error;
    if (!begin_access(m, call, GETTING, known_count, knowns, seeds)) return fmi2Error;
    if (m->mode == INITIALISING && !MODEL.starts_as_given) {
        /* The states would have to follow the knowns, and these derivatives hold them still. */
        return REFUSE(m, "%s must follow fmi2ExitInitializationMode, since this model computes its start.", call);
    }
    memset(m->solver.w + MODEL.seeds, 0, (size_t)MODEL.known_count * sizeof(double));
    for (i = 0; i < known_count; i++) {
        const int place = position_in(MODEL.knowns, MODEL.known_count, knowns[i]);
        if (place < 0) return refuse_reference(m, knowns[i], "is neither an input nor a state");
        if (!is_finite(seeds[i])) return refuse_reference(m, knowns[i], "was given a seed that is not finite");
        m->solver.w[MODEL.seeds + place] += seeds[i];
    }
    if (!bring_up_to_date(m, SOURCE_OBSERVED) || !run(&m->solver, MODEL.differentiate)) {
        return REFUSE(m, "%s failed: %s%s%s.", call, m->solver.failure.before, m->solver.failure.subject, m->solver.failure.after);
    }
    for (i = 0; i < unknown_count; i++) {
        const int place = position_in(MODEL.unknowns, MODEL.unknown_count, unknowns[i]);
        if (place < 0) return refuse_reference(m, unknowns[i], "is neither an output nor a state's derivative");
        results[i] = m->solver.w[MODEL.tangents + place];
        if (!is_finite(results[i])) return refuse_reference(m, unknowns[i], "has no finite derivative here");
    }
    return fmi2OK;
}

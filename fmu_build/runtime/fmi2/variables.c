/* The FMI functions that get and set variables. */

static const Variable *find_variable(Instance *m, fmi2ValueReference reference, int type)
{
    static const char *const types[] = {"Real", "Integer", "Boolean"};
    if (reference < (unsigned)MODEL.variables_count && MODEL.variables[reference].type == type) {
        return MODEL.variables + reference;
    }
    (void)REFUSE(m, "No %s variable has the value reference %u.", types[type], reference);
    return NULL;
}

static int begin_access(Instance *m, const char *call, int modes, size_t count,
                        const void *references, const void *values)
{
    if (!is_allowed(m, call, modes)) return 0;
    return !count || (is_given(m, call, references) && is_given(m, call, values));
}

static int bring_up_to_date(Instance *m, int source)
{
    if (source == SOURCE_GIVEN) return 1;
    if (m->mode == INITIALISING && !initialise(&m->solver)) return 0;
    if (!update_parameters(&m->solver)) return 0;
    if (source == SOURCE_OUTPUT) return update_outputs(&m->solver);
    return source != SOURCE_OBSERVED || update_observed(&m->solver);
}

static int get(Instance *m, fmi2ValueReference reference, int type, double *value)
{
    const Variable *variable = find_variable(m, reference, type);
    if (!variable) return 0;
    /* After an error, whatever can be computed is given, to help find its cause. */
    if (!bring_up_to_date(m, variable->source) && m->mode != FAILED) return report_failure(m), 0;
    *value = variable->sign * m->solver.w[variable->slot];
    if (m->mode != FAILED && !is_finite(*value)) {
        fail_not_finite(&m->solver, variable->name);
        return report_failure(m), 0;
    }
    return 1;
}

static int set(Instance *m, fmi2ValueReference reference, int type, double value)
{
    const Variable *variable = find_variable(m, reference, type);
    const char *problem = NULL;
    if (!variable) return 0;
    if (variable->role == ROLE_READ_ONLY) {
        problem = "it is calculated by the model";
    } else if (m->mode == STEPPING && variable->role < ROLE_TUNABLE) {
        problem = "it can be set only until initialisation ends";
    } else if (!is_finite(value)) {
        problem = "that is not finite";
    } else if (variable->range >= 0) {
        const double *range = REALS(variable->range);
        if (value < range[0] || value > range[1]) {
            (void)REFUSE(m, "%s cannot be set to %.9g: its range is %.9g to %.9g.", variable->name,
                         value, range[0], range[1]);
            return 0;
        }
    }
    if (problem) {
        (void)REFUSE(m, "%s cannot be set to %.9g: %s.", variable->name, value, problem);
        return 0;
    }
    if (m->solver.w[variable->target] != value) {
        m->solver.w[variable->target] = value;
        m->solver.stale |= STALE_EVENTS | STALE_OUTPUTS | STALE_OBSERVED;
        if (variable->role != ROLE_INPUT) m->solver.stale |= STALE_PARAMETERS;
        if (m->mode != STEPPING) m->solver.stale |= STALE_START;
    }
    return 1;
}

enum { GETTING = ANY_MODE & ~INSTANTIATED, SETTING = INSTANTIATED | INITIALISING | STEPPING };

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    size_t i;
    if (!begin_access(c, "fmi2GetReal", GETTING, count, references, values)) return fmi2Error;
    for (i = 0; i < count; i++) {
        if (!get(c, references[i], TYPE_REAL, values + i)) return fmi2Error;
    }
    return fmi2OK;
}

static fmi2Status get_whole(Instance *m, const char *call, int type,
                            const fmi2ValueReference references[], size_t count, int values[])
{
    size_t i;
    if (!begin_access(m, call, GETTING, count, references, values)) return fmi2Error;
    for (i = 0; i < count; i++) {
        double value;
        if (!get(m, references[i], type, &value)) return fmi2Error;
        if (type == TYPE_BOOLEAN) {
            values[i] = value != 0.0;
        } else if (fabs(value) < 2147483647.5) {
            values[i] = (int)floor(value + 0.5);
        } else {
            return REFUSE(m, "%s is %g, beyond an Integer's range.", MODEL.variables[references[i]].name, value);
        }
    }
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[])
{
    return get_whole(c, "fmi2GetInteger", TYPE_INTEGER, references, count, values);
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Boolean values[])
{
    return get_whole(c, "fmi2GetBoolean", TYPE_BOOLEAN, references, count, values);
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    size_t i;
    if (!begin_access(c, "fmi2SetReal", SETTING, count, references, values)) return fmi2Error;
    for (i = 0; i < count; i++) {
        if (!set(c, references[i], TYPE_REAL, values[i])) return fmi2Error;
    }
    return fmi2OK;
}

static fmi2Status set_whole(Instance *m, const char *call, int type,
                            const fmi2ValueReference references[], size_t count, const int values[])
{
    size_t i;
    if (!begin_access(m, call, SETTING, count, references, values)) return fmi2Error;
    for (i = 0; i < count; i++) {
        if (!set(m, references[i], type, type == TYPE_BOOLEAN ? values[i] != 0 : values[i])) return fmi2Error;
    }
    return fmi2OK;
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Integer values[])
{
    return set_whole(c, "fmi2SetInteger", TYPE_INTEGER, references, count, values);
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Boolean values[])
{
    return set_whole(c, "fmi2SetBoolean", TYPE_BOOLEAN, references, count, values);
}

static fmi2Status no_strings(Instance *m, const char *call, int modes, size_t count)
{
    if (!is_allowed(m, call, modes)) return fmi2Error;
    return count ? REFUSE(m, "%s: this FMU has no String variable.", call) : fmi2OK;
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2String values[])
{
    (void)references, (void)values;
    return no_strings(c, "fmi2GetString", GETTING, count);
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2String values[])
{
    (void)references, (void)values;
    return no_strings(c, "fmi2SetString", SETTING, count);
}

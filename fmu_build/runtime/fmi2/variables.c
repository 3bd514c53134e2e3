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

/* A call for no variables is harmless in any mode. */
static int begin_access(Instance *m, const char *call, int modes, size_t count,
                        const void *references, const void *values)
{
    if (!m || !count) return m != NULL;
    return is_allowed(m, call, modes) && is_given(m, call, references) && is_given(m, call, values);
}

static int bring_up_to_date(Instance *m, int source)
{
    if (source == SOURCE_GIVEN) return 1;
    if (m->mode <= INITIALISING && !initialise(&m->solver)) return 0;
    if (!update_parameters(&m->solver)) return 0;
    if (source == SOURCE_OUTPUT) return update_outputs(&m->solver);
    return source != SOURCE_OBSERVED || update_observed(&m->solver);
}

static fmi2Status get(Instance *m, fmi2ValueReference reference, int type, double *value)
{
    const Variable *variable = find_variable(m, reference, type);
    int known;
    if (!variable) return fmi2Error;
    if (m->mode == INSTANTIATED && variable->role != ROLE_READ_ONLY) {
        *value = m->solver.w[variable->target];
        return fmi2OK;
    }
    known = bring_up_to_date(m, variable->source);
    *value = variable->sign * m->solver.w[variable->slot];
    /* After an error, whatever can be computed is given, to help find its cause. */
    if (m->mode == FAILED || (known && is_finite(*value))) return fmi2OK;
    if (known) fail_not_finite(&m->solver, variable->name);
    if (m->mode != INSTANTIATED) return report_failure(m);
    /* The values that let the model start may be yet to come. */
    LOG_WARNING(m, "%s reads as 0 until the model can start: %s%s%s.", variable->name, m->solver.failure.before,
                m->solver.failure.subject, m->solver.failure.after);
    *value = 0.0;
    return fmi2Warning;
}

static void store(Instance *m, const Variable *variable, double value)
{
    if (m->solver.w[variable->target] == value) return;
    m->solver.w[variable->target] = value;
    m->solver.stale |= STALE_EVENTS | STALE_OUTPUTS | STALE_OBSERVED;
    if (variable->role != ROLE_INPUT) m->solver.stale |= STALE_PARAMETERS;
    if (m->mode != STEPPING) m->solver.stale |= STALE_START;
}

/* An input is clamped, and anything else keeps its value. A rig may repeat the call in every step,
 * so it is logged only the first time. */
static fmi2Status set_out_of_range(Instance *m, const Variable *variable, double value)
{
    const double *range = REALS(variable->range), limit = value < range[0] ? range[0] : range[1];
    char *is_reported = m->is_reported + (variable - MODEL.variables);
    const int is_new = !*is_reported;
    *is_reported = 1;
    if (variable->role != ROLE_INPUT) {
        if (is_new) {
            LOG_DISCARD(m, "%s cannot be set to %.9g: its range is %.9g to %.9g. It stays at %.9g.", variable->name,
                        value, range[0], range[1], m->solver.w[variable->target]);
        }
        return fmi2Discard;
    }
    if (m->solver.w[MODEL.strict] != 0.0) {
        return REFUSE(m, "%s cannot be set to %.9g: its range is %.9g to %.9g.", variable->name, value, range[0], range[1]);
    }
    if (is_new) {
        LOG_WARNING(m, "%s was set to %.9g at t = %.9g s, but its range is %.9g to %.9g. It is clamped, now and from here on.",
                    variable->name, value, m->solver.w[SLOT_IMPORTER_TIME], range[0], range[1]);
    }
    store(m, variable, limit);
    count_warning(&m->solver);
    return report_warnings(m);
}

static fmi2Status set(Instance *m, fmi2ValueReference reference, int type, double value)
{
    const Variable *variable = find_variable(m, reference, type);
    const char *problem = NULL;
    if (!variable) return fmi2Error;
    if (variable->role == ROLE_READ_ONLY) {
        problem = "it is calculated by the model";
    } else if (!is_finite(value)) {
        problem = "that is not finite";
    } else if (m->mode == STEPPING && variable->role < ROLE_TUNABLE) {
        if (m->solver.w[variable->target] == value) return fmi2OK;
        problem = "it can be set only until initialisation ends";
    }
    if (problem) return REFUSE(m, "%s cannot be set to %.9g: %s.", variable->name, value, problem);
    if (value < REALS(variable->range)[0] || value > REALS(variable->range)[1]) return set_out_of_range(m, variable, value);
    if (variable->role != ROLE_INPUT) m->is_reported[reference] = 0;
    store(m, variable, value);
    return fmi2OK;
}

enum { SETTING = INSTANTIATED | INITIALISING | STEPPING };

/* `values` are doubles for Real variables, and else ints. */
static RAMAIR_NOINLINE fmi2Status get_all(Instance *m, const char *call, int type,
                                          const fmi2ValueReference references[], size_t count, void *values)
{
    fmi2Status status = fmi2OK;
    size_t i;
    if (!begin_access(m, call, ANY_MODE, count, references, values)) return fmi2Error;
    for (i = 0; i < count; i++) {
        double value = 0.0;
        status = worse(status, get(m, references[i], type, &value));
        if (status == fmi2Error) break;
        if (type == TYPE_REAL) {
            ((fmi2Real *)values)[i] = value;
        } else if (type == TYPE_BOOLEAN) {
            ((fmi2Boolean *)values)[i] = value != 0.0;
        } else if (fabs(value) < 2147483647.5) {
            ((fmi2Integer *)values)[i] = (int)floor(value + 0.5);
        } else {
            return REFUSE(m, "%s is %g, beyond an Integer's range.", MODEL.variables[references[i]].name, value);
        }
    }
    return status;
}

static RAMAIR_NOINLINE fmi2Status set_all(Instance *m, const char *call, int type,
                                          const fmi2ValueReference references[], size_t count, const void *values)
{
    fmi2Status status = fmi2OK;
    size_t i;
    if (!begin_access(m, call, SETTING, count, references, values)) return fmi2Error;
    for (i = 0; i < count && status != fmi2Error; i++) {
        const double value = type == TYPE_REAL      ? ((const fmi2Real *)values)[i]
                             : type == TYPE_BOOLEAN ? ((const fmi2Boolean *)values)[i] != 0
                                                    : ((const fmi2Integer *)values)[i];
        status = worse(status, set(m, references[i], type, value));
    }
    return status;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    RETURN_UNTRAPPED(get_all(c, "fmi2GetReal", TYPE_REAL, references, count, values));
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[])
{
    RETURN_UNTRAPPED(get_all(c, "fmi2GetInteger", TYPE_INTEGER, references, count, values));
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Boolean values[])
{
    RETURN_UNTRAPPED(get_all(c, "fmi2GetBoolean", TYPE_BOOLEAN, references, count, values));
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    RETURN_UNTRAPPED(set_all(c, "fmi2SetReal", TYPE_REAL, references, count, values));
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Integer values[])
{
    RETURN_UNTRAPPED(set_all(c, "fmi2SetInteger", TYPE_INTEGER, references, count, values));
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Boolean values[])
{
    RETURN_UNTRAPPED(set_all(c, "fmi2SetBoolean", TYPE_BOOLEAN, references, count, values));
}

static fmi2Status no_strings(Instance *m, const char *call, size_t count)
{
    if (!m) return fmi2Error;
    return count ? REFUSE(m, "%s: this FMU has no String variable.", call) : fmi2OK;
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2String values[])
{
    (void)references, (void)values;
    return no_strings(c, "fmi2GetString", count);
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2String values[])
{
    (void)references, (void)values;
    return no_strings(c, "fmi2SetString", count);
}

/* The FMI functions of co-simulation. */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback)
{
    Instance *m = c;
    double now, tolerance;
    (void)no_rollback;
    if (!is_allowed(m, "fmi2DoStep", STEPPING)) return fmi2Error;
    now = m->solver.w[SLOT_TIME];
    if (!(step > 0.0) || !is_finite(time + step)) {
        return REFUSE(m, "fmi2DoStep needs a positive step, not %g.", step);
    }
    /* The tolerance admits importers that keep their time in single precision. */
    tolerance = larger(1e-3 * step, smaller(3e-7 * fabs(now), 0.5 * step));
    if (!(fabs(time - now) <= tolerance)) {
        return REFUSE(m, "fmi2DoStep was to start at t = %.12g s, but the model is at %.12g s.", time, now);
    }
    if (time + step == time) return REFUSE(m, "A step of %g s is too short to advance t = %.12g s.", step, time);
    if (time + step > m->stop_time + tolerance) {
        return REFUSE(m, "fmi2DoStep would pass the stop time, %.12g s, given to fmi2SetupExperiment.", m->stop_time);
    }
    return advance(&m->solver, time, step) ? report_warnings(m) : report_failure(m);
}

fmi2Status fmi2CancelStep(fmi2Component c)
{
    return unsupported(c, "fmi2CancelStep");
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[])
{
    (void)references, (void)count, (void)orders, (void)values;
    return unsupported(c, "fmi2SetRealInputDerivatives");
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[])
{
    (void)references, (void)count, (void)orders, (void)values;
    return unsupported(c, "fmi2GetRealOutputDerivatives");
}

/* The standard has a status that is not available answered with fmi2Discard. */
static fmi2Status status_query(Instance *m, const char *call, int available)
{
    if (!is_allowed(m, call, STEPPING | TERMINATED | FAILED)) return fmi2Error;
    return available ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value)
{
    (void)kind, (void)value;
    return status_query(c, "fmi2GetStatus", 0);
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    const fmi2Status status = status_query(c, "fmi2GetRealStatus", value && kind == fmi2LastSuccessfulTime);
    if (status == fmi2OK) *value = ((Instance *)c)->solver.w[SLOT_TIME];
    return status;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value)
{
    (void)kind, (void)value;
    return status_query(c, "fmi2GetIntegerStatus", 0);
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value)
{
    const fmi2Status status = status_query(c, "fmi2GetBooleanStatus", value && kind == fmi2Terminated);
    if (status == fmi2OK) *value = fmi2False;
    return status;
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value)
{
    (void)kind, (void)value;
    return status_query(c, "fmi2GetStringStatus", 0);
}

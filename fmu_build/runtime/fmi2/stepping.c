/* The FMI functions of co-simulation. */

static RAMAIR_NOINLINE fmi2Status do_step(Instance *m, double time, double step)
{
    double *w, now, end, tolerance;
    if (!is_allowed(m, "fmi2DoStep", STEPPING)) return fmi2Error;
    w = m->solver.w;
    if (!(step >= -4.0 * DOUBLE_EPSILON * fabs(time)) || !is_finite(time + step)) {
        return REFUSE(m, "fmi2DoStep needs a positive step, not %g.", step);
    }
    tolerance = time_tolerance(w, time, step);
    if (!(fabs(time - w[SLOT_IMPORTER_TIME]) <= tolerance)) {
        return REFUSE(m, "fmi2DoStep was to start at t = %.12g s, but the model is at %.12g s.", time, w[SLOT_IMPORTER_TIME]);
    }
    if (time + step > m->stop_time + tolerance) {
        return REFUSE(m, "fmi2DoStep would pass the stop time, %.12g s, given to fmi2SetupExperiment.", m->stop_time);
    }
    if (time + step <= time) return fmi2OK;
    now = w[SLOT_TIME];
    end = model_end(w, time, step);
    if (!(end > now)) return fmi2OK;
    /* Where it can be, the step is the importer's to the last bit. */
    if (w[SLOT_IMPORTER_OFFSET] == 0.0 && end == time + step && fabs(time - now) <= 4.0 * DOUBLE_EPSILON * fabs(now)) {
        now = time;
    } else {
        step = end - now;
    }
    if (advance(&m->solver, now, step)) return report_warnings(m);
    w[SLOT_IMPORTER_TIME] = time;
    return report_failure(m);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback)
{
    RETURN_UNTRAPPED(((void)no_rollback, do_step(c, time, step)));
}

fmi2Status fmi2CancelStep(fmi2Component c)
{
    return unsupported(c, "fmi2CancelStep");
}

/* Inputs are held over a step, so derivatives of zero ask for nothing new. */
static RAMAIR_NOINLINE fmi2Status set_input_derivatives(Instance *m, size_t count, const fmi2Real values[])
{
    size_t i;
    for (i = 0; i < count; i++) {
        if (!values || values[i] != 0.0) return unsupported(m, "fmi2SetRealInputDerivatives");
    }
    return m ? fmi2OK : fmi2Error;
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[])
{
    RETURN_UNTRAPPED(((void)references, (void)orders, set_input_derivatives(c, count, values)));
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[])
{
    (void)references, (void)orders, (void)values;
    return c && !count ? fmi2OK : unsupported(c, "fmi2GetRealOutputDerivatives");
}

/* The standard has a status that is not available answered with fmi2Discard. */
static fmi2Status status_query(const Instance *m, int available)
{
    return !m ? fmi2Error : available ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value)
{
    (void)kind, (void)value;
    return status_query(c, 0);
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    const fmi2Status status = status_query(c, value && kind == fmi2LastSuccessfulTime);
    if (status == fmi2OK) *value = ((Instance *)c)->solver.w[SLOT_IMPORTER_TIME];
    return status;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value)
{
    (void)kind, (void)value;
    return status_query(c, 0);
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value)
{
    const fmi2Status status = status_query(c, value && kind == fmi2Terminated);
    if (status == fmi2OK) *value = fmi2False;
    return status;
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value)
{
    (void)kind, (void)value;
    return status_query(c, 0);
}

/* A controller for `bleed-air-plant` in C, with the laws of python_controller.py. It is called every
 * millisecond, and times its own pulses.
 *
 *     ramair wrap c_controller.c --period 1ms
 *     ramair cosim c.toml --plot c.png
 */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#define CELSIUS 273.15f
#define FRAME_MS 400 /* the louvre and the valve get one pulse in each frame */

typedef enum { ORIGINAL, PAUSING, SLOWING } Algorithm;

typedef struct {
    float T_supply_sensed;  /* [K] */
    float p_ice_sensed;     /* [Pa] */
    float p_ambient_sensed; /* [Pa] */
    bool ice_protection;    /* The crew's switch */
} Inputs;

typedef struct {
    bool bleed_on, high_stage, louvre_open, louvre_close, fill, vent;
    bool tripped, ice_warning;
} Outputs;

typedef struct {
    Algorithm algorithm; /* How the ice valve opens */
    float T_pause;       /* [K] Predicted supply temperature that stops the opening */
    float T_relief;      /* [K] Predicted supply temperature that gives back pressure */
    float T_trip;        /* [K] */
    float p_ice;         /* [Pa] Above ambient */
} Parameters;

typedef struct {
    float T; /* [K] Filtered */
    int32_t ms_hot, ms_icing, ms_off, ms_in_frame;
    int32_t louvre_ms, valve_ms; /* Of this frame's pulses; positive opens */
} State;

static const Parameters DEFAULTS = {PAUSING, CELSIUS + 250, CELSIUS + 255, CELSIUS + 260, 1.22e5f};

static float clip(float x, float low, float high)
{
    return fminf(fmaxf(x, low), high);
}

static int32_t valve_pulse(const Parameters *p, float error, float T, float slope)
{
    const float spare = (p->T_pause - T) / 4 - slope, excess = T + 3 * slope - p->T_relief;
    const float pace = p->algorithm == ORIGINAL ? 1 : p->algorithm == PAUSING ? spare > 0 : clip(spare / 6, 0, 1);
    if (p->algorithm != ORIGINAL && excess > 0) error = fminf(error, -3000 * excess);
    if (error < -3000) return -lroundf(clip(-error * 1.5e-3f, 10, 100));
    return error > 3000 && pace > 0 ? lroundf(8 + pace * fminf(error * 5e-4f, 24)) : 0;
}

void controller_init(State *state, Outputs *out)
{
    *state = (State){0};
    *out = (Outputs){.bleed_on = true};
}

void controller_step(State *s, const Parameters *p, const Inputs *in, Outputs *out)
{
    const float error = in->p_ambient_sensed + p->p_ice - in->p_ice_sensed;
    const float last = s->T > 0 ? s->T : in->T_supply_sensed, slope = (in->T_supply_sensed - last) / 0.2f;
    bool powered;
    s->T = last + 1e-3f * slope;
    s->ms_hot = s->T > p->T_trip ? s->ms_hot + 1 : 0;
    out->tripped |= s->ms_hot > 5000;
    out->bleed_on = !out->tripped;
    out->high_stage = out->bleed_on && in->ice_protection;
    s->ms_icing = out->high_stage ? s->ms_icing + 1 : 0;
    powered = s->ms_icing > 5000; /* without power the valve closes */
    s->ms_off = powered && fabsf(error) > 9800 ? s->ms_off + 1 : 0;
    out->ice_warning = s->ms_off > 23000;
    if (s->ms_in_frame == 0) {
        const float too_hot = s->T + 8 * slope - (CELSIUS + (out->high_stage ? 230 : 180));
        s->louvre_ms = lroundf(FRAME_MS * clip(too_hot / (too_hot > 0 ? 30 : 150), -1, 1));
        s->valve_ms = powered ? valve_pulse(p, error, s->T, slope) : 0;
    }
    out->louvre_open = s->ms_in_frame < s->louvre_ms;
    out->louvre_close = s->ms_in_frame < -s->louvre_ms;
    out->fill = powered && s->ms_in_frame < s->valve_ms;
    out->vent = powered && s->ms_in_frame >= -s->valve_ms;
    s->ms_in_frame = (s->ms_in_frame + 1) % FRAME_MS;
}

/* How generated code describes a model to the runtime.
 *
 * All of an instance's numbers live in one array of doubles, `w`. A "slot" is an index into it, and
 * a "row" is the first of several slots. "Among the integers" and "among the reals" are indices
 * into the model's constant tables.
 */
#include <math.h>
#include <stddef.h>

#if defined(_MSC_VER)
#define RAMAIR_NOINLINE __declspec(noinline)
#define RAMAIR_RESTRICT __restrict
#elif defined(__GNUC__)
#define RAMAIR_NOINLINE __attribute__((noinline))
#define RAMAIR_RESTRICT restrict
#else
#define RAMAIR_NOINLINE
#define RAMAIR_RESTRICT
#endif

#ifdef RAMAIR_APART
#define RAMAIR_SHARED
#else
#define RAMAIR_SHARED static
#endif

/* Inlining would join the pieces again, and compile time grows fast with a function's length. */
#define RAMAIR_PIECE(name) RAMAIR_SHARED RAMAIR_NOINLINE void name(double *RAMAIR_RESTRICT w)

/* Like fmin and fmax, which prefer a number to a NaN, but without the call. */
#define RAMAIR_MIN(a, b) (isnan(b) ? (a) : (a) < (b) ? (a) : (b))
#define RAMAIR_MAX(a, b) (isnan(b) ? (a) : (a) > (b) ? (a) : (b))
#define RAMAIR_SIGN(a) ((a) < 0.0 ? -1.0 : (a) > 0.0 ? 1.0 : (a))

enum { PIECE_CODE, PIECE_TAPE, PIECE_LOOP, PIECE_CHECK };
enum { TRIGGER_CLAUSE, TRIGGER_RESET /* it assigns a state */, TRIGGER_STOP, TRIGGER_SWITCH };

typedef struct {
    int kind;
    int index; /* of a loop; or, among the integers, of a tape or of a check's table */
    int cost;  /* roughly, in operations */
    void (*code)(double *);
} Piece;

/* The pieces from `first` up to, not including, `end`. */
typedef struct {
    int first, end;
} Routine;

/* A banded linear system, or a nonlinear loop whose Jacobian is one. */
typedef struct {
    const char *name; /* empty if a singular matrix is no failure */
    int is_linear;
    int size, lower, upper, right_sides;
    int entries, entry_count; /* row: the matrix's entries; then the size of each residual's terms */
    int places;               /* among the integers: where each goes in the band */
    int band;                 /* row: the band, then the pivots, then the rows' scales */
    int right;                /* row: the right sides, or the residuals */
    int unknowns;             /* among the integers: the slot of each */
    int ranges;               /* among the reals: nominal, min and max of each unknown */
    int work;                 /* row: four vectors */
    Routine residual, jacobian;
} Loop;

/* States that step together. */
typedef struct {
    const char *name;
    int size;
    int states, derivatives; /* rows */
    int published;           /* row: a slow partition's states, as the rest sees them */
    int time;                /* slot */
    int names;               /* among the integers: the text of each state's name */
    int nominals;            /* among the reals */
    int has_nominal, peers;  /* among the integers: whether it was given; the first of its peers */
    int sliding, sliding_count; /* among the integers: a slot, and a state that it holds on a switch */
    int bounded, bounded_count; /* among the integers: the states that have a min or a max */
    int bounds;                 /* among the reals: those two for each */
    int work, status;        /* rows */
    double step;             /* 0 for the solver's own */
    int is_explicit, is_slow, max_substeps;
    int budget;       /* a slow partition's work in one solver step */
    int longest_step; /* slot, which `limit` fills; or 0 */
    int frequency;    /* likewise: how fast the quickest sine in the rates turns, in rad/s */

    int slopes, entry_count; /* row: the Jacobian, its diagonal first, then d/dt of each rate */
    int depends_on_time, is_linear;
    int reuses;              /* the most steps for which one Jacobian serves */
    int matrix, matrix_size; /* row: I/(gamma h) - J and its fill; `factor` inverts the pivots in place */
    int vector;              /* row: the right side, which `solve` turns into the solution */

    Routine begin;   /* sets the flux corrections; a private partition copies what it reads */
    Routine prepare; /* what stays the same while this partition steps */
    Routine rates;
    Routine limit, jacobian; /* must follow `rates` in this order, since they reuse its values */
    Routine factor, solve, project;
    Routine compute_holds, publish, checks; /* of a private partition */

    /* The rest is for models with several partitions. */
    int coupling;             /* row */
    int shared, shared_count; /* among the integers: the states that others read in every step */
    /* Among the integers: the slots that a slow partition copies, after its states and its time. Those
     * that are Real come first. */
    int sampled, sample_count, real_sample_count;
    int holds, hold_count;    /* among the integers: the slots of its held outputs */
    int hold_values;          /* row, which `compute_holds` fills */
    int sample_work, hold_work; /* rows */
} Partition;

typedef struct {
    const char *name;
    int tick, period, start, count; /* slots */
    int has_start;                  /* else it has always been ticking */
} Clock;

typedef struct {
    const char *name;
    int output, input, duration; /* slots */
    int is_stepwise;
    int capacity;
    int history; /* row: the oldest entry's index, the count, then a ring of (time, value) */
} Delay;

enum { TYPE_REAL, TYPE_INTEGER, TYPE_BOOLEAN };
enum { ROLE_READ_ONLY, ROLE_START, ROLE_FIXED, ROLE_TUNABLE, ROLE_INPUT };
enum { SOURCE_GIVEN, SOURCE_STORED, SOURCE_OUTPUT, SOURCE_OBSERVED };

/* Its value reference is its index. */
typedef struct {
    const char *name;
    int slot, target; /* where it is read, and where it is written */
    int range;        /* among the reals: min, max and nominal; or -1 */
    signed char sign, type, role, source;
} Variable;

typedef struct {
    const char *guid;
    int slot_count;
    int preset_count, preset_slots, preset_values; /* the slots that do not start as zero */
    const Piece *pieces;
    const int *integers;
    const double *reals;
    const char *const *texts;

    const Variable *variables;
    const Partition *partitions;   /* the solver's own, then the others from slow to fast */
    const Partition *steady_partition; /* the states to bring to a steady state, if any */
    const Clock *clocks;
    const Delay *delays;
    const Loop *loops;
    int variables_count, partitions_count, steady_partition_count, clocks_count, delays_count, loops_count;

    int initial, frozen, step, tolerance, steady, strict, refinement, error, error_max, warnings; /* slots */
    Routine parameters, starts, solve_initial, verify_initial;
    Routine start_modes; /* of the switches */
    Routine seed;    /* solves every loop, and gives held outputs their values */
    Routine monitor; /* follows each step: loops, assertions, and the inputs of delays */

    int trigger_count, trigger_names, trigger_kinds;   /* the last two among the integers */
    int conditions, distances, repeats, urgent, acts; /* rows; see `Trigger` in the compiler */
    int has_switches;
    int trigger_work;                                 /* row */
    int next_instant;                                 /* slot: when time alone next changes a condition */
    Routine watch;
    Routine act;

    int outputs, output_count, output_names;
    Routine compute_outputs;
    int observed, observed_count, observed_names; /* every variable, in the order of solving */
    Routine observe;

    int knowns, known_count, seeds;        /* among the integers: sorted value references; a row */
    int unknowns, unknown_count, tangents; /* likewise */
    int starts_as_given;                   /* no state or discrete variable is computed at the start */
    Routine differentiate;                 /* must follow `observe` */

    int late_triggers, late_count; /* among the integers: a trigger, and the other partition that it watches */
    int late_work;                 /* row: for each, when it last acted and its delays so far */
} Model;

#ifdef RAMAIR_APART
extern const Model ramair_model;
extern const double model_reals[];
#endif

/* Runs the routines of generated code. Each returns 0 on failure. */

/* The table has the count of assertions, their row, their messages, and whether they only warn. */
static int check(Solver *m, const int *table)
{
    int i;
    for (i = 0; i < table[0]; i++) {
        if (m->w[table[1] + i] != 0.0) continue;
        if (!table[3]) return fail(m, "", TEXT(table[2], i), "");
        warn(m, WARNING_MODEL, "", TEXT(table[2], i), "");
    }
    return 1;
}

static int run_piece(Solver *m, const Piece *piece)
{
    if (piece->kind == PIECE_CODE) {
        piece->code(m->w);
    } else if (piece->kind == PIECE_TAPE) {
        interpret(m->w, m->tape + piece->index);
    } else if (piece->kind == PIECE_LOOP) {
        return solve_loop(m, MODEL.loops + piece->index);
    } else {
        return check(m, INTEGERS(piece->index));
    }
    return 1;
}

static int run(Solver *m, Routine routine)
{
    int i;
    for (i = routine.first; i < routine.end; i++) {
        if (!run_piece(m, MODEL.pieces + i)) return 0;
    }
    return 1;
}

/* Fails with the first variable that is not finite: the cause, where `effect` only shows it. */
static int fail_not_finite(Solver *m, const char *effect)
{
    int i;
    m->stale |= STALE_OBSERVED;
    i = run(m, MODEL.observe) ? first_not_finite(m->w + MODEL.observed, MODEL.observed_count) : -1;
    return fail(m, "", i < 0 ? effect : TEXT(MODEL.observed_names, i), " is not finite");
}
